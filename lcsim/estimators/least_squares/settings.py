"""The settings of `least-squares`: Mehta's batch estimator, damped, from a guess."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from lcsim.estimators.batch.settings import BatchEstimator

if TYPE_CHECKING:
    import numpy as np

    from lcsim.estimators.interface import Estimate, Guess, Model
    from lcsim.world.sensing.observation import Observation


class LeastSquares(BatchEstimator):
    restarts: Annotated[int, Field(ge=0, le=100_000)] | None = None
    growing_window: bool = True
    two_axis: bool = False

    def solve_motion(
        self, observation: "Observation", model: "Model", guess: "Guess", rng: "np.random.Generator"
    ) -> "Estimate":
        from lcsim.estimators.least_squares.solve import fit_from_guess

        return fit_from_guess(self, observation, model, guess, rng)
