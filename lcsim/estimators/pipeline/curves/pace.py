"""How quickly a light curve changes, and so roughly how fast its body turns."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.motion import Trajectory

_MODEL_ANGLES = np.arange(128) * 0.05
"""One turn, in radians, through which each of a few random spins of the body is followed."""
_MODEL_SPINS = 16
_GLINT_FACTOR = 3.0
"""A sample this many times brighter than most is a glint."""


def _half_way_lag(rows: Floats, noise_variance: float) -> float:
    """The lag, in samples, at which the rows' mean squared change, less noise, reaches half its first plateau."""
    lags = np.unique(np.geomspace(1, max(rows.shape[1] // 2, 1), 48).astype(int))
    change = np.array([np.mean((rows[:, lag:] - rows[:, :-lag]) ** 2) for lag in lags]) - 2 * noise_variance
    change = np.maximum.accumulate(np.maximum(change, 0))
    # A plateau, as against a slow trend, is where the change stops doubling for a threefold lag.
    later = np.interp(3 * lags, lags, change)
    levelled = (later < 2 * change) & (change > 0.1 * change[-1]) | (lags == lags[-1])
    half = later[np.argmax(levelled)] / 2
    return float(np.interp(half, np.append(0, change + 1e-12 * lags * half), np.append(0, lags))) or 1.0


def _without_glints(brightness: Floats) -> Floats:
    """Glints are cut off, or their width alone would set the pace."""
    return np.minimum(brightness, np.quantile(brightness, 0.85))


class ChangeTimes(NamedTuple):
    """The seconds in which a curve changes by half as much as it will, and the relative size of its flicker."""

    flicker_time: float
    """Without the slow trend, which in a low orbit can outweigh the flicker."""
    overall_time: float
    """With it, since a slow turn looks like a trend."""
    flicker: float


def change_times_of(curve: LinearCurve, max_rate: float) -> ChangeTimes:
    """From the best-sampled site."""
    own = curve[curve.site == np.bincount(curve.site).argmax()].binned(0.1 / max_rate)[:4000]
    if len(own) < 8 or np.ptp(own.seconds) == 0:
        return ChangeTimes(curve.cadence, curve.cadence, 1.0)
    # One glint can outweigh a whole pass, and would pass for its trend.
    ceiling = _GLINT_FACTOR * max(float(np.quantile(own.brightness, 0.85)), 0) or np.inf
    is_glint = own.brightness > ceiling
    own = replace(own, brightness=np.minimum(own.brightness, ceiling), variances=own.variances * ~is_glint)
    flicker = own.brightness - np.polynomial.Polynomial.fit(own.seconds, own.brightness, 3)(own.seconds)

    def change_time(values: Floats) -> float:
        noise = float(np.mean(own.variances * (_without_glints(values) == values)))
        return own.cadence * _half_way_lag(_without_glints(values)[None, :], noise)

    size = np.sqrt(max(np.var(flicker) - own.variances.mean(), 0)) / own.typical
    return ChangeTimes(change_time(flicker), change_time(own.brightness), float(size))


@lru_cache(maxsize=64)
def change_angle(body: Body, phase_tenths: int) -> float:
    """The turn in which this body's curve typically does the same, at a phase angle in tenths of a radian."""
    uniform = np.random.default_rng(0).random((_MODEL_SPINS, 1, 5))
    turns = rotation.uniform_direction(uniform[..., 3:]) * _MODEL_ANGLES[:, None]
    quaternions = rotation.turned(rotation.uniform_quaternion(uniform[..., :3]), turns).reshape(-1, 4)
    directions = np.tile(
        [1, 0, 0, np.cos(phase_tenths / 10), np.sin(phase_tenths / 10), 0], (len(quaternions), 1)
    )
    curves = body.brightness(Trajectory.of(quaternions, np.zeros((len(quaternions), 3))), directions)
    return _MODEL_ANGLES[1] * float(
        np.median([_half_way_lag(_without_glints(c)[None], 0) for c in curves.reshape(_MODEL_SPINS, -1)])
    )


def varies(curve: LinearCurve) -> bool:
    """Whether the curve holds more than a slow trend and its stated noise. If not, it cannot show a rotation."""
    own = [curve[curve.site == site] for site in np.unique(curve.site)]
    for width in (0, np.ptp(curve.seconds) / 300):
        chi2 = dof = 0.0
        for part in (
            whole[rows].binned(width) for whole in own for rows in whole.passes(np.ptp(curve.seconds) / 4)
        ):
            if len(part) > 4 and np.ptp(part.seconds) > 0:
                # In magnitudes the variance follows the noisy value itself, so weights would bias the trend.
                trend = np.polynomial.Polynomial.fit(part.seconds, part.brightness, 3)(part.seconds)
                noise = np.polynomial.Polynomial.fit(part.seconds, part.variances, 3)(part.seconds)
                chi2 += np.sum(
                    (part.brightness - trend) ** 2 / np.maximum(noise, 0.1 * part.variances.mean())
                )
                dof += len(part) - 4
        if chi2 > dof + 6 * np.sqrt(2 * dof):
            return True
    return False
