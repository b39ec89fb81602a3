"""How far a fit is believed, as measured on simulated trials. docs/confidence.md has the model.

`calibration.json` holds the fitted values, and `python -m verification.calibrate` makes it again.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from lcsim.arrays import Floats

CONSTANT = "constant"
Clues = Mapping[str, Any]
"""A number for each clue, or an array with one for each of many trials."""
Terms = Mapping[str, float]
"""A `CONSTANT`, and a factor on each of some clues."""


def linear(terms: Terms, clues: Clues) -> Any:
    return sum(factor * (1 if name == CONSTANT else clues[name]) for name, factor in terms.items())


class LogLogistic(NamedTuple):
    """A distribution of errors, with a tail that falls as the power `steepness`."""

    median: Any
    steepness: float

    def share_within(self, errors: Floats | float) -> Any:
        return expit(self.steepness * np.log(np.maximum(errors, 1e-300) / self.median))

    def density(self, errors: Floats) -> Floats:
        offsets = self.steepness * np.log(errors / self.median)
        return self.steepness * expit(offsets) * expit(-offsets) / errors


ANY_AXIS = LogLogistic(1.0, 2.0)
"""That of the tangent of half the angle to a random direction."""


class Errors(NamedTuple):
    """Of one quantity in one trial. They are `near`, unless the truth was `missed` by every listed fit."""

    near: LogLogistic
    far: LogLogistic
    missed: Any

    def share_within(self, errors: Floats | float) -> Any:
        return (1 - self.missed) * self.near.share_within(errors) + self.missed * self.far.share_within(
            errors
        )


@dataclass(frozen=True, kw_only=True)
class ErrorModel:
    """How the error of one quantity depends on the clues."""

    log_widening: Terms
    """Of the median near error, over the fit's own formal error."""
    steepness: float
    missed_log_odds: Terms
    far: tuple[float, float]
    level: float
    """The share of this model's errors that an interval must take in, to hold 95% of real ones."""

    def errors(self, clues: Clues, formal: Floats | float) -> Errors:
        near = LogLogistic(formal * np.exp(linear(self.log_widening, clues)), self.steepness)
        return Errors(near, LogLogistic(*self.far), expit(linear(self.missed_log_odds, clues)))


@dataclass(frozen=True, kw_only=True)
class FitCalibration:
    """For one kind of brightness model."""

    trials: int
    """How many it was fitted to."""
    ranges: Mapping[str, tuple[float, float]]
    """Of each clue in those trials. A clue is brought into its range before it is used."""
    usual: Mapping[str, float]
    """The median of each clue in the trials that were right."""
    log_sharpness: Terms
    """Of the factor that makes a log-weight of a fit's lead."""
    odds_exponent: float
    errors: Mapping[str, ErrorModel]
    """For "axis", "speed" and, with a known shape, "attitude"."""
    most_chance_wrong: float
    """An answer that is likelier to be wrong is not determined."""

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "FitCalibration":
        return cls(
            **{**stored, "errors": {name: ErrorModel(**own) for name, own in stored["errors"].items()}}
        )

    def within_ranges(self, clues: Clues) -> Clues:
        return {name: np.clip(clues[name], *ends) for name, ends in self.ranges.items()}

    def log_weights(self, clues: Clues, leads: Floats, log_odds: Floats) -> Floats:
        """Up to a constant. For many trials, each has a column of `leads` and of `log_odds`."""
        return np.exp(linear(self.log_sharpness, clues)) * leads + self.odds_exponent * log_odds


Calibration = Mapping[str, FitCalibration]
"""For "free facets" and for "known shape"."""


@cache
def measured_calibration() -> Calibration:
    """The one that comes with lcsim."""
    stored = json.loads(files(__package__).joinpath("calibration.json").read_text("utf-8"))
    return {kind: FitCalibration.from_dict(own) for kind, own in stored["kinds"].items()}
