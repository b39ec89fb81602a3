"""The [estimator] keys that least squares and the search share."""

from typing import TYPE_CHECKING, Literal

from lcsim.estimators.settings import Estimator
from lcsim.scenario.schema import Positive

if TYPE_CHECKING:
    from lcsim.estimators.interface import Guess, Model
    from lcsim.world.observation import Observation


class BatchEstimator(Estimator):
    inertia: Literal["auto", "ratios", "full", "axisymmetric", "known"] = "auto"  # type: ignore[assignment]
    offset: bool = False
    loss: Literal["squares", "cauchy"] = "squares"
    max_z_score: Positive = 4.0

    def chi2_from(self, observation: "Observation", model: "Model", start: "Guess") -> float | None:
        from lcsim.estimators.fitter import Fitter

        return Fitter(self, observation, model, start).chi2_from(start)
