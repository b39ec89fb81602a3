"""The forward model that the simulator and every estimator share.

Brightness is B = Σ area · BRDF · (n·sun)(n·observer) over the lit and visible area, in m²/sr.

That is Rush's eq. 9, without the Sun's flux and the range.
"""

import math
from typing import NamedTuple

from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.reflectance import (
    BACK,
    FRONT,
    GRAZING,
    NORMAL,
    bisect,
    is_anisotropic,
    reflect,
    reflect_anisotropic,
)
from lcsim._kernels.shadows.shares import SHARE_ROWS, Shadows, fill_shares
from lcsim._kernels.simd.elementary import larger
from lcsim._kernels.simd.pack import LANES, Real, any_lane, lane_max, like, load, store, where
from lcsim._kernels.simd.rotations import attitude_matrix, small_turn
from lcsim._kernels.simd.tables import load_quaternion, load_vector, store_vector, vector_at
from lcsim._kernels.simd.vectors import Vector, cross, dot, plus, plus_scaled, scaled, transform, zero_vector
from lcsim.arrays import Floats

USUAL_MOST_STEPS = 256
COARSEST_STEP_SHARE = 1 / 8
"""An exposure gets more than the usual most steps if it would otherwise have under this share of those wanted."""
_MOST_EXPOSURE_RAD = 128.0
"""For an exposure of more turns than this, the mean of one turn stands for it."""


class Optics(NamedTuple):
    reflectors: Floats
    exposure: float
    """Seconds, centred on each sample's time."""
    steps_per_radian: float
    """How finely a turn during the exposure must be sampled to resolve the sharpest glint."""
    sun_disc: Floats
    """The points that stand for the Sun. Each row has two offsets from its centre, and a share of its light."""


@inlined
def _share(shares: Floats, reflectors: Floats, row: int, side: Real, part: int) -> Real:
    front, back = int(reflectors[row, FRONT]), max(int(reflectors[row, BACK]), 0)
    return where(
        side < 0.0, load(shares, SHARE_ROWS * back + part, 0), load(shares, SHARE_ROWS * front + part, 0)
    )


@inlined
def _under_point_source(
    reflectors: Floats, shadows: Shadows | None, sun: Vector, observer: Vector
) -> tuple[Real, Vector]:
    """The derivative is Hinks eq. 17, with the cross products taken once, outside the sum over facets."""
    bisector = bisect(sun, observer)
    total = like(0.0, sun[0])
    by_sun = by_observer = by_shadow = zero_vector(total)
    for row in range(len(reflectors)):
        normal = vector_at(reflectors, row, NORMAL)
        cos_sun, cos_observer = dot(normal, sun), dot(normal, observer)
        side = where(cos_sun < 0.0, -1.0, 1.0) if reflectors[row, BACK] >= 0 else like(1.0, total)
        cos_sun, cos_observer = side * cos_sun, side * cos_observer
        lit_and_seen = (cos_sun > 0.0) & (cos_observer > 0.0)
        if not any_lane(lit_and_seen):
            continue
        share = where(lit_and_seen, 1.0, 0.0)
        if shadows is not None:
            share = where(lit_and_seen, _share(shadows.shares, reflectors, row, side, 0), 0.0)
        cos_sun, cos_observer = larger(cos_sun, GRAZING), larger(cos_observer, GRAZING)
        if is_anisotropic(reflectors, row):
            reflection, by_bisector = reflect_anisotropic(reflectors, row, cos_sun, cos_observer, bisector)
            by_sun = plus_scaled(by_sun, by_bisector, share * bisector[1])
            by_observer = plus_scaled(by_observer, by_bisector, share * bisector[1])
        else:
            reflection = reflect(reflectors, row, cos_sun, cos_observer, bisector)
        total += share * reflection[0]
        by_sun = plus_scaled(by_sun, normal, side * share * reflection[1])
        by_observer = plus_scaled(by_observer, normal, side * share * reflection[2])
        if shadows is not None:
            share_by_turn = (
                _share(shadows.shares, reflectors, row, side, 1),
                _share(shadows.shares, reflectors, row, side, 2),
                _share(shadows.shares, reflectors, row, side, 3),
            )
            by_shadow = plus_scaled(by_shadow, share_by_turn, where(lit_and_seen, reflection[0], 0.0))
    return total, plus(plus(cross(by_sun, sun), cross(by_observer, observer)), by_shadow)


