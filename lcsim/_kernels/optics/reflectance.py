"""What one flat facet sends to the observer, and how that changes as the facet turns.

Each model returns a `Reflection`: area · BRDF · (n·sun)(n·observer), then its derivatives with respect to
n·sun and n·observer. A caller that ignores the derivatives does not pay for them.

docs/models.md gives the formula of each model.
"""

import math
from typing import TypeAlias

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.elementary import TINY, exp, larger, log, power, smaller
from lcsim._kernels.simd.pack import Real, like, where
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, cross, dot, plus, plus_scaled, scaled
from lcsim.arrays import Floats

ASHIKHMIN_SHIRLEY, LAMBERT, BLINN_PHONG, COOK_TORRANCE, GGX, LOBES = range(6)

LOBE_COUNT = 6
"""The model LOBES mixes (n·h) to the powers 1, 4, 16 and so on."""
_MASKING_COSINE = 0.15
GRAZING = 1e-9
"""Cosines are held above this, so that a lane whose facet is unlit divides by no zero."""

# Columns of the reflector table. MATTE and GLOSS are the constant factors of the diffuse and specular
# terms, times the area. One row stands for facet FRONT and, if BACK is not negative, for an equal facet
# that faces the opposite way: at most one of the two is lit.
NORMAL, TANGENT = 0, 3
MODEL, MATTE, GLOSS, SPECULAR, LOBE_U, LOBE_V, FRONT, BACK, MIXTURE = range(6, 15)
REFLECTOR_COLUMNS = MIXTURE + LOBE_COUNT
# LOBES has its peaks from MIXTURE on, and its matte and glossy slopes with phase in SPECULAR and LOBE_U.

Reflection: TypeAlias = tuple[Real, Real, Real]
Bisector: TypeAlias = tuple[Vector, Real, Real]
"""The unit vector h between Sun and observer, 1 / |sun + observer|, and Schlick's (1 - sun·h)⁵."""


@inlined
def bisect(sun: Vector, observer: Vector) -> Bisector:
    between = plus(sun, observer)
    length = math.sqrt(dot(between, between) + 1e-12 * 1e-12)
    per_length = 1.0 / length
    glancing = 1.0 - 0.5 * length
    squared = glancing * glancing
    return scaled(between, per_length), per_length, squared * squared * glancing


@inlined
def _fresnel(specular: float, bisector: Bisector) -> Real:
    return specular + (1.0 - specular) * bisector[2]


@inlined
def _coupled_diffuse(cosine: Real) -> tuple[Real, Real]:
    """cosine · (1 - (1 - cosine/2)⁵), and its derivative."""
    rest = 1.0 - 0.5 * cosine
    fourth = (rest * rest) * (rest * rest)
    transmitted = 1.0 - fourth * rest
    return cosine * transmitted, transmitted + 2.5 * cosine * fourth


@inlined
def _ashikhmin_shirley(
    table: Floats, row: int, cos_sun: Real, cos_observer: Real, lobe: Real, exponent: Real, bisector: Bisector
) -> tuple[Reflection, Real]:
    """Hinks eqs. 6-13, given the lobe (n·h)^exponent. Also returns the specular part alone."""
    both, total = cos_sun * cos_observer, cos_sun + cos_observer
    shared = 1.0 / (total * (total - both))  # one division gives both reciprocals
    per_masking, per_total = shared * total, shared * (total - both)
    peak = table[row, GLOSS] * _fresnel(table[row, SPECULAR], bisector) * lobe * per_masking
    value = gloss = peak * both
    lobe_slope = gloss * exponent * per_total
    by_sun = lobe_slope + peak * per_masking * cos_observer * cos_observer
    by_observer = lobe_slope + peak * per_masking * cos_sun * cos_sun
    matte = table[row, MATTE]
    if matte != 0.0:
        entering, entering_slope = _coupled_diffuse(cos_sun)
        leaving, leaving_slope = _coupled_diffuse(cos_observer)
        value += matte * entering * leaving
        by_sun += matte * entering_slope * leaving
        by_observer += matte * entering * leaving_slope
    return (value, by_sun, by_observer), gloss


