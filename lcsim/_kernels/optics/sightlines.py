"""Where the Sun and the observer lie, seen from the object, and how much of the Sun the Earth hides."""

import math

from lcsim._kernels.constants import EARTH_RADIUS_M, SUN_RADIUS_M
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, dot, minus, norm, scaled
from lcsim.arrays import Floats

SUN, OBSERVER = 0, 3
RANGE, SUN_DISTANCE, SUNLIT, SIGHTLINE_COLUMNS = range(6, 10)


@inlined
def sunlit_fraction(position: Vector, to_sun: Vector, sun_distance: float) -> float:
    """The share of a uniform solar disc that a spherical, airless Earth leaves uncovered."""
    radius = norm(position)
    sunward = dot(position, to_sun)
    clearance = EARTH_RADIUS_M + 0.005 * radius  # the Sun's angular radius is under 0.005 rad
    if sunward > 0.01 * radius or radius**2 - sunward**2 > clearance**2:
        return 1.0
    sun = math.asin(SUN_RADIUS_M / sun_distance)
    earth = math.asin(min(EARTH_RADIUS_M / radius, 1.0))
    apart = math.acos(min(-sunward / radius, 1.0))
    if apart >= sun + earth:
        return 1.0
    if apart <= abs(earth - sun):
        return max(1.0 - (earth / sun) ** 2, 0.0)
    to_chord = (apart**2 + sun**2 - earth**2) / (2.0 * apart)
    half_chord = math.sqrt(max(sun**2 - to_chord**2, 0.0))
    sectors = sun**2 * math.atan2(half_chord, to_chord) + earth**2 * math.atan2(half_chord, apart - to_chord)
    return min(max(1.0 - (sectors - apart * half_chord) / (math.pi * sun**2), 0.0), 1.0)


@kernel
def sightlines(objects: Floats, sites: Floats, suns: Floats, out: Floats) -> None:
    """A row of `out` for each row of the three tables of geocentric positions."""
    for row in range(len(objects)):
        position = vector_at(objects, row, 0)
        to_sun, to_site = minus(vector_at(suns, row, 0), position), minus(vector_at(sites, row, 0), position)
        out[row, SUN_DISTANCE], out[row, RANGE] = norm(to_sun), norm(to_site)
        to_sun, to_site = scaled(to_sun, 1.0 / out[row, SUN_DISTANCE]), scaled(to_site, 1.0 / out[row, RANGE])
        out[row, SUNLIT] = sunlit_fraction(position, to_sun, out[row, SUN_DISTANCE])
        for axis in range(3):
            out[row, SUN + axis], out[row, OBSERVER + axis] = to_sun[axis], to_site[axis]


@kernel
def interpolate_cubic(nodes: Floats, values: Floats, seconds: Floats, out: Floats) -> None:
    """Lagrange's cubic through the four `nodes` around each of the rising `seconds`."""
    first = 0
    for row in range(len(seconds)):
        while first + 4 < len(nodes) and nodes[first + 2] < seconds[row]:
            first += 1
        t0, t1, t2, t3 = nodes[first], nodes[first + 1], nodes[first + 2], nodes[first + 3]
        a, b, c, d = seconds[row] - t0, seconds[row] - t1, seconds[row] - t2, seconds[row] - t3
        w1 = a * c * d / ((t1 - t0) * (t1 - t2) * (t1 - t3))
        w2 = a * b * d / ((t2 - t0) * (t2 - t1) * (t2 - t3))
        w3 = a * b * c / ((t3 - t0) * (t3 - t1) * (t3 - t2))
        for column in range(values.shape[1]):
            base = values[first, column]
            change = w1 * (values[first + 1, column] - base) + w2 * (values[first + 2, column] - base)
            out[row, column] = base + change + w3 * (values[first + 3, column] - base)
