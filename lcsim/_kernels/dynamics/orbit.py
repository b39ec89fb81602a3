"""Runge-Kutta steps of an orbit under gravity and drag in air that turns with the Earth.

The drag is Mehta's eq. 1: -½ ρ (Cd A / m) |v| v, for the velocity v through the air.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from lcsim._kernels.constants import EARTH_RADIUS_M
from lcsim._kernels.dynamics.gravity import gravity
from lcsim._kernels.dynamics.runge_kutta import runge_kutta
from lcsim._kernels.dynamics.third_bodies import ThirdBodies, with_third_bodies
from lcsim._kernels.jit import inlined, kernel, subroutine
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, cross, dot, norm, plus_scaled
from lcsim.arrays import Floats

FLATTENING = 1 / 298.257223563
CEILING_M = 1_000e3
"""There is no drag above this height."""

SECONDS, POSITION, VELOCITY, HEIGHT, PATH_COLUMNS = 0, 1, 4, 7, 8
"""The columns of a path, which has a row for each step."""

Resistance: TypeAlias = tuple[float, float, float]
"""½ρ·Cd·A/m at a reference height, that height, and the slope of log density with height."""
Air: TypeAlias = tuple[Resistance, Resistance, Resistance]
"""At a step's start, middle and end."""
State: TypeAlias = tuple[Vector, Vector]
_VACUUM = (0.0, 0.0, 0.0)


class Earth(NamedTuple):
    pole: Vector
    rate: float
    degree: int
    third_bodies: ThirdBodies = ThirdBodies(np.zeros((2, 6)), 0.0, 1.0, 0.0, 0.0)


@inlined
def _height(position: Vector, pole: Vector) -> float:
    """Above the ellipsoid, to first order in its flattening: within 30 m."""
    radius = norm(position)
    return radius - EARTH_RADIUS_M * (1.0 - FLATTENING * (dot(position, pole) / radius) ** 2)


@subroutine
def _acceleration(
    earth: Earth, air: Resistance, seconds: float, position: Vector, velocity: Vector
) -> Vector:
    pull = with_third_bodies(
        gravity(position, earth.pole, earth.degree), position, earth.third_bodies, seconds
    )
    resistance, reference_height, slope = air
    height = _height(position, earth.pole)
    if resistance == 0.0 or height >= CEILING_M:
        return pull
    through_air = plus_scaled(velocity, cross(earth.pole, position), -earth.rate)
    resistance *= math.exp(slope * (height - reference_height))
    return plus_scaled(pull, through_air, -resistance * norm(through_air))


@inlined
def _slope(model: tuple[Earth, Air, float, float], state: State, through: float) -> State:
    earth, air, start, step = model
    return state[1], _acceleration(earth, air[int(2.0 * through)], start + through * step, state[0], state[1])


@inlined
def _moved(state: State, slope: State, seconds: float) -> State:
    return plus_scaled(state[0], slope[0], seconds), plus_scaled(state[1], slope[1], seconds)


_orbit_step = runge_kutta(_slope, _moved)


@subroutine
def _step(earth: Earth, air: Air, seconds: float, path: Floats, row: int) -> None:
    """Fill the row after `row`."""
    state = vector_at(path, row, POSITION), vector_at(path, row, VELOCITY)
    position, velocity = _orbit_step((earth, air, path[row, SECONDS], seconds), state, seconds)[0]
    path[row + 1, SECONDS] = path[row, SECONDS] + seconds
    path[row + 1, HEIGHT] = _height(position, earth.pole)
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


@kernel
def fill_gravity(earth: Earth, positions: Floats, out: Floats) -> None:
    for row in range(len(out)):
        out[row, 0], out[row, 1], out[row, 2] = gravity(
            vector_at(positions, row, 0), earth.pole, earth.degree
        )
