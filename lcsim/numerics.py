"""Small statistics that several layers share."""

import numpy as np

from lcsim.arrays import Floats

GOLDEN = (5**0.5 - 1) / 2
"""The fractional parts of its multiples fill the unit interval evenly, however many are taken."""
MEDIAN_DEVIATION = 0.6745
"""The median size of Gaussian noise, in standard deviations."""
_GLINT_SHARE = 0.1


def rms(values: Floats) -> float:
    """Of those that are not NaN; NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(np.sqrt(known @ known / len(known))) if len(known) else np.nan


def white_noise(second_differences: Floats) -> float:
    """The sigma of a curve's noise. A smooth curve's own changes cancel in its second differences."""
    return float(np.median(np.abs(second_differences))) / (MEDIAN_DEVIATION * np.sqrt(6))


def typical_brightness(brightness: Floats) -> float:
    """The mean, with the brightest tenth cut down so that glints do not sway it."""
    return float(np.mean(np.clip(brightness, 0, np.quantile(brightness, 1 - _GLINT_SHARE))))


def resolution(values: Floats, steps: tuple[float, ...]) -> float:
    """The first of `steps` of which every value is a whole multiple, as if rounded to it. 0 if there is none."""
    return next((step for step in steps if np.abs(values / step - np.round(values / step)).max() < 1e-3), 0.0)
