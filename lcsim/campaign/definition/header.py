"""The keys that belong to a campaign as a whole."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from lcsim.scenario.schema import Count, Number, Table

MAX_TRIALS = 100_000_000


class Stop(Table):
    """End a cell at the first whole block after which the 95% interval of `rate` is narrow enough."""

    half_width: Annotated[Number, Field(gt=0, lt=0.5)]
    rate: Literal["recovered", "fits", "converged"] = "recovered"
    block_trials: Count = 100


class Header(Table):
    name: str = "campaign"
    description: str = ""
    seed: int = 0
    trials: Annotated[Count, Field(le=MAX_TRIALS)] = 100
    sampling: Literal["random", "sobol", "latin-hypercube"] = "random"
    paired: tuple[str, ...] = ()
    stop: Stop | None = None
    grid: dict[str, Any] = Field(default_factory=dict)
    cases: dict[str, dict[str, dict[str, Any]]] = Field(default_factory=dict)

    @field_validator("sampling", mode="before")
    @classmethod
    def _usual_abbreviation(cls, given: Any) -> Any:
        return "latin-hypercube" if given == "lhs" else given
