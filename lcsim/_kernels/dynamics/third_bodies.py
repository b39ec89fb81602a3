"""The Sun and the Moon: where they are, and how their pull on an object differs from that on the Earth.

For a body at b and an object at r, that is GM ((b - r) / |b - r|³ - b / |b|³).
"""

from typing import NamedTuple

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, minus, norm, plus_scaled
from lcsim.arrays import Floats

SUN, MOON = 0, 3
"""Columns of the table of places."""


class ThirdBodies(NamedTuple):
    places: Floats
    """Geocentric positions, every `spacing` seconds from second `start`."""
    start: float
    spacing: float
    sun_gm: float
    moon_gm: float
    """Zero for one whose pull is left out."""


@inlined
def place_of(bodies: ThirdBodies, column: int, seconds: float) -> Vector:
    along = (seconds - bodies.start) / bodies.spacing
    node = min(max(int(along), 0), len(bodies.places) - 2)
    before = vector_at(bodies.places, node, column)
    return plus_scaled(before, minus(vector_at(bodies.places, node + 1, column), before), along - node)


@inlined
def _with_tide(acceleration: Vector, position: Vector, body: Vector, gm: float) -> Vector:
    apart = minus(body, position)
    distance, from_earth = norm(apart), norm(body)
    pulled = plus_scaled(acceleration, apart, gm / (distance * distance * distance))
    return plus_scaled(pulled, body, -gm / (from_earth * from_earth * from_earth))


@inlined
def with_third_bodies(acceleration: Vector, position: Vector, bodies: ThirdBodies, seconds: float) -> Vector:
    if bodies.sun_gm > 0.0:
        acceleration = _with_tide(acceleration, position, place_of(bodies, SUN, seconds), bodies.sun_gm)
    if bodies.moon_gm > 0.0:
        acceleration = _with_tide(acceleration, position, place_of(bodies, MOON, seconds), bodies.moon_gm)
    return acceleration
