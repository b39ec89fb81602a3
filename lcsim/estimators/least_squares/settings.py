"""The settings of `least-squares`: Mehta's batch estimator, damped, from a guess."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from lcsim.estimators.pipeline.settings import BatchEstimator
from lcsim.estimators.settings import guess_keys
from lcsim.scenario.analysis import Idle
from lcsim.scenario.tables import Scenario


class LeastSquares(BatchEstimator):
    restarts: Annotated[int, Field(ge=0, le=100_000)] | None = None
    growing_window: bool = True
    two_axis: bool = False

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        yield from super().idle_keys(scenario, estimator)
        if self.restarts == 0:
            yield guess_keys("attitude_sigma_deg"), "it scatters the restarts, and there are none"
