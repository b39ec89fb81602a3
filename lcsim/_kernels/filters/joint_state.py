"""The joint filter's sigma points as rigid bodies, and what each of those would show a telescope.

The attitude state is a small turn from a reference quaternion, in generalised Rodrigues parameters with
a = 1 and f = 4. Each constant is a change from its first guess: a turn for the principal axes, and the
logarithm of a factor for the rest, which keeps them positive.

The conversions to and from quaternions are Linares (2012) eqs. 30 to 35.
"""

from typing import NamedTuple

from lcsim._kernels.dynamics import coupled
from lcsim._kernels.dynamics.radiation import ALBEDO_AREA, AREA, SIZE_ROWS
from lcsim._kernels.jit import inlined
from lcsim._kernels.optics.brightness import Optics, exposed_brightness
from lcsim._kernels.shadows.shares import SHARE_ROWS, Shadows, fill_shares
from lcsim._kernels.simd.elementary import exp, smaller
from lcsim._kernels.simd.pack import Real, like, load, store, where
from lcsim._kernels.simd.rotations import Quaternion, attitude_matrix, from_mrp, product, to_mrp
from lcsim._kernels.simd.tables import load_quaternion, load_vector, store_quaternion, store_vector
from lcsim._kernels.simd.vectors import Vector, combine, scaled, zero_vector
from lcsim.arrays import Floats, Ints

TURN, RATE = 0, 3
ABSENT = -1
_LARGEST_LOGARITHM = 50.0


class Layout(NamedTuple):
    """The first row of each block of states after the attitude and rate, or ABSENT."""

    orbit: int
    inertia: int
    principal_axes: int
    mass: int
    albedo_area: int
    area: int
    albedo: int


class Constants(NamedTuple):
    """The first guess of everything that does not change."""

    moments: Vector
    """In kg m². Their sum is held as the ratios change."""
    principal_axes: Quaternion
    mass: float
    sizes: Floats


@inlined
def turned(q: Quaternion, parameters: Vector) -> Quaternion:
    return product(q, from_mrp(scaled(parameters, 0.25)))


@inlined
def grp_between(reference: Quaternion, q: Quaternion) -> Vector:
    """The inverse of `turned`, by the shorter way round."""
    vector, scalar = product((scaled(reference[0], -1.0), reference[1]), q)
    sign = where(scalar < 0.0, -1.0, 1.0)
    return scaled(to_mrp((scaled(vector, sign), scalar * sign)), 4.0)


@inlined
def _change(points: Floats, block: int, index: int, column: int) -> Real:
    return like(0.0, load(points, 0, column)) if block == ABSENT else load(points, block + index, column)


@inlined
def _factor(logarithm: Real) -> Real:
    return exp(smaller(logarithm, _LARGEST_LOGARITHM))


@inlined
def _store_inertia(layout: Layout, constants: Constants, points: Floats, column: int, bodies: Floats) -> None:
    first, second, third = constants.moments
    varied = (
        like(first, load(points, 0, column)),
        second * _factor(_change(points, layout.inertia, 0, column)),
        third * _factor(_change(points, layout.inertia, 1, column)),
    )
    per_mass = load(bodies, coupled.PER_MASS, column)
    moments = scaled(varied, per_mass * (first + second + third) / (varied[0] + varied[1] + varied[2]))
    tilt = zero_vector(varied[0])
    if layout.principal_axes != ABSENT:
        tilt = load_vector(points, layout.principal_axes, column)
    axes = attitude_matrix(turned(constants.principal_axes, tilt))
    for row in range(3):
        weights = moments[0] * axes[0][row], moments[1] * axes[1][row], moments[2] * axes[2][row]
        store_vector(bodies, coupled.INERTIA + 3 * row, column, combine(axes, weights))


@inlined
def _store_sizes(layout: Layout, constants: Constants, points: Floats, column: int, sizes: Floats) -> None:
    """Albedo-area is albedo times area, so any two give the third. Given one, the albedo or the area holds."""
    for facet in range(len(sizes) // SIZE_ROWS):
        area, albedo = (
            _change(points, layout.area, facet, column),
            _change(points, layout.albedo, facet, column),
        )
        albedo_area = area + albedo
        if layout.albedo_area != ABSENT:
            albedo_area = _change(points, layout.albedo_area, facet, column)
            if layout.area == ABSENT:
                area = albedo_area - albedo
        row = SIZE_ROWS * facet
        store(sizes, row + AREA, column, constants.sizes[row + AREA] * _factor(area))
        store(sizes, row + ALBEDO_AREA, column, constants.sizes[row + ALBEDO_AREA] * _factor(albedo_area))


@inlined
def points_to_bodies(
    layout: Layout,
    constants: Constants,
    reference: Quaternion,
    points: Floats,
    column: int,
    bodies: Floats,
    sizes: Floats,
) -> None:
    store_quaternion(bodies, coupled.QUATERNION, column, turned(reference, load_vector(points, TURN, column)))
    store_vector(bodies, coupled.RATE, column, load_vector(points, RATE, column))
    if layout.orbit != ABSENT:
        for row in range(6):
            store(bodies, coupled.POSITION + row, column, load(points, layout.orbit + row, column))
    per_mass = _factor(-_change(points, layout.mass, 0, column)) / constants.mass
    store(bodies, coupled.PER_MASS, column, per_mass)
    _store_inertia(layout, constants, points, column, bodies)
    if max(layout.albedo_area, layout.area, layout.albedo) != ABSENT:
        _store_sizes(layout, constants, points, column, sizes)


@inlined
def bodies_to_points(
    layout: Layout, reference: Quaternion, bodies: Floats, column: int, points: Floats
) -> None:
    turn = grp_between(reference, load_quaternion(bodies, coupled.QUATERNION, column))
    store_vector(points, TURN, column, turn)
    store_vector(points, RATE, column, load_vector(bodies, coupled.RATE, column))
    if layout.orbit != ABSENT:
        for row in range(6):
            store(points, layout.orbit + row, column, load(bodies, coupled.POSITION + row, column))


@inlined
def sized_brightness(
    optics: Optics,
    size_rows: Ints,
    shadows: Shadows | None,
    sizes: Floats,
    column: int,
    sun: Vector,
    observer: Vector,
    rate: Vector,
) -> Real:
    """B where each reflector has unit size, and each lane scales it by the row of `sizes` in `size_rows`.

    Shadows are those of the middle of the exposure.
    """
    if shadows is not None:
        fill_shares(shadows, sun, observer)
    total = like(0.0, sun[0])
    for row in range(len(size_rows)):
        size = load(sizes, size_rows[row], column)
        if shadows is not None:
            size = size * load(shadows.shares, SHARE_ROWS * (size_rows[row] // SIZE_ROWS), 0)
        alone = Optics(
            optics.reflectors[row : row + 1], optics.exposure, optics.steps_per_radian, optics.sun_disc
        )
        total += size * exposed_brightness(alone, None, sun, observer, rate)[0]
    return total