@inlined
def _on_the_disc(sun: Vector, observer: Vector, along: float, across: float) -> Vector:
    """The direction to a point that is so far from the Sun's centre, in and across the plane of the observer."""
    normal = cross(sun, observer)
    # With the Sun behind the observer there is no such plane, and any will do.
    is_in_line, skew = dot(normal, normal) < 1e-10, (sun[1] - 2.0 * sun[2], sun[2] - sun[0], sun[0] + sun[1])
    normal = plus_scaled(normal, cross(sun, skew), where(is_in_line, 1.0, 0.0))
    normal = scaled(normal, 1.0 / math.sqrt(dot(normal, normal)))
    centre = scaled(sun, math.sqrt(1.0 - along * along - across * across))
    return plus_scaled(plus_scaled(centre, cross(normal, sun), along), normal, across)


@inlined
def brightness(optics: Optics, shadows: Shadows | None, sun: Vector, observer: Vector) -> tuple[Real, Vector]:
    """B for packs of body-frame directions, and its derivative with respect to a small body-frame turn.

    Shadows are those of the Sun's centre.
    """
    if shadows is not None:
        fill_shares(shadows, sun, observer)
    total, disc = like(0.0, sun[0]), optics.sun_disc
    by_turn = zero_vector(total)
    for point in range(len(disc)):
        source = _on_the_disc(sun, observer, disc[point, 0], disc[point, 1]) if len(disc) > 1 else sun
        value, slope = _under_point_source(optics.reflectors, shadows, source, observer)
        total, by_turn = total + disc[point, 2] * value, plus_scaled(by_turn, slope, disc[point, 2])
    return total, by_turn


@inlined
def exposed_brightness(
    optics: Optics, shadows: Shadows | None, sun: Vector, observer: Vector, rate: Vector
) -> tuple[Real, Vector]:
    """`brightness` averaged over the exposure by the midpoint rule, with the rate and the view held constant."""
    steps = 1
    if optics.exposure > 0.0:
        widest = optics.exposure * math.sqrt(lane_max(dot(rate, rate)))
        wanted = (widest if widest < _MOST_EXPOSURE_RAD else _MOST_EXPOSURE_RAD) * optics.steps_per_radian
        steps = int(max(min(wanted + 1, USUAL_MOST_STEPS), wanted * COARSEST_STEP_SHARE))
    if steps > 1:
        turn = optics.exposure * math.sqrt(dot(rate, rate))
        rate = scaled(rate, where(turn > _MOST_EXPOSURE_RAD, math.tau / turn, 1.0))
        to_start = attitude_matrix(small_turn(scaled(rate, -0.5 * optics.exposure / steps)))
        for _ in range(steps - 1):
            sun, observer = transform(to_start, sun), transform(to_start, observer)
    total = like(0.0, sun[0])
    by_turn = zero_vector(total)
    for step in range(steps):
        if step > 0:
            onward = attitude_matrix(small_turn(scaled(rate, optics.exposure / steps)))
            sun, observer = transform(onward, sun), transform(onward, observer)
        value, slope = brightness(optics, shadows, sun, observer)
        total, by_turn = total + value, plus(by_turn, slope)
    return total * (1.0 / steps), scaled(by_turn, 1.0 / steps)


@inlined
def _sample_pack(
    optics: Optics, shadows: Shadows | None, motion: Floats, directions: Floats, column: int
) -> tuple[Real, Vector]:
    attitude = attitude_matrix(load_quaternion(motion, 0, column))
    sun = transform(attitude, load_vector(directions, 0, column))
    observer = transform(attitude, load_vector(directions, 3, column))
    return exposed_brightness(optics, shadows, sun, observer, load_vector(motion, 4, column))


@kernel
def light_curve(
    optics: Optics, shadows: Shadows | None, motion: Floats, directions: Floats, out: Floats
) -> None:
    """B into row 0 of `out`. Columns are samples, padded to whole packs.

    `motion` has rows for the quaternion and the body rate, and `directions` for the inertial unit vectors to
    the Sun and to the observer.
    """
    for column in range(0, out.shape[1], LANES):
        store(out, 0, column, _sample_pack(optics, shadows, motion, directions, column)[0])


@kernel
def light_curve_and_gradient(
    optics: Optics, shadows: Shadows | None, motion: Floats, directions: Floats, out: Floats
) -> None:
    """As `light_curve`, with the derivative with respect to a body-frame turn in rows 1 to 3."""
    for column in range(0, out.shape[1], LANES):
        value, by_turn = _sample_pack(optics, shadows, motion, directions, column)
        store(out, 0, column, value)
        store_vector(out, 1, column, by_turn)
