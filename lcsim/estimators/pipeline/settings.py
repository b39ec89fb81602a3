"""The [estimator] keys that least squares and the search share."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal, get_args

from pydantic import field_validator, model_validator

from lcsim.estimators.settings import Estimator
from lcsim.scenario.analysis import Idle
from lcsim.scenario.schema import KeyedError, Positive, folded
from lcsim.scenario.tables import Scenario

Refinable = Literal["size", "materials", "hinges"]
REFINABLE = get_args(Refinable)


class BatchEstimator(Estimator):
    inertia: Literal["auto", "ratios", "full", "axisymmetric", "known"] = "auto"
    offset: bool = False
    loss: Literal["squares", "cauchy"] = "squares"
    max_z_score: Positive = 4.0
    fit_materials: tuple[Literal["diffuse", "specular", "exponent"], ...] = ()
    refine: tuple[Refinable, ...] = ()

    optional_blocks: ClassVar = ("offset", "materials")

    @field_validator("refine", mode="before")
    @classmethod
    def _a_name_is_a_list(cls, given: Any) -> Any:
        names = [folded(name) for name in given] if isinstance(given, list | tuple) else [folded(given)]
        return REFINABLE if names == ["all"] else () if names == ["none"] else names

    @model_validator(mode="after")
    def _one_way_to_fit_materials(self) -> Any:
        if self.refine and self.fit_materials:
            raise KeyedError(
                "fit_materials", 'cannot go with `refine`, whose "materials" does more. Remove it.'
            )
        return self

    @property
    def refined(self) -> tuple[str, ...]:
        return self.refine

    @property
    def refits(self) -> bool:
        """Each refined fit has a model error of its own, so their chi-squares cannot be compared."""
        return not self.refine

    @property
    def is_robust(self) -> bool:
        return self.loss == "cauchy"

    @property
    def material_fields(self) -> tuple[str, ...]:
        return ("diffuse", "specular", "exponent") if "materials" in self.refine else self.fit_materials

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        yield from super().idle_keys(scenario, estimator)
        if self.refine:
            keys = "estimator.loss estimator.max_z_score estimator.growing_window estimator.two_axis"
            yield keys, "a refined fit has its own loss, windows and test"

    def unknown_blocks(self, tumbles: bool, tilted: bool) -> set[str]:
        asked = ["offset"] * self.offset + ["materials"] * bool(self.material_fields)
        return super().unknown_blocks(tumbles, tilted).union(asked)
