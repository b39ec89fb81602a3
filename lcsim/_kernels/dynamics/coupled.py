"""Orbit and attitude together, under gravity, sunlight and eddy currents, for a table with one body in each column.

The equations of motion are Linares (2012) eqs. 1, 5a and 5b, with the further forces of docs/sky.md.
"""

import math
from typing import NamedTuple, TypeAlias

from lcsim._kernels.constants import AU_M, EARTH_GM_M3_S2, EARTH_RADIUS_M
from lcsim._kernels.dynamics.attitude import MAX_STEPS, fastest, with_inverse
from lcsim._kernels.dynamics.gravity import gravity
from lcsim._kernels.dynamics.radiation import SOLAR_PRESSURE_PA, Surface, radiation_load, sunlit_fractions
from lcsim._kernels.dynamics.runge_kutta import runge_kutta
from lcsim._kernels.dynamics.third_bodies import SUN, ThirdBodies, place_of, with_third_bodies
from lcsim._kernels.dynamics.torques import Dipole, eddy_torque, gravity_gradient
from lcsim._kernels.jit import inlined, kernel, subroutine
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.pack import LANES, Real, load
from lcsim._kernels.simd.rotations import Quaternion, attitude_matrix, normalised
from lcsim._kernels.simd.tables import (
    column_at,
    load_matrix,
    load_quaternion,
    load_vector,
    store_quaternion,
    store_vector,
)
from lcsim._kernels.simd.vectors import (
    Vector,
    combine,
    cross,
    dot,
    minus,
    norm,
    plus,
    plus_scaled,
    scaled,
    transform,
)
from lcsim.arrays import Floats

# Rows of the bodies table. INERTIA is the three rows of the matrix, for a mass of 1 kg.
QUATERNION, RATE, POSITION, VELOCITY, PER_MASS, INERTIA, BODY_ROWS = 0, 4, 7, 10, 13, 14, 23
MOVING_ROWS = PER_MASS

_ORBIT_STEPS_PER_TURN_STEP = 25
"""Errors in an orbit build up far faster than in an attitude, so it is stepped through smaller angles."""
_STEPS_PER_LEG = 16
"""The length of a step is chosen again after so many, since a torque may have changed the rate."""
_SLOWED_TURNS_PER_ORBIT = 47.0
"""Enough for the torques to average over a turn."""
_SLOWED_STEPS_FACTOR = 5
"""A slowed gap may take so many times the usual limit, which is some years of a low orbit."""

State: TypeAlias = tuple[Quaternion, Vector, Vector, Vector]
"""Attitude, body rate, position and velocity."""


class Forces(NamedTuple):
    surface: Surface
    radiation_force: bool
    radiation_torque: bool
    """Whether sunlight acts on the orbit, and on the attitude."""
    zonal_degree: int
    pole: Vector
    third_bodies: ThirdBodies
    gravity_gradient: bool
    magnetic_tensor: Vector
    """Its diagonal, in S m⁴."""
    dipole: Dipole
    step_angle: float
    max_rate: float
    """A body that turns faster than this has blown up, and is not worth the steps."""
    most_steps_in_a_gap: float
    """Between two samples. Beyond it, `advance` slows the spin down."""


@inlined
def sunlight(position: Vector, sun: Vector, scratch: Floats) -> tuple[Vector, Real]:
    """The unit vector to the Sun, and its flux as a share of that in the open at 1 au."""
    to_sun = minus(sun, position)
    distance = norm(to_sun)
    per_distance = 1.0 / distance
    to_sun = scaled(to_sun, per_distance)
    nearness = AU_M * per_distance
    return to_sun, sunlit_fractions(position, to_sun, distance, scratch) * nearness * nearness


@inlined
def _slope(model: tuple, state: State, through: float) -> State:
    forces, shadows, sizes, column, per_mass, inertia, start, step, pace = model
    q, rate, position, velocity = state
    seconds, attitude = start + through * step, attitude_matrix(normalised(q))
    acceleration = gravity(position, forces.pole, forces.zonal_degree)
    acceleration = with_third_bodies(acceleration, position, forces.third_bodies, seconds)
    moment = scaled(cross(transform(inertia[0], rate), rate), pace)
    if forces.gravity_gradient:
        moment = plus(moment, gravity_gradient(inertia[0], attitude, position))
    if max(forces.magnetic_tensor) > 0.0:
        braking = eddy_torque(
            forces.magnetic_tensor, forces.dipole, seconds, attitude, rate, position, velocity
        )
        moment = plus_scaled(moment, braking, per_mass)
    if forces.radiation_force or forces.radiation_torque:
        to_sun, flux = sunlight(position, place_of(forces.third_bodies, SUN, seconds), forces.surface.scratch)
        force, torque = radiation_load(forces.surface, shadows, sizes, column, transform(attitude, to_sun))
        pressure_per_mass = SOLAR_PRESSURE_PA * flux * per_mass
        if forces.radiation_force:
            acceleration = plus_scaled(acceleration, combine(attitude, force), pressure_per_mass)
        if forces.radiation_torque:
            moment = plus_scaled(moment, torque, pressure_per_mass)
    turning = scaled(plus_scaled(cross(q[0], rate), rate, q[1]), 0.5 * pace), -0.5 * pace * dot(q[0], rate)
    return turning, transform(inertia[1], moment), velocity, acceleration


