"""The push and the twist of sunlight on flat facets (Linares et al. 2012, eqs. 10 to 12, with cos θ for cos²θ)."""

from typing import NamedTuple

from lcsim._kernels.constants import EARTH_RADIUS_M, LIGHT_SPEED_M_S
from lcsim._kernels.jit import inlined, subroutine
from lcsim._kernels.optics.sightlines import sunlit_fraction
from lcsim._kernels.shadows.clipping import NORMAL as OUTLINE_NORMAL
from lcsim._kernels.shadows.clipping import ORIGIN, open_region
from lcsim._kernels.shadows.shares import EXACT, FACET, SHARE_ROWS, Shadows, fill_shares
from lcsim._kernels.simd.elementary import larger, smaller
from lcsim._kernels.simd.pack import LANES, Real, any_lane, lane, like, load
from lcsim._kernels.simd.tables import load_vector, vector_at
from lcsim._kernels.simd.vectors import (
    Vector,
    cross,
    dot,
    minus,
    plus,
    plus_scaled,
    scaled,
    vector_in_lane,
    zero_vector,
)
from lcsim.arrays import Floats

SOLAR_PRESSURE_PA = 1367.0 / LIGHT_SPEED_M_S
"""At 1 au, on a black surface that faces the Sun."""

# Columns of the facet table. LEVER runs from the centre of mass to the facet's centroid.
NORMAL, LEVER, SPECULAR, FACET_COLUMNS = 0, 3, 6, 7

# Each facet's rows of the sizes table, which has a column for each lane.
AREA, ALBEDO_AREA, SIZE_ROWS = range(3)


class Surface(NamedTuple):
    facets: Floats
    emissivity: float
    """The share of absorbed light that the lit face gives off again at once, as diffuse heat."""
    scratch: Floats
    """One pack."""


@inlined
def sunlit_fractions(position: Vector, to_sun: Vector, sun_distance: Real, scratch: Floats) -> Real:
    """`sunlit_fraction` for packs."""
    sunward = dot(position, to_sun)
    squared = dot(position, position)
    near_the_shadow = squared - sunward * sunward < 1.1 * EARTH_RADIUS_M**2 + 5e-4 * squared
    if not any_lane(near_the_shadow & (sunward < 0.1 * EARTH_RADIUS_M)):
        return like(1.0, sunward)
    for index in range(LANES):
        scratch[0, index] = sunlit_fraction(
            vector_in_lane(position, index), vector_in_lane(to_sun, index), lane(sun_distance, index)
        )
    return load(scratch, 0, 0)


@subroutine
def _clip_sunlight(shadows: Shadows, index: int, sun: Vector) -> None:
    occluders = shadows.occluders
    for facet in shadows.shaded[:, FACET]:
        if dot(vector_at(occluders.facets, facet, OUTLINE_NORMAL), sun) > 1e-12:
            share, _, centroid = open_region(occluders, facet, sun, sun)
            shift = minus(centroid, vector_at(occluders.facets, facet, ORIGIN))
            shadows.shares[SHARE_ROWS * facet, index] = share
            for axis in range(3):
                shadows.shares[SHARE_ROWS * facet + 1 + axis, index] = shift[axis]


@inlined
def _fill_lit_regions(shadows: Shadows, sun: Vector) -> None:
    """Each facet's lit share and, below it, how far the lit part's centroid lies from the facet's.

    Only exact shadows know the second; the other methods leave it zero.
    """
    if shadows.method != EXACT:
        fill_shares(shadows, sun, sun)
        return
    for index in range(LANES):
        if index > 0 and vector_in_lane(sun, index) == vector_in_lane(sun, index - 1):
            for row in range(len(shadows.shares)):
                shadows.shares[row, index] = shadows.shares[row, index - 1]
        else:
            _clip_sunlight(shadows, index, vector_in_lane(sun, index))


@inlined
def radiation_load(
    surface: Surface, shadows: Shadows | None, sizes: Floats, column: int, sun: Vector
) -> tuple[Vector, Vector]:
    """Body-frame force, and torque about the centre of mass, for unit pressure from the body-frame `sun`."""
    if shadows is not None:
        _fill_lit_regions(shadows, sun)
    force = torque = zero_vector(sun[0])
    for facet in range(len(surface.facets)):
        normal = vector_at(surface.facets, facet, NORMAL)
        cosine = larger(dot(normal, sun), 0.0)
        if not any_lane(cosine > 0.0):
            continue
        area = load(sizes, SIZE_ROWS * facet + AREA, column)
        mirrored = surface.facets[facet, SPECULAR] * area
        stopped = area - mirrored
        scattered = smaller(load(sizes, SIZE_ROWS * facet + ALBEDO_AREA, column), stopped)
        diffuse = scattered + surface.emissivity * (stopped - scattered)
        push = plus_scaled(scaled(sun, stopped), normal, (2 / 3) * diffuse + 2.0 * mirrored * cosine)
        lever = plus(zero_vector(cosine), vector_at(surface.facets, facet, LEVER))
        if shadows is not None:
            cosine = cosine * load(shadows.shares, SHARE_ROWS * facet, 0)
            lever = plus(lever, load_vector(shadows.shares, SHARE_ROWS * facet + 1, 0))
        push = scaled(push, -cosine)
        force, torque = plus(force, push), plus(torque, cross(lever, push))
    return force, torque
