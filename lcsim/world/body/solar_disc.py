"""The Sun as a uniform disc. It is what keeps a glint from outshining a perfect mirror."""

import math
from functools import cache

import numpy as np

from lcsim._kernels.constants import AU_M, SUN_RADIUS_M
from lcsim.arrays import Floats

ANGULAR_RADIUS = SUN_RADIUS_M / AU_M
_NEGLIGIBLE_BLUR = 0.002
"""The Sun stays a point if its disc would take less than this share off the peak of the sharpest glint."""
_RINGS_PER_LOBE = 1.0
"""With this many across the disc's radius, a glint is right to 0.1% of its peak."""


@cache
def _rings(count: int) -> Floats:
    """Gauss's rule in the square of the radius, with evenly spaced points round each ring."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    angles = 2 * np.pi * (np.arange(4 * count) + 0.5) / (4 * count)
    points = np.outer(ANGULAR_RADIUS * np.sqrt((nodes + 1) / 2), np.exp(1j * angles)).ravel()
    return np.column_stack([points.real, points.imag, weights.repeat(len(angles)) / (2 * len(angles))])


def disc_points(lobe_width: float) -> Floats:
    """The point sources that stand for the Sun. Each row has two offsets in radians, and a share of the light."""
    # The bisector moves half as far as the Sun's direction does, and a disc's variance on each axis is R² / 4.
    if (ANGULAR_RADIUS / 4 / lobe_width) ** 2 < _NEGLIGIBLE_BLUR:
        return np.array([[0.0, 0.0, 1.0]])
    return _rings(math.ceil(_RINGS_PER_LOBE * ANGULAR_RADIUS / lobe_width))
