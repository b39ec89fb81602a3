"""The settings of `least-squares`: Mehta's batch estimator, damped, from a guess."""

from typing import Annotated

from pydantic import Field

from lcsim.estimators.batch.settings import BatchEstimator


class LeastSquares(BatchEstimator):
    restarts: Annotated[int, Field(ge=0, le=100_000)] | None = None
    growing_window: bool = True
    two_axis: bool = False
