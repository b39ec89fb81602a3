"""The [estimator] keys that least squares and the search share."""

from typing import ClassVar, Literal

from lcsim.estimators.settings import Estimator
from lcsim.scenario.schema import Positive


class BatchEstimator(Estimator):
    inertia: Literal["auto", "ratios", "full", "axisymmetric", "known"] = "auto"
    offset: bool = False
    loss: Literal["squares", "cauchy"] = "squares"
    max_z_score: Positive = 4.0
    fit_materials: tuple[Literal["diffuse", "specular", "exponent"], ...] = ()

    optional_blocks: ClassVar = ("offset", "materials")
    refits: ClassVar = True

    @property
    def is_robust(self) -> bool:
        return self.loss == "cauchy"

    @property
    def material_fields(self) -> tuple[str, ...]:
        return self.fit_materials

    def unknown_blocks(self, tumbles: bool, tilted: bool) -> set[str]:
        asked = ["offset"] * self.offset + ["materials"] * bool(self.fit_materials)
        return super().unknown_blocks(tumbles, tilted).union(asked)
