"""The [estimator] keys that least squares and the search share."""

from typing import TYPE_CHECKING, Literal

from lcsim.estimators.settings import Estimator
from lcsim.scenario.schema import Positive

if TYPE_CHECKING:
    import numpy as np

    from lcsim.estimators.interface import Estimate, Guess, Model
    from lcsim.world.sensing.observation import Observation


class BatchEstimator(Estimator):
    inertia: Literal["auto", "ratios", "full", "axisymmetric", "known"] = "auto"  # type: ignore[assignment]
    offset: bool = False
    loss: Literal["squares", "cauchy"] = "squares"
    max_z_score: Positive = 4.0
    fit_materials: tuple[Literal["diffuse", "specular", "exponent"], ...] = ()

    def solve(
        self, observation: "Observation", model: "Model", guess: "Guess", rng: "np.random.Generator"
    ) -> "Estimate":
        if not self.fit_materials:
            return self.solve_motion(observation, model, guess, rng)
        from lcsim.estimators.batch.material_fit import with_fitted_materials

        return with_fitted_materials(
            self, observation, model, lambda each: self.solve_motion(observation, each, guess, rng)
        )

    def solve_motion(
        self, observation: "Observation", model: "Model", guess: "Guess", rng: "np.random.Generator"
    ) -> "Estimate":
        """With the materials held as they are."""
        raise NotImplementedError

    def chi2_from(self, observation: "Observation", model: "Model", start: "Guess") -> float | None:
        from lcsim.estimators.batch.fitter import Fitter

        return Fitter(self, observation, model, start).chi2_from(start)
