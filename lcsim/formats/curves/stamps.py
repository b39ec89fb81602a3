"""Times that were written with too few digits for their cadence, such as steps of 1.1 s stamped to whole seconds.

Their errors repeat, and beat with the curve's own period to give a false, longer one.
"""

import numpy as np
from numpy.polynomial import polynomial

from lcsim.arrays import Floats, Ints
from lcsim.numerics import resolution

_TICKS_S = (60.0, 1.0, 0.1, 0.01)
_MOST_TICKS = 20
"""In a step. With more, the rounding is harmless."""
_LEAST_ROWS, _MOST_TESTED = 20, 4000
_MOST_SPREAD = 1.25
"""Of the stamps about an even clock, in ticks. Rounding alone gives just under 1."""
_LEAST_CHI2 = 4.0
"""By which the even times must suit the brightness better than the stamps do."""


def _runs(ticks: Ints) -> list[Ints]:
    """The rows between the steps that are neither of the two usual neighbouring lengths."""
    counts = np.bincount(np.minimum(ticks, _MOST_TICKS + 1), minlength=_MOST_TICKS + 2)
    shorter = int(np.argmax(counts[:-1] + counts[1:]))
    if shorter == _MOST_TICKS or counts[shorter : shorter + 2].min() < 2:
        return []
    runs = np.split(np.arange(len(ticks) + 1), np.flatnonzero((ticks < shorter) | (ticks > shorter + 1)) + 1)
    return [rows for rows in runs if len(rows) >= _LEAST_ROWS]


def _suit_better(even: Floats, stamps: Floats, mag: Floats) -> bool:
    """Whether the curve's strongest line fits the even times better. If not, frames were really skipped."""
    seen = np.isfinite(mag)
    if seen.sum() < _LEAST_ROWS:
        return False
    trend = polynomial.polyvander((even - even.mean()) / np.ptp(even), 2)
    level = np.where(seen, mag - trend @ np.linalg.lstsq(trend[seen], mag[seen])[0], 0)
    frequencies = np.fft.rfftfreq(8 * len(mag), even[1] - even[0])
    # Errors of time show in proportion to the slope, so fast lines count for more.
    line = frequencies[np.argmax(np.abs(np.fft.rfft(level, 8 * len(mag))) * np.sqrt(frequencies))]

    def left(times: Floats) -> float:
        angles = 2 * np.pi * line * times
        design = np.column_stack([trend, np.cos(angles), np.sin(angles)])[seen]
        return float(np.sum((mag[seen] - design @ np.linalg.lstsq(design, mag[seen])[0]) ** 2))

    return left(stamps) - left(even) > _LEAST_CHI2 * left(even) / seen.sum()


def unrounded(times: Floats, mag: Floats) -> tuple[Floats, float] | None:
    """The even times that, once rounded, give these, and the tick that they were rounded to. None if there are none."""
    if len(times) < _LEAST_ROWS or (np.diff(times) < 0).any():
        return None
    if not (tick := resolution(times - times[0], _TICKS_S)):
        return None
    found = times.copy()
    for rows in _runs(np.round(np.diff(times) / tick).astype(np.int64)):
        stamps, count = times[rows] - times[rows[0]], np.arange(len(rows))
        even = polynomial.polyval(count, polynomial.polyfit(count, stamps, 1)).astype(float)
        is_rounding = (
            tick / 4 < np.ptp(stamps - even) < _MOST_SPREAD * tick and even[1] - even[0] > 0.7 * tick
        )
        tested = slice(_MOST_TESTED)
        if is_rounding and _suit_better(even[tested], stamps[tested], mag[rows[tested]]):
            found[rows] = times[rows[0]] + even
    return (found, tick) if (found != times).any() else None
