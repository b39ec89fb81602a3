"""Turns of only a few samples each. Their harmonics pass the Nyquist frequency, and look like other, slower lines."""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals.periods import LEAST_TURNS, Limits
from lcsim.estimators.pipeline.weighing.clues import AMPLE_PER_TURN

_FEWEST_PER_TURN = 1.9
"""Samples, unless the limits ask for a shorter period."""
_HARMONICS = np.arange(1, 7)
_HARMONIC_VARIANCES = np.array([0.3, 0.5, 0.1, 0.2, 0.03, 0.05])
"""Before the data, as shares of the flicker's. Most bodies look much the same twice a turn."""
_NOISE_SHARE = 0.3
"""Of the flicker: what no fixed harmonics explain, since the view changes."""
_STRETCH_SAMPLES = 40
"""Each stretch of so many has harmonics of its own."""
_MOST_STRETCHES = 24
_MOST_SPEEDS = 4000
_LEAST_EXPLAINED = 0.3
"""A turn is offered only if its harmonics explain this share of the flicker."""
_RIVAL_SHARE = 0.8
"""It must also explain this share of what the best turn does."""
_SMOOTH_FROM = 0.4
"""Neighbouring samples that are so correlated need no faster turn."""


def _explained(seconds: Floats, flicker: Floats, speeds: Floats) -> Floats:
    """For each speed, the share of a stretch's variance that its harmonics explain, less what chance would."""
    angles = speeds[:, None, None] * np.outer(_HARMONICS, seconds - seconds.mean())
    design = np.concatenate([np.cos(angles), np.sin(angles)], axis=1)
    ridge = np.diag(np.tile(_NOISE_SHARE / _HARMONIC_VARIANCES, 2))
    inverse, level = np.linalg.inv(design @ design.mT + ridge), flicker - flicker.mean()
    projections = design @ level / (np.linalg.norm(level) + 1e-12)
    fitted = len(ridge) - np.einsum("nii,ii->n", inverse, ridge)
    shares = np.einsum("ni,nij,nj->n", projections, inverse, projections)
    return 1 - (1 - shares) / (1 - fitted / len(seconds))


def undersampled_turns(passes: Passes, limits: Limits, count: int) -> list[float]:
    """Up to `count` apparent periods, likeliest first. There are none if the samples follow the curve smoothly."""
    flicker, cadence = passes.flicker, passes.cadence
    if flicker[1:] @ flicker[:-1] >= _SMOOTH_FROM * flicker @ flicker:
        return []
    shortest = limits.shortest or _FEWEST_PER_TURN * cadence
    longest = min(_STRETCH_SAMPLES * cadence, limits.longest, passes.durations.max() / LEAST_TURNS)
    if not 0 < shortest < min(longest, AMPLE_PER_TURN * cadence):
        return []
    slowest, fastest = 2 * np.pi / longest, 2 * np.pi / shortest
    step = max(0.3 / (_STRETCH_SAMPLES * cadence), (fastest - slowest) / _MOST_SPEEDS)
    speeds = np.arange(slowest, fastest + step, step)
    stretches = [
        part
        for rows in passes.rows.values()
        for part in np.array_split(np.r_[rows], max((rows.stop - rows.start) // _STRETCH_SAMPLES, 1))
        if len(part) > 3 * len(_HARMONICS)
    ]
    if not (stretches := stretches[:: len(stretches) // _MOST_STRETCHES + 1]):
        return []
    # The moving view shifts each stretch's apparent speed a little.
    drift = round(float(np.median(passes.sweeps / (passes.durations + 1e-9))) / step)
    each = [_explained(passes.seconds[rows], flicker[rows], speeds) for rows in stretches]
    shares = maximum_filter1d(each, 2 * drift + 1).mean(axis=0)
    least = max(_LEAST_EXPLAINED, _RIVAL_SHARE * shares.max())
    peaks = find_peaks(shares, least, distance=2 * drift + 5)[0]
    periods = 2 * np.pi / speeds[peaks[np.argsort(-shares[peaks])]]
    return periods[periods < AMPLE_PER_TURN * cadence][:count].tolist()