@inlined
def _moved(state: State, change: State, seconds: float) -> State:
    return (
        (plus_scaled(state[0][0], change[0][0], seconds), state[0][1] + change[0][1] * seconds),
        plus_scaled(state[1], change[1], seconds),
        plus_scaled(state[2], change[2], seconds),
        plus_scaled(state[3], change[3], seconds),
    )


_step = runge_kutta(_slope, _moved)


@inlined
def _integrate(
    forces: Forces,
    shadows: Shadows | None,
    bodies: Floats,
    sizes: Floats,
    column: int,
    start: float,
    step: float,
    steps: int,
    pace: float,
) -> None:
    per_mass = load(bodies, PER_MASS, column)
    inertia = with_inverse(load_matrix(bodies, INERTIA, column))
    q, rate = load_quaternion(bodies, QUATERNION, column), load_vector(bodies, RATE, column)
    state = q, rate, load_vector(bodies, POSITION, column), load_vector(bodies, VELOCITY, column)
    for taken in range(steps):
        model = forces, shadows, sizes, column, per_mass, inertia, start + taken * step, step, pace
        state = _step(model, state, step)[0]
    store_quaternion(bodies, QUATERNION, column, normalised(state[0]))
    store_vector(bodies, RATE, column, state[1])
    store_vector(bodies, POSITION, column, state[2])
    store_vector(bodies, VELOCITY, column, state[3])


@inlined
def _steps_per_second(forces: Forces, bodies: Floats, is_slowed: bool) -> tuple[float, float]:
    """With the share of its own pace at which the body then turns."""
    radius = max(norm(column_at(bodies, POSITION, 0)), EARTH_RADIUS_M)
    rate = 0.0
    for column in range(0, bodies.shape[1], LANES):
        rate = max(rate, fastest(load_vector(bodies, RATE, column)))
    if rate > forces.max_rate:
        return math.inf, 1.0
    orbital_rate = math.sqrt(EARTH_GM_M3_S2 / radius**3)
    pace = min(_SLOWED_TURNS_PER_ORBIT * orbital_rate / max(rate, 1e-300), 1.0) if is_slowed else 1.0
    return max(pace * rate, _ORBIT_STEPS_PER_TURN_STEP * orbital_rate) / forces.step_angle, pace


@subroutine
def advance(
    forces: Forces, shadows: Shadows | None, bodies: Floats, sizes: Floats, start: float, end: float
) -> bool:
    """Move every body from second `start` to `end`, which may be earlier. False if that needs too many steps.

    All take the same steps, so that differences between them hold no truncation error of their own.

    Across a very long gap the body turns more slowly than its rate says, while every torque acts in full. What a torque
    does over many turns does not depend on how fast they go by, so only the phase is lost.
    """
    is_slowed = abs(end - start) * _steps_per_second(forces, bodies, False)[0] > forces.most_steps_in_a_gap
    while start != end:
        per_second, pace = _steps_per_second(forces, bodies, is_slowed)
        wanted = abs(end - start) * per_second
        if not wanted < MAX_STEPS * (_SLOWED_STEPS_FACTOR if is_slowed else 1):
            return False
        steps = int(wanted) + 1
        step = (end - start) / steps
        for column in range(0, bodies.shape[1], LANES):
            _integrate(forces, shadows, bodies, sizes, column, start, step, min(steps, _STEPS_PER_LEG), pace)
        start = end if steps <= _STEPS_PER_LEG else start + _STEPS_PER_LEG * step
    return True


@kernel
def propagate_coupled(
    forces: Forces,
    shadows: Shadows | None,
    bodies: Floats,
    sizes: Floats,
    start: float,
    seconds: Floats,
    out: Floats,
) -> bool:
    """Fill a row of `out` with the first body's moving rows at each of `seconds` in turn."""
    for sample in range(len(seconds)):
        if not advance(forces, shadows, bodies, sizes, start, seconds[sample]):
            return False
        start = seconds[sample]
        for row in range(MOVING_ROWS):
            out[sample, row] = bodies[row, 0]
    return True


@kernel
def unit_radiation_load(surface: Surface, shadows: Shadows | None, sizes: Floats, suns: Floats) -> None:
    """Overwrite the six rows of `suns`, which start with body-frame Sun directions, with force and torque."""
    for column in range(0, suns.shape[1], LANES):
        force, torque = radiation_load(surface, shadows, sizes, 0, load_vector(suns, 0, column))
        store_vector(suns, 0, column, force)
        store_vector(suns, 3, column, torque)
