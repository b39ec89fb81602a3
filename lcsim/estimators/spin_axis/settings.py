"""The settings of `spin-axis`: the axis and the period, from no shape at all."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from pydantic import model_validator

from lcsim.estimators.settings import Estimator
from lcsim.measures import SPIN_AXIS_ERROR, Columns, Measure, Topic
from lcsim.scenario.analysis import Idle
from lcsim.scenario.schema import KeyedError, Positive
from lcsim.scenario.tables import Scenario

_TOPIC = Topic(
    "Spin axis",
    "The errors of the likeliest axis and sidereal period, found with no shape, beside the stated radius.",
    "axis_radius_95_deg",
    (
        SPIN_AXIS_ERROR,
        Measure("axis_radius_95_deg", "stated 95% radius", "°"),
        Measure("spin_period_error_rel", "period error", "%"),
    ),
)


class ShapeFree(Estimator):
    """It takes the keys of every estimator, so that a grid can vary `kind`, but has no use for most."""

    model: Literal["spin", "tumble", "auto"] = "auto"
    min_period_s: Positive | None = None
    max_period_s: Positive | None = None

    topics: ClassVar = (_TOPIC,)
    needs_guess: ClassVar = False
    needs_body: ClassVar = False

    @model_validator(mode="after")
    def _leaves_a_period(self) -> "ShapeFree":
        if self.period_limits[0] >= self.period_limits[1]:
            raise KeyedError("max_period_s", f"must exceed the shortest period, {self.period_limits[0]:g} s.")
        return self

    @property
    def period_limits(self) -> tuple[float, float]:
        by_rate = 2 * math.pi / (self.max_rate_rad_s or math.inf)
        return max(self.min_period_s or 0.0, by_rate), self.max_period_s or math.inf

    @property
    def rate_bound(self) -> float | None:
        return self.max_rate_rad_s

    def unknown_blocks(self, tumbles: bool, tilted: bool) -> set[str]:
        return {"attitude"}

    def columns(self) -> Columns:
        figures = (
            "axis_ra_deg",
            "axis_dec_deg",
            "axis_radius_95_deg",
            "spin_period_s",
            "spin_period_error_rel",
        )
        return {"determined": bool, "turns_counted": bool} | dict.fromkeys(figures, float)

    def solution_columns(self) -> Columns:
        return dict.fromkeys(("axis_ra_deg", "axis_dec_deg", "axis_radius_95_deg", "spin_period_s"), float)

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        unused = "shape material materials shadows body_error_rel model_error_mag model inertia guess"
        keys = " ".join(f"estimator.{key}" for key in unused.split())
        yield keys, '"spin-axis" is told no body and no guess, and makes its own allowance for error'
        yield "scoring.noise_allowance", 'a fit of "spin-axis" need only explain most of the flicker'
