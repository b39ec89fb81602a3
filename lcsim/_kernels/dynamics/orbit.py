"""Runge-Kutta steps of an orbit under zonal gravity and drag in air that turns with the Earth."""

import math
from typing import NamedTuple, TypeAlias

from lcsim._kernels.constants import EARTH_RADIUS_M
from lcsim._kernels.dynamics.gravity import gravity
from lcsim._kernels.jit import inlined, kernel, subroutine
from lcsim._kernels.simd.vectors import Vector, cross, dot, norm, plus, plus_scaled, vector_at
from lcsim.arrays import Floats

FLATTENING = 1 / 298.257223563
CEILING_M = 1_000e3
"""There is no drag above this height."""

SECONDS, POSITION, VELOCITY, HEIGHT, PATH_COLUMNS = 0, 1, 4, 7, 8
"""The columns of a path, which has a row for each step."""

Resistance: TypeAlias = tuple[float, float, float]
"""½ρ·Cd·A/m at a reference height, that height, and the slope of log density with height."""
_VACUUM = (0.0, 0.0, 0.0)


class Earth(NamedTuple):
    pole: Vector
    rate: float
    degree: int


@inlined
def _height(position: Vector, pole: Vector) -> float:
    """Above the ellipsoid, to first order in its flattening: within 30 m."""
    radius = norm(position)
    return radius - EARTH_RADIUS_M * (1.0 - FLATTENING * (dot(position, pole) / radius) ** 2)


@subroutine
def _acceleration(earth: Earth, air: Resistance, position: Vector, velocity: Vector) -> Vector:
    pull = gravity(position, earth.pole, earth.degree)
    resistance, reference_height, slope = air
    height = _height(position, earth.pole)
    if resistance == 0.0 or height >= CEILING_M:
        return pull
    through_air = plus_scaled(velocity, cross(earth.pole, position), -earth.rate)
    resistance *= math.exp(slope * (height - reference_height))
    return plus_scaled(pull, through_air, -resistance * norm(through_air))


@subroutine
def _step(
    earth: Earth, air: tuple[Resistance, Resistance, Resistance], seconds: float, path: Floats, row: int
) -> None:
    """Fill the row after `row`. `air` is that of the step's start, middle and end."""
    position, v1, half = vector_at(path, row, POSITION), vector_at(path, row, VELOCITY), 0.5 * seconds
    a1 = _acceleration(earth, air[0], position, v1)
    v2 = plus_scaled(v1, a1, half)
    a2 = _acceleration(earth, air[1], plus_scaled(position, v1, half), v2)
    v3 = plus_scaled(v1, a2, half)
    a3 = _acceleration(earth, air[1], plus_scaled(position, v2, half), v3)
    v4 = plus_scaled(v1, a3, seconds)
    a4 = _acceleration(earth, air[2], plus_scaled(position, v3, seconds), v4)
    position = plus_scaled(position, plus_scaled(plus(v1, v4), plus(v2, v3), 2.0), seconds / 6.0)
    velocity = plus_scaled(v1, plus_scaled(plus(a1, a4), plus(a2, a3), 2.0), seconds / 6.0)
    path[row + 1, SECONDS], path[row + 1, HEIGHT] = (
        path[row, SECONDS] + seconds,
        _height(position, earth.pole),
    )
    for axis in range(3):
        path[row + 1, POSITION + axis], path[row + 1, VELOCITY + axis] = position[axis], velocity[axis]


@kernel
def coast(earth: Earth, step: float, end: float, low: float, high: float, path: Floats) -> int:
    """Go on from the first row without drag, and return the number of rows filled.

    It stops at `end`, when `path` is full, or after the first step that ends outside the heights `low` to
    `high`. `step` is that at the Earth's surface, and grows with the local orbital period.
    """
    path[0, HEIGHT] = _height(vector_at(path, 0, POSITION), earth.pole)
    for row in range(len(path) - 1):
        left = end - path[row, SECONDS]
        seconds = step * (norm(vector_at(path, row, POSITION)) / EARTH_RADIUS_M) ** 1.5
        _step(earth, (_VACUUM, _VACUUM, _VACUUM), min(seconds, left), path, row)
        if left <= seconds or not low <= path[row + 1, HEIGHT] <= high:
            return row + 2
    return len(path)


@kernel
def fly(earth: Earth, step: float, air: Floats, path: Floats) -> None:
    """Fill `path` from its first row in equal steps. `air` has a `Resistance` for every half step."""
    for row in range(len(path) - 1):
        along = vector_at(air, 2 * row, 0), vector_at(air, 2 * row + 1, 0), vector_at(air, 2 * row + 2, 0)
        _step(earth, along, step, path, row)


@kernel
def fill_heights(positions: Floats, pole: Vector, heights: Floats) -> None:
    for row in range(len(heights)):
        heights[row] = _height(vector_at(positions, row, 0), pole)
