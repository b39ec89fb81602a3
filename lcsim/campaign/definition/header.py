"""The keys that belong to a campaign as a whole."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, field_validator, model_validator

from lcsim.scenario.schema import Count, KeyedError, Number, Positive, Table
from lcsim.trials.plan import HEADER_KEYS

MAX_TRIALS = 100_000_000


class Stop(Table):
    """End a cell at the first whole block after which the 95% interval of `rate` is narrow enough by either rule."""

    half_width: Annotated[Number, Field(gt=0, lt=0.5)] | None = None
    relative_half_width: Annotated[Number, Field(gt=0, le=1)] | None = None
    """As a share of the rate, or of the rate of failure if that is less."""
    rate: str = "recovered"
    block_trials: Count = 100

    @model_validator(mode="after")
    def _has_a_rule(self) -> "Stop":
        if self.half_width is None and self.relative_half_width is None:
            raise KeyedError("half_width", "is missing. Add it, or relative_half_width.")
        return self


class DrawsTable(Table):
    file: str


class Threshold(Table):
    """Seek the value of `key` at which `rate` crosses `level`."""

    key: str
    range: tuple[Number, Number]
    rate: str = "recovered"
    level: Annotated[Number, Field(ge=0.001, le=0.999)] = 0.5
    logarithmic: StrictBool = False
    half_width: Positive | None = None
    """A cell ends once its interval is so narrow, in the key's own unit."""
    round_trials: Annotated[Count, Field(ge=8, le=100_000)] = 24

    @model_validator(mode="after")
    def _can_be_searched(self) -> "Threshold":
        if self.key.partition(".")[0] in HEADER_KEYS:
            raise KeyedError(
                "key", f"{self.key} belongs to the campaign as a whole. Name a key of one trial."
            )
        if not self.range[0] < self.range[1] or (self.logarithmic and self.range[0] <= 0):
            raise KeyedError("range", f"should be [low, high]{', both above zero' * self.logarithmic}.")
        return self

    def value_at(self, place: float) -> float:
        """That share of the way through the range."""
        low, high = self.range
        value = low * (high / low) ** place if self.logarithmic else low + place * (high - low)
        return min(max(float(f"{value:.12g}"), low), high) if math.isfinite(place) else place

    def place_of(self, value: float) -> float:
        low, high = self.range
        return (
            math.log(value / low) / math.log(high / low) if self.logarithmic else (value - low) / (high - low)
        )


class Header(Table):
    name: str = "campaign"
    description: str = ""
    seed: int = 0
    trials: Annotated[Count, Field(le=MAX_TRIALS)] = 100
    sampling: Literal["random", "sobol", "latin-hypercube"] = "random"
    paired: tuple[str, ...] = ()
    stop: Stop | None = None
    draws: DrawsTable | None = None
    threshold: Threshold | None = None
    grid: dict[str, Any] = Field(default_factory=dict)
    cases: dict[str, dict[str, dict[str, Any]]] = Field(default_factory=dict)

    @field_validator("sampling", mode="before")
    @classmethod
    def _usual_abbreviation(cls, given: Any) -> Any:
        return "latin-hypercube" if given == "lhs" else given

    @property
    def rule(self) -> Stop | Threshold | None:
        """What decides, from a cell's trials so far, which it needs next."""
        return self.stop or self.threshold

    @model_validator(mode="after")
    def _one_rule_ends_a_cell(self) -> "Header":
        if self.stop and self.threshold:
            raise KeyedError("stop", "cannot go with [threshold]. Give that a half_width of its own.")
        return self
