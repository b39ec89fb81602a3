"""How an estimator or a study declares its result columns, and the figures that summaries lead with."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = dict[str, type]
"""Names, each with one of bool, int, float, str, list (of floats) and `Timestamp`."""
Row: TypeAlias = dict[str, Any]
"""A column that is left out is null."""

_ROUNDING = 1e-12


class Measure(NamedTuple):
    column: str
    name: str
    unit: str = ""
    """A unit of "%" shows a relative figure times 100."""
    bound: "Measure | None" = None
    """The size that theory, or the estimator's own covariance, expects of this error."""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def scale(self) -> float:
        return 100 if self.unit == "%" else 1

    def is_in(self, trials: "pd.DataFrame") -> bool:
        """An error that is only rounding, as of an inertia that was known, is not worth showing."""
        return self.column in trials and bool((trials[self.column].abs() > _ROUNDING).any())


class Topic(NamedTuple):
    title: str
    explanation: str
    sign: str
    """The column whose presence makes these figures the campaign's headline."""
    measures: tuple[Measure, ...]
    details: tuple[Measure, ...] = ()
    """Shown in the report only."""
    words: str = ""
    """A column of text, whose commonest value in each cell the report shows."""
    rivals: tuple[Measure, ...] = ()
    """Those of `measures` that are rival predictions of one orbit, and are shown together."""


RATE_BOUND = Measure("rate_bound_rel", "rate bound", "%")
ATTITUDE_BOUND = Measure("attitude_bound_deg", "attitude bound", "°")
ATTITUDE_ERROR = Measure("attitude_error_deg", "attitude error", "°", ATTITUDE_BOUND)
RATE_ERROR = Measure("rate_error_rel", "rate error", "%", RATE_BOUND)
SPIN_AXIS_ERROR = Measure("spin_axis_error_deg", "spin axis error", "°")
RESIDUAL_RMS = Measure("residual_rms_mag", "residual RMS", "mag")
TIME_TO_CONVERGE = Measure("converged_after_s", "time to converge", "s")
