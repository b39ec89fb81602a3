"""Times that were written with too few digits for their cadence, such as steps of 1.1 s stamped to whole seconds.

Their errors repeat, and beat with the curve's own period to give a false, longer one.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import polynomial

from lcsim.arrays import Floats, Ints
from lcsim.numerics import resolution

_TICKS_S = (60.0, 1.0, 0.1, 0.01)
_MOST_TICKS = 20
"""In a step. With more, the rounding is harmless."""
_LEAST_ROWS, _MOST_TESTED = 20, 4000
_GAP_STEPS = 8
"""After a longer gap, the clock's pace is found afresh."""
_MOST_OFF_TICKS = 0.65
"""From a stamp to the even clock. Rounding alone gives up to a half."""
_MOST_DROPPED = 0.1
"""The share of frames that may be missing."""
_LEAST_CHI2 = 4.0
"""By which the even times must suit the brightness better than the stamps do."""


def _frame_numbers(ticks: Ints) -> Iterator[Floats]:
    """As if no frame were missing; and then by the strongest rhythm of the stamps, which a few missing ones leave."""
    yield np.arange(len(ticks), dtype=float)
    rates = np.linspace(1, 1 + _MOST_DROPPED, len(ticks)) * (len(ticks) - 1) / ticks[-1]
    if len(rates := rates[rates < 1 - 2 / ticks[-1]]) and len(ticks) <= _MOST_TESTED:
        rhythm = np.array([np.exp(2j * np.pi * rate * ticks).sum() for rate in rates])
        best = np.abs(rhythm).argmax()
        yield np.round(rates[best] * ticks - np.angle(rhythm[best]) / (2 * np.pi))


def _by_strongest_line(even: Floats, stamps: Floats, mag: Floats) -> float:
    """The chi-square that even times gain, when a sinusoid is fitted. It serves for fast or noisy flicker."""
    trend, step = polynomial.polyvander((even - even.mean()) / np.ptp(even), 2), np.median(np.diff(even))
    level = mag - trend @ np.linalg.lstsq(trend, mag)[0]
    gridded = np.bincount(np.round((even - even[0]) / step).astype(np.int64), level)
    frequencies = np.fft.rfftfreq(8 * len(gridded), step)
    # Errors of time show in proportion to the slope, so fast lines count for more.
    line = frequencies[np.argmax(np.abs(np.fft.rfft(gridded, 8 * len(gridded))) * np.sqrt(frequencies))]

    def left(times: Floats) -> float:
        design = np.column_stack([trend, np.cos(2 * np.pi * line * times), np.sin(2 * np.pi * line * times)])
        return float(np.sum((mag - design @ np.linalg.lstsq(design, mag)[0]) ** 2))

    return (left(stamps) - left(even)) / (left(even) / len(mag) + 1e-12)


def _by_neighbours(even: Floats, stamps: Floats, mag: Floats) -> float:
    """The same, when each sample is foretold by those beside it. It serves for smooth flicker of any form."""

    def misses(times: Floats) -> Floats:
        share = np.diff(times)[:-1] / np.maximum(times[2:] - times[:-2], 1e-9)
        return (mag[1:-1] - mag[:-2] - share * (mag[2:] - mag[:-2])) ** 2 / (1 + share**2 + (1 - share) ** 2)

    gains = misses(stamps) - misses(even)
    return float(gains.sum() * abs(gains.sum()) / (gains @ gains + 1e-30))


def _evened(stamps: Floats, mag: Floats, tick: float) -> Floats | None:
    """For one run from zero. If the brightness does not bear the even times out, frames were really skipped."""
    ticks, seen = np.round(stamps / tick).astype(np.int64), np.flatnonzero(np.isfinite(mag))[:_MOST_TESTED]
    steps = np.diff(ticks)
    if (
        len(seen) < _LEAST_ROWS
        or not 0.7 < steps.mean() < _MOST_TICKS
        or np.sum(steps != np.median(steps)) < 2
    ):
        return None
    for frames in _frame_numbers(ticks):
        even = polynomial.polyval(frames, polynomial.polyfit(frames, stamps, 1)).astype(float)
        off = np.abs(stamps - even) / tick
        if 0.1 < off.max() < _MOST_OFF_TICKS and (np.diff(frames) > 0).all():
            tests = (
                test(even[seen], stamps[seen], mag[seen]) for test in (_by_strongest_line, _by_neighbours)
            )
            return even if sum(tests) > _LEAST_CHI2 else None
    return None


def unrounded(times: Floats, mag: Floats) -> tuple[Floats, float] | None:
    """The even times that, once rounded, give these rising ones, and the tick of the rounding; or None."""
    if len(times) < _LEAST_ROWS or not (tick := resolution(times - times[0], _TICKS_S)):
        return None
    found, steps = times.copy(), np.diff(times)
    for rows in np.split(
        np.arange(len(times)), np.flatnonzero(steps > _GAP_STEPS * np.quantile(steps, 0.7)) + 1
    ):
        if (
            len(rows) >= _LEAST_ROWS
            and (even := _evened(times[rows] - times[rows[0]], mag[rows], tick)) is not None
        ):
            found[rows] = times[rows[0]] + even
    return (found, tick) if (found != times).any() else None
