"""The apparent periods that could be the body's turn."""

from typing import NamedTuple

import numpy as np

from lcsim.estimators.period.finder import find_period
from lcsim.estimators.spin_axis.passes import Passes
from lcsim.estimators.spin_axis.segments import HARMONICS, Segments, folded

LEAST_TURNS = 2.0
"""In a pass, for its curve to be folded."""
SYNODIC_MARGIN = 0.05
"""The apparent period may lie this far outside the limits on the sidereal one."""
_PASSES_TRIED = 4
_SYMMETRY_ODDS = {1: 1.0, 2: 0.5, 3: 0.1, 4: 0.2}
"""That a body looks the same so many times in a turn."""
_MOST_REPEATS = 12
_STRAY_POWER = 0.05
_DRIFT_MARGIN = 0.03


class Limits(NamedTuple):
    """On the sidereal period, in seconds."""

    shortest: float = 0.0
    longest: float = np.inf

    def allow(self, period: float, margin: float = 0.0) -> bool:
        return self.shortest * (1 - margin) <= period <= self.longest * (1 + margin)


def clearest_first(passes: Passes) -> list[slice]:
    """The rows of each pass, by how much flicker they hold."""
    return sorted(passes.rows.values(), key=lambda rows: -np.abs(passes.flicker[rows]).sum())


def apparent_period(passes: Passes, limits: Limits) -> float | None:
    """That of the clearest pass that has one. It may be a fraction of the limits, as a body may be symmetric."""
    for rows in clearest_first(passes)[:_PASSES_TRIED]:
        seconds = passes.seconds[rows]
        is_undersampled = 0 < limits.shortest < 2 * np.median(np.diff(seconds))
        found = find_period(
            seconds,
            -passes.log_flux[rows],
            1 / passes.weights[rows],
            min_period_s=limits.shortest / (1 + SYNODIC_MARGIN) if is_undersampled else None,
            max_period_s=limits.longest * (1 + SYNODIC_MARGIN),
        )
        if found.period_s:
            return float(found.period_s)
    return None


def fold(passes: Passes, period: float) -> Segments:
    """Each pass may differ from `period` by a drift, and by as much as its changing view can make it."""
    speed = 2 * np.pi / period
    return folded(
        passes, speed, _DRIFT_MARGIN * speed + 2 * np.max(passes.sweeps / (passes.durations + 1e-9))
    )


def turn_candidates(passes: Passes, apparent: float, limits: Limits) -> dict[float, float]:
    """Apparent periods of a whole turn, each with its prior odds.

    They are multiples of the shortest period with which all passes repeat. That can be a fraction of one pass's,
    where the samples catch a glint only in every third turn, say.
    """
    power = fold(passes.binned(apparent), apparent).power
    repeats = max(k for k in range(1, 7) if power[HARMONICS % k > 0].sum() < _STRAY_POWER * power.sum())
    odds = {apparent * k / repeats: _SYMMETRY_ODDS.get(k, 0.1) for k in range(1, _MOST_REPEATS + 1)}
    allowed = [
        period
        for period in odds
        if limits.allow(period, SYNODIC_MARGIN) and LEAST_TURNS * period <= passes.durations.max() * 1.05
    ]
    likely = [
        period
        for rank, period in enumerate(allowed)
        if rank < len(_SYMMETRY_ODDS) or np.isclose(period, apparent)
    ]
    return {period: odds[period] for period in likely}
