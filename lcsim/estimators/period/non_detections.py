"""What it means that nothing was seen. An object that fades out is too faint; one that vanishes may be behind cloud."""

from collections.abc import Iterator

import numpy as np

from lcsim.arrays import Bools, Floats
from lcsim.estimators.period.fold import Series

_GAP_STEPS = 3.5
"""A step this many times the usual one passes over something unseen."""
_FAINT_SIGMAS = 3.0
"""The samples beside breaks must outrank the others in magnitude by so many sigmas."""
_FAINT_RANKS = 0.3
"""They must also outrank them by this much, with ranks from 0 to 1."""
_NOISY_RANKS = 0.1
"""Or by this much, if noise carries the object in and out of sight."""
_LEAST_FLASHES = 3
"""A flasher has at least so many."""
_MOST_DUTY = 0.3
"""A flasher is lit for at most this share of the time."""
_BRIEF_SAMPLES = 3
"""A flash is brief if it has so few."""
_LEAST_SPACING_STEPS = 8
"""Flashes are at least so many steps apart."""
_PEAK_MAG = 0.4
"""How far a flash rises above its ends."""
_BELOW_LIMIT_MAG = 0.2
"""How much fainter than its neighbours an unseen sample is taken to be."""
_MOST_RELAPSE = 0.75
"""On its way to or from its peak, a flash dips by less than this share of its rise."""
_PEAKED_SHARE = 0.8
"""Of the bursts: so many must rise just once for them to be flashes."""
_MOST_FILLED = 4
"""Times the number of detections."""


def _breaks(series: Series, unseen: Floats) -> Bools:
    """For each step, whether it passes over a non-detection or a gap."""
    steps = np.diff(series.times)
    return (np.diff(np.searchsorted(unseen, series.times)) > 0) | (
        steps > _GAP_STEPS * np.quantile(steps, 0.3)
    )


def _fades_at(breaks: Bools, mag: Floats, least_ranks: float = _FAINT_RANKS) -> bool:
    """Whether the samples beside the breaks are among the faintest, beyond chance."""
    beside = np.r_[breaks, False] | np.r_[False, breaks]
    count, ranks = int(beside.sum()), np.searchsorted(np.sort(mag), mag) / len(mag)
    if not 0 < count < len(mag):
        return False
    sigma = np.sqrt(len(mag) / (12 * count * (len(mag) - count)))
    excess = ranks[beside].mean() - ranks[~beside].mean()
    return bool(excess > max(least_ranks, _FAINT_SIGMAS * sigma))


def _rises_once(mag: Floats) -> bool:
    """Whether a burst is far brighter in the middle than at either end, and does not flicker on the way."""
    peak = int(mag.argmin())
    relapse = max(np.max(side - np.minimum.accumulate(side)) for side in (mag[: peak + 1], mag[peak:][::-1]))
    rise = min(mag[0], mag[-1]) - mag[peak]
    return bool(rise > _PEAK_MAG and relapse < _MOST_RELAPSE * rise)


def _are_peaked(bursts: list[Floats]) -> bool:
    peaked = [_rises_once(mag) for mag in bursts if len(mag) > 2]
    return len(peaked) >= _LEAST_FLASHES and sum(peaked) >= _PEAKED_SHARE * len(peaked)


def flash_times(series: Series, unseen: Floats) -> tuple[Floats, float] | None:
    """If the object shows only in brief flashes, the middle of each, and the error of such a time.

    An observer who takes short runs of frames also leaves bursts, but those do not rise and fall.
    """
    if len(series.times) < _LEAST_FLASHES:
        return None
    step = float(np.quantile(np.diff(np.union1d(series.times, unseen)), 0.3))
    steps = np.diff(series.times)
    parted = steps > _GAP_STEPS * step
    flash = np.r_[0, np.cumsum(parted)]
    if flash[-1] + 1 < _LEAST_FLASHES:
        return None
    sizes, flux = np.bincount(flash), 10 ** (-0.4 * (series.mag - series.mag.min()))
    middles = series.times[0] + np.bincount(flash, flux * (series.times - series.times[0])) / np.bincount(
        flash, flux
    )
    length, spacing = float(np.median(sizes)) * step, float(np.mean(np.diff(middles)))
    if length > _MOST_DUTY * spacing or spacing < _LEAST_SPACING_STEPS * step:
        return None
    levelled = series.mag - (np.bincount(flash, series.mag) / sizes)[flash]
    is_brief = np.median(sizes) <= _BRIEF_SAMPLES and len(unseen) > len(series.times)
    if not (
        is_brief
        or _fades_at(parted, levelled)
        or _are_peaked(np.split(series.mag, np.flatnonzero(parted) + 1))
    ):
        return None
    return middles, max(0.4 * step, 0.1 * length)


def _filled(series: Series, steps: Bools, step_s: float, floor_mag: float | None = None) -> Series | None:
    """With samples within those steps, a little fainter than their neighbours or than a floor. None if too many.

    They are given noise like the rest, or a fold would take their evenness as evidence.
    """
    times = series.times
    spans = [(times[row], times[row + 1]) for row in np.flatnonzero(steps)]
    if not 0 < sum(end - start for start, end in spans) <= _MOST_FILLED * len(times) * step_s:
        return None
    filled = np.concatenate(
        [np.linspace(*span, max(round(np.ptp(span) / step_s), 2) + 1)[1:-1] for span in spans]
    )
    level = (np.interp(filled, times, series.mag) if floor_mag is None else floor_mag) + _BELOW_LIMIT_MAG
    mag = level + series.scatter * np.random.default_rng(0).normal(size=len(filled))
    both = Series(
        np.r_[times, filled], np.r_[series.mag, mag], np.r_[series.white, np.full(len(filled), 2.0)]
    )
    return both[np.argsort(both.times)]


def readings_of_gaps(series: Series, unseen: Floats) -> Iterator[Series]:
    """The series with its gaps filled in each way that they allow, likeliest first, and then as it is.

    A curve that sinks smoothly is carried on below its ends. A noisy one flickers at the limit, which then fills every
    gap. A file may omit those rows.
    """
    breaks, steps = _breaks(series, unseen), np.diff(series.times)
    is_faint = np.minimum(series.mag[:-1], series.mag[1:]) > np.median(series.mag)
    if _fades_at(breaks, series.mag) and (sinking := _filled(series, breaks & is_faint, series.step)):
        yield sinking
    if _fades_at(breaks, series.mag, _NOISY_RANKS):
        step_s, limit_mag = float(np.quantile(steps, 0.3)), float(np.quantile(series.mag, 0.95))
        if at_the_limit := _filled(series, breaks | (steps > 1.5 * step_s), step_s, limit_mag):
            yield at_the_limit
    yield series
