"""The settings of `search`: every solution, from no guess at all."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from lcsim.estimators.pipeline.settings import BatchEstimator
from lcsim.scenario.analysis import Idle
from lcsim.scenario.schema import Count, Positive
from lcsim.scenario.tables import Scenario


class Search(BatchEstimator):
    """It takes `guess`, so that a grid can vary `kind`, but never looks at it."""

    model: Literal["spin", "tumble", "auto"] = "auto"
    max_starts: Annotated[Count, Field(ge=64, le=100_000_000)] = 150_000
    period_s: Positive | None = None

    needs_guess: ClassVar = False

    def period_hint(self, find: Callable[[], float | None]) -> float | None:
        return self.period_s or find()

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        yield "estimator.guess", "the search takes no guess"
        yield from super().idle_keys(scenario, estimator)
