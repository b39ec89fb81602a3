"""The epoch method for curves of about a turn or less, such as an asteroid's, between which turns must be counted.

It is a periodogram of several harmonics, in which each curve's phase is counted from its bisector's longitude.
"""

from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.period.lines import periodogram
from lcsim.estimators.pipeline.curves.passes import SURVEY_S, Passes
from lcsim.estimators.pipeline.proposals.periods import LEAST_TURNS, Limits
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.world.earth.time import DAY_S
from lcsim.world.sphere import frames_about, lattice, separation

_AXES = lattice(200)
_FRAMES = frames_about(_AXES)
_HARMONICS = np.arange(1, 5)
_STEP_RAD = 0.35
"""Neighbouring trial speeds differ by this much turn over the whole span."""
_MOST_SPEEDS = 200_000
"""More trial speeds are refused."""
_FEW_SPEEDS = 20_000
"""With more, only those near a periodogram's lines are tried."""
_BLOCK = 2000
"""So many are tried at once."""
_STILL_BELOW_RAD = np.radians(1.0)
"""The bisector's sweep in one curve."""
_SEASON_S = 30 * DAY_S
"""The apparent period holds for this long."""
_USUAL_NIGHT_S = 8 * 3600.0
"""It stands for the length of a curve where there are only surveys."""
_POINTS_IN_A_CURVE = 4.0
"""So many of a survey's points count as much as one curve."""
_LINES = 20
_APART_RAD = np.radians(40)
"""Between two starts of one speed."""

Window = tuple[float, float]
"""Speeds, in rad/s."""


def suits(passes: Passes) -> bool:
    """Whether there are several curves, and the view holds still during each. A survey's points count as curves."""
    if passes.is_sparse.any():
        return bool(passes.is_sparse.all() or np.median(passes[~passes.is_sparse].sweeps) < _STILL_BELOW_RAD)
    return len(passes.rows) >= 3 and np.median(passes.sweeps) < _STILL_BELOW_RAD


def _seasons(passes: Passes) -> Iterator[np.ndarray]:
    """The rows of runs of curves that are short enough for the apparent period to hold."""
    order, first = np.argsort(passes.seconds), 0
    while first < len(order):
        last = np.searchsorted(passes.seconds[order], passes.seconds[order[first]] + _SEASON_S)
        yield order[first:last]
        first = int(last)


def _around_lines(passes: Passes, slowest: float, fastest: float) -> list[Window]:
    """Where the strongest lines of the seasons' periodograms are a body's first or second harmonic."""
    frequencies = np.arange(0, fastest / np.pi, 1 / (6 * _SEASON_S))
    total = np.zeros(len(frequencies))
    for rows in _seasons(passes):
        if np.ptp(passes.seconds[rows]) > 0:
            flicker = passes.flicker[rows] / (passes.flicker[rows].std() + 1e-9)
            spectrum = periodogram(passes.seconds[rows], flicker, frequencies[-1])
            total += np.interp(frequencies, spectrum.frequencies, spectrum.power) * len(
                set(passes.number[rows])
            )
    margin = 2 * np.pi / (10 * _SEASON_S)
    tops = find_peaks(total * (2 * np.pi * frequencies >= slowest))[0]
    lines = frequencies[tops[np.argsort(-total[tops])[:_LINES]]]
    speeds = [2 * np.pi * line / harmonic for line in lines for harmonic in (2, 1)]
    return [(speed - margin, speed + margin) for speed in speeds if slowest <= speed <= fastest]


def _trial_speeds(passes: Passes, limits: Limits) -> Floats:
    """Much shorter periods than these would have been folded, and much longer ones show no flicker."""
    dense, step = passes[~passes.is_sparse], _STEP_RAD / np.ptp(passes.seconds)
    nights = dense.durations if len(dense) else np.array([_USUAL_NIGHT_S])
    slowest = 2 * np.pi / min(limits.longest, max(10 * nights.max(), 2 * limits.shortest))
    fastest = 2 * np.pi / max(limits.shortest, np.median(nights) / (4 * LEAST_TURNS))
    windows = [(slowest, fastest)]
    if len(dense) and fastest - slowest > _FEW_SPEEDS * step and fastest * _SEASON_S < 10 * _MOST_SPEEDS:
        windows = _around_lines(dense, slowest, fastest)
    if (count := sum(high - low for low, high in windows) / step) > _MOST_SPEEDS:
        raise InputError(
            f"No pass holds two turns, so the turns between them must be counted. That takes {count:,.0f} trial "
            f"periods here, and the limit is {_MOST_SPEEDS:,}. Narrow it with --min-period-s and --max-period-s."
        )
    return np.sort(
        np.concatenate([np.empty(0), *(np.arange(low, high + step, step) for low, high in windows)])
    )


def _powers(passes: Passes, speeds: Floats) -> Floats:
    """(speeds, axes), for speeds so close that each curve by itself folds alike at all of them."""
    starts = np.flatnonzero((np.diff(passes.number, prepend=-1) != 0) | passes.is_sparse)
    counts = np.diff([*starts, len(passes)])
    middles = passes[starts + counts // 2]
    x, y, _ = _FRAMES.transpose(1, 0, 2) @ middles.bisector.T
    within = passes.seconds - middles.seconds.repeat(counts)
    sizes = np.sqrt(np.add.reduceat(passes.flicker**2, starts) + counts * passes.noise**2) + 1e-9
    if (is_point := passes.is_sparse[starts]).any():
        sizes[is_point] = np.std(passes.flicker[passes.is_sparse]) * _POINTS_IN_A_CURVE + 1e-9
    powers = np.zeros((len(speeds), len(_AXES)))
    for harmonic in _HARMONICS:
        amplitudes = (
            np.add.reduceat(passes.flicker * np.exp(-1j * harmonic * speeds.mean() * within), starts) / sizes
        )
        turned = amplitudes * np.exp(-1j * harmonic * np.outer(speeds, middles.elapsed))
        powers += np.abs(turned @ np.exp(1j * harmonic * np.arctan2(y, x)).T) ** 2
    return powers


def linked_starts(passes: Passes, limits: Limits, count: int) -> list[AxialRotation]:
    """The likeliest rotations that differ in speed or axis. The passes must be one arc."""
    speeds = _trial_speeds(passes, limits)
    if not len(speeds):
        return []
    longest_curve_s = passes.durations[passes.durations <= SURVEY_S].max(initial=0)
    blocks = np.floor(speeds * longest_curve_s / 0.1) + np.arange(len(speeds)) // _BLOCK * 1e9
    parts = np.split(speeds, np.flatnonzero(np.diff(blocks)) + 1)
    powers = np.vstack([_powers(passes, part).astype(np.float32) for part in parts])
    kept = np.argsort(-powers.max(axis=1))[:_BLOCK]
    speeds, powers, found = speeds[kept], powers[kept], []
    for _ in range(count):
        speed, axis = np.unravel_index(powers.argmax(), powers.shape)
        if powers[speed, axis] <= 0:
            break
        found.append(AxialRotation(_FRAMES[axis], float(speeds[speed]), np.zeros(1)))
        alike = np.abs(speeds - speeds[speed]) * np.ptp(passes.seconds) < 2.0
        powers[np.ix_(alike, separation(_AXES, _AXES[axis]) < _APART_RAD)] = 0
    return found
