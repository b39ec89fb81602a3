"""What a search leaves behind to judge its answer by, and the judgement. See docs/confidence.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints

LEVEL = 0.95
"""Of every region and interval."""
SIGMAS_AT_95 = 1.96
FREE_FACETS, KNOWN_SHAPE = "free facets", "known shape"


def heaviest(weights: Floats) -> Ints:
    """The places of the answers that make up the 95% region: the heaviest, as far as the one that completes it."""
    order = np.argsort(-weights, kind="stable")
    return order[np.cumsum(weights[order]) - weights[order] < LEVEL]


class Prediction(NamedTuple):
    """Of some samples, by a fit to all the others."""

    first_s: float
    last_s: float
    unexplained: float
    """The share of their flicker's variance that it misses, beyond the noise."""
    axis_shift: float
    """How far the axis moves when they are left out, in radians."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Before any calibration. The arrays have a row for each distinct fit."""

    kind: str
    clues: Mapping[str, float]
    formal: Mapping[str, float]
    """The best fit's own sigma of its "axis", its relative "speed" and any "attitude"."""
    leads: Floats
    """How much better than the best each fit explains the curve, so none is positive."""
    log_odds: Floats
    """From anything but that."""
    axes: Floats
    speeds: Floats
    predictions: tuple[Prediction, ...] = ()

    @property
    def held_out_unexplained(self) -> float | None:
        """That of the median prediction. None with under three passes."""
        return float(np.median([each.unexplained for each in self.predictions])) if self.predictions else None


@dataclass(frozen=True, eq=False)
class Confidence:
    """How the answers of simulated trials with such evidence turned out. Angles are in radians."""

    evidence: Evidence
    weights: Floats
    """They sum to 1. A fit that is not worth listing has none."""
    radius: float
    """The axis is this near one of the `heaviest` fits' 95 times in 100."""
    speed_sigma_rel: float
    attitude_radius: float
    """The same as `radius`, or NaN without a known shape."""
    chance_wrong: float
    """That the heaviest fit is off by more than 20° or 3%."""
    doubts: tuple[str, ...]
    """Clauses on why it is not determined, the gravest first."""
    is_held: bool = False
    """Whether all but the weights and the attitude's radius are those of a spin that was found with no shape."""

    @property
    def listed(self) -> Ints:
        """The places of the fits that have a weight, heaviest first."""
        return np.argsort(-self.weights, kind="stable")[: np.count_nonzero(self.weights)]

    @property
    def is_determined(self) -> bool:
        return not self.doubts