@inlined
def _lambert(table: Floats, row: int, cos_sun: Real, cos_observer: Real) -> Reflection:
    matte = table[row, MATTE]
    return matte * cos_sun * cos_observer, matte * cos_observer, matte * cos_sun


@inlined
def _blinn_phong(table: Floats, row: int, cos_sun: Real, cos_observer: Real, cos_half: Real) -> Reflection:
    peak = table[row, GLOSS] * power(cos_half, table[row, LOBE_U])
    value = peak * cos_sun * cos_observer
    lobe_slope = value * table[row, LOBE_U] / (cos_sun + cos_observer)
    return value, lobe_slope + peak * cos_observer, lobe_slope + peak * cos_sun


@inlined
def _cook_torrance(
    table: Floats, row: int, cos_sun: Real, cos_observer: Real, cos_half: Real, bisector: Bisector
) -> Reflection:
    """Beckmann's distribution of slopes, with 1 / roughness² in LOBE_U, and V-groove masking."""
    secant_squared = 1.0 / larger(cos_half * cos_half, 1e-6)
    slopes = exp((1.0 - secant_squared) * table[row, LOBE_U]) * secant_squared * secant_squared
    unmasked = table[row, GLOSS] * _fresnel(table[row, SPECULAR], bisector) * slopes
    groove = 4.0 * cos_half * bisector[1]
    masking = groove * smaller(cos_sun, cos_observer)
    masked = masking < 1.0
    value = unmasked * where(masked, masking, 1.0)
    steepness = 2.0 * table[row, LOBE_U] * secant_squared - where(masked, 3.0, 4.0)
    lobe_slope = value * steepness / (cos_sun + cos_observer)
    sun_is_lower = cos_sun < cos_observer
    by_sun = lobe_slope + where(masked & sun_is_lower, unmasked * groove, 0.0)
    by_observer = lobe_slope + where(masked & ~sun_is_lower, unmasked * groove, 0.0)
    return value, by_sun, by_observer


@inlined
def _smith_masking(cosine: Real, width_squared: float) -> tuple[Real, Real]:
    """The share of GGX's microfacets that is not hidden, and the derivative of its logarithm."""
    root = math.sqrt(width_squared + (1.0 - width_squared) * cosine * cosine)
    per_sum = 1.0 / (cosine + root)
    return 2.0 * cosine * per_sum, width_squared * per_sum / (cosine * root)


@inlined
def _ggx(
    table: Floats, row: int, cos_sun: Real, cos_observer: Real, cos_half: Real, bisector: Bisector
) -> Reflection:
    """Trowbridge and Reitz's distribution of slopes, with 1 / roughness² in LOBE_U, and Smith's masking."""
    width_squared = 1.0 / table[row, LOBE_U]
    per_spread = 1.0 / larger(1.0 - cos_half * cos_half * (1.0 - width_squared), min(width_squared, 1.0))
    lit, lit_slope = _smith_masking(cos_sun, width_squared)
    seen, seen_slope = _smith_masking(cos_observer, width_squared)
    value = (
        table[row, GLOSS] * _fresnel(table[row, SPECULAR], bisector) * per_spread * per_spread * lit * seen
    )
    lobe_slope = 4.0 * (1.0 - width_squared) * cos_half * per_spread * bisector[1]
    return value, value * (lobe_slope + lit_slope), value * (lobe_slope + seen_slope)


@inlined
def lobe_masking(cos_sun: Real, cos_observer: Real) -> Reflection:
    """What dims every lobe towards grazing, then the derivatives of its logarithm."""
    per_sun = 1.0 / (cos_sun * (cos_sun + _MASKING_COSINE))
    per_observer = 1.0 / (cos_observer * (cos_observer + _MASKING_COSINE))
    both = cos_sun * cos_observer
    return both * per_sun * both * per_observer, _MASKING_COSINE * per_sun, _MASKING_COSINE * per_observer


