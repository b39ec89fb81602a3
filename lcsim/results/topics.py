"""The questions beyond attitude that a campaign may ask, and the columns that answer each."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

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

    def is_in(self, trials: pd.DataFrame) -> bool:
        """An error that is only rounding, as of an inertia that was known, is not worth showing."""
        return self.column in trials and bool((trials[self.column].abs() > _ROUNDING).any())


class Topic(NamedTuple):
    title: str
    explanation: str
    sign: str
    """The column, of some topic's measure, whose presence makes these figures the campaign's headline."""
    measures: tuple[Measure, ...]
    details: tuple[Measure, ...] = ()
    """Shown in the report only."""
    words: str = ""
    """A column of text, whose commonest value in each cell the report shows."""


RATE_BOUND = Measure("rate_bound_rel", "rate bound", "%")
ATTITUDE_BOUND = Measure("attitude_bound_deg", "attitude bound", "°")
ATTITUDE_ERROR = Measure("attitude_error_deg", "attitude error", "°", ATTITUDE_BOUND)
RATE_ERROR = Measure("rate_error_rel", "rate error", "%", RATE_BOUND)
TIME_TO_CONVERGE = Measure("converged_after_s", "time to converge", "s")
_MASS_SIGMA = Measure("mass_sigma_rel", "stated mass σ", "%")
_INERTIA_SIGMA = Measure("inertia_sigma_rel", "stated inertia σ", "%")
_POSITION_SIGMA = Measure("position_sigma_m", "stated position σ", "m")
MISSES = (
    Measure("position_error_estimated_km", "estimated-attitude miss", "km"),
    Measure("position_error_frozen_km", "frozen-attitude miss", "km"),
    Measure("position_error_fitted_km", "fitted-coefficient miss", "km"),
    Measure("position_error_fixed_km", "fixed-coefficient miss", "km"),
)
"""Rival predictions of one orbit, which are shown together."""

TOPICS = (
    Topic(
        "Mass",
        "The error of the estimated mass, beside the uncertainty that the filter itself states.",
        "mass_error_rel",
        (Measure("mass_error_rel", "mass error", "%", _MASS_SIGMA), _MASS_SIGMA),
    ),
    Topic(
        "Inertia",
        "The error in the three inertia ratios, over their size. A light curve cannot show the scale of inertia.",
        "position_error_m",
        (Measure("inertia_error_rel", "inertia error", "%", _INERTIA_SIGMA),),
        (_INERTIA_SIGMA,),
    ),
    Topic(
        "Orbit",
        "The distance between the estimated and the true position at the last sample.",
        "position_error_m",
        (Measure("position_error_m", "position error", "m", _POSITION_SIGMA),),
        (_POSITION_SIGMA,),
    ),
    Topic(
        "Drag",
        "How far four orbit predictions end from the truth: with the estimated attitude, with a frozen attitude, "
        "with a fitted ballistic coefficient, and with a fixed drag coefficient.",
        "mean_drag_coefficient",
        (Measure("mean_drag_coefficient", "drag coefficient"), *MISSES),
        (
            Measure("mean_area_m2", "mean area", "m²"),
            Measure("ballistic_coefficient_m2_kg", "ballistic coefficient", "m²/kg"),
        ),
    ),
    Topic(
        "Observability",
        "The Cramér-Rao bound is the least RMS error that any unbiased estimator can have on a pass. "
        "An estimator that reaches it has an RMS error over bound of 1, and a median a little lower.",
        RATE_BOUND.column,
        (Measure("rate_error_over_bound", "rate error over bound"), RATE_BOUND, ATTITUDE_BOUND),
        (
            Measure("position_bound_m", "position bound", "m"),
            Measure("mass_bound_rel", "mass bound", "%"),
            Measure("information_rank", "information rank"),
            Measure("unknowns", "unknowns"),
        ),
        "weakest_direction",
    ),
)

MEASURES = {
    measure.column: measure
    for measure in (
        ATTITUDE_ERROR,
        RATE_ERROR,
        TIME_TO_CONVERGE,
        *(measure for topic in TOPICS for measure in (*topic.measures, *topic.details)),
    )
}


def headline_measures(columns: Collection[str]) -> list[Measure]:
    return [m for topic in TOPICS if topic.sign in columns for m in topic.measures if m.column in columns]
