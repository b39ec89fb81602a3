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

MAX_EXPOSURE_STEPS = 256
_MOST_EXPOSURE_RAD = 128.0
"""The steps could not resolve an exposure of more turns than this, so the mean of one turn stands for it."""


class Optics(NamedTuple):
    reflectors: Floats
    exposure: float
    """Seconds, centred on each sample's time."""
    steps_per_radian: float
    """How finely a turn during the exposure must be sampled to resolve the sharpest glint."""


@inlined
def _share(shares: Floats, reflectors: Floats, row: int, side: Real, part: int) -> Real:
    front, back = int(reflectors[row, FRONT]), max(int(reflectors[row, BACK]), 0)
    return where(
        side < 0.0, load(shares, SHARE_ROWS * back + part, 0), load(shares, SHARE_ROWS * front + part, 0)
    )


@inlined
def brightness(
    reflectors: Floats, shadows: Shadows | None, sun: Vector, observer: Vector
) -> tuple[Real, Vector]:
    """B for packs of body-frame directions, and its derivative with respect to a small body-frame turn.

    The derivative is Hinks eq. 17, with the cross products taken once, outside the sum over facets.
    """
    if shadows is not None:
        fill_shares(shadows, sun, observer)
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
def exposed_brightness(
    optics: Optics, shadows: Shadows | None, sun: Vector, observer: Vector, rate: Vector
) -> tuple[Real, Vector]:
    """`brightness` averaged over the exposure by the midpoint rule, with the rate held constant."""
    steps = 1
    if optics.exposure > 0.0:
        wanted = optics.exposure * math.sqrt(lane_max(dot(rate, rate))) * optics.steps_per_radian
        steps = int(wanted) + 1 if wanted < MAX_EXPOSURE_STEPS else MAX_EXPOSURE_STEPS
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
        value, slope = brightness(optics.reflectors, shadows, sun, observer)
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