@inlined
def next_lobe(lobe: Real) -> Real:
    """Its fourth power, or zero where that could become subnormal, which is slow."""
    squared = where(lobe > 0.01, lobe * lobe, 0.0)
    return squared * squared


@inlined
def _lobes(
    table: Floats, row: int, cos_sun: Real, cos_observer: Real, cos_half: Real, bisector: Bisector
) -> Reflection:
    gloss = steepness = like(0.0, cos_half)
    lobe, exponent = smaller(cos_half, 1.0), 1.0  # it can be more in a lane that is unlit
    for index in range(LOBE_COUNT):
        own = table[row, MIXTURE + index] * lobe
        gloss, steepness = gloss + own, steepness + exponent * own
        lobe, exponent = next_lobe(lobe), 4.0 * exponent
    versine = 1.0 - 0.5 / bisector[1]
    masking, by_sun, by_observer = lobe_masking(cos_sun, cos_observer)
    factor = table[row, GLOSS] * exp(table[row, LOBE_U] * versine) * masking
    value, lobe_slope = factor * gloss, factor * steepness / (cos_sun + cos_observer)
    glossy = value, lobe_slope + value * by_sun, lobe_slope + value * by_observer
    return plus_scaled(
        glossy, _lambert(table, row, cos_sun, cos_observer), exp(table[row, SPECULAR] * versine)
    )


@inlined
def is_anisotropic(table: Floats, row: int) -> bool:
    return table[row, LOBE_U] != table[row, LOBE_V]


@inlined
def reflect(table: Floats, row: int, cos_sun: Real, cos_observer: Real, bisector: Bisector) -> Reflection:
    """An isotropic facet, for positive cosines."""
    cos_half = (cos_sun + cos_observer) * bisector[1]
    if table[row, MODEL] == ASHIKHMIN_SHIRLEY:
        exponent = table[row, LOBE_U]
        lobe = power(cos_half, exponent)
        return _ashikhmin_shirley(table, row, cos_sun, cos_observer, lobe, exponent, bisector)[0]
    matte = _lambert(table, row, cos_sun, cos_observer)
    if table[row, MODEL] == BLINN_PHONG:
        return plus(matte, _blinn_phong(table, row, cos_sun, cos_observer, cos_half))
    if table[row, MODEL] == COOK_TORRANCE:
        return plus(matte, _cook_torrance(table, row, cos_sun, cos_observer, cos_half, bisector))
    if table[row, MODEL] == GGX:
        return plus(matte, _ggx(table, row, cos_sun, cos_observer, cos_half, bisector))
    if table[row, MODEL] == LOBES:
        return _lobes(table, row, cos_sun, cos_observer, cos_half, bisector)
    return matte


@inlined
def reflect_anisotropic(
    table: Floats, row: int, cos_sun: Real, cos_observer: Real, bisector: Bisector
) -> tuple[Reflection, Vector]:
    """An Ashikhmin-Shirley facet with two exponents, and the derivative with respect to h within its plane."""
    u = vector_at(table, row, TANGENT)
    v = cross(vector_at(table, row, NORMAL), u)
    along_u, along_v = dot(bisector[0], u), dot(bisector[0], v)
    # At exact glint the exponent is 0/0, but the lobe is 1 whatever it is.
    per_off_axis = 1.0 / (along_u * along_u + along_v * along_v + TINY)
    share_u = along_u * along_u * per_off_axis
    contrast = table[row, LOBE_U] - table[row, LOBE_V]
    exponent = table[row, LOBE_V] + contrast * share_u
    log_cos_half = smaller(log((cos_sun + cos_observer) * bisector[1]), like(0.0, cos_sun))
    lobe = exp(exponent * log_cos_half)
    reflection, gloss = _ashikhmin_shirley(table, row, cos_sun, cos_observer, lobe, exponent, bisector)
    twist = 2.0 * contrast * gloss * (log_cos_half * per_off_axis)
    return reflection, plus_scaled(
        scaled(u, twist * along_u * (1.0 - share_u)), v, -twist * along_v * share_u
    )
