"""The settings of `search`: every solution, from no guess at all."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from lcsim.estimators.batch.settings import BatchEstimator
from lcsim.estimators.settings import Estimator
from lcsim.scenario.schema import Count, Positive

if TYPE_CHECKING:
    import numpy as np

    from lcsim.estimators.interface import Estimate, Guess, Model
    from lcsim.world.sensing.observation import Observation


class Search(BatchEstimator):
    """It takes `guess`, so that a grid can vary `kind`, but never looks at it."""

    model: Literal["spin", "tumble", "auto"] = "auto"
    max_starts: Annotated[Count, Field(ge=64, le=100_000_000)] = 150_000
    period_s: Positive | None = None

    def solve_motion(
        self, observation: "Observation", model: "Model", guess: "Guess", rng: "np.random.Generator"
    ) -> "Estimate":
        from lcsim.estimators.search.solve import BlindSearch

        return BlindSearch(self, observation, model, rng).run()


def guess_from_search(
    settings: Estimator, observation: "Observation", model: "Model", rng: "np.random.Generator"
) -> "tuple[Guess, Estimate | None]":
    """The search's best solution as another estimator's guess; or, second, the search's failure."""
    import numpy as np

    from lcsim.estimators.interface import Guess

    shared = settings.model_fields_set & set(Search.model_fields) - {"fit_materials"} | {"model", "inertia"}
    search = Search.model_construct(**{key: getattr(settings, key) for key in shared})
    found = search.solve(observation, model, Guess(), rng)
    if not found.solutions:
        return Guess(), found
    best = found.solutions[0]
    # The estimator will use the same data again, so the search's own covariance is widened tenfold in σ.
    sigmas = 10 * np.sqrt(best.covariance.diagonal())
    attitude, rate, inertia = sigmas[:3].max(), sigmas[3:6].max(), sigmas[6:].max(initial=1e-4)
    speed = float(np.linalg.norm(best.rate))
    return Guess(
        best.quaternion,
        best.rate,
        best.inertia,
        min(attitude, 0.1),
        min(rate, 0.02 * speed),
        min(inertia, 0.05),
    ), None
