"""What one flat facet sends to the observer, and how that changes as the facet turns.

Each model returns a `Reflection`: area · BRDF · (n·sun)(n·observer), then its derivatives with respect to
n·sun and n·observer. A caller that ignores the derivatives does not pay for them.
"""

import math
from typing import TypeAlias

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.elementary import TINY, exp, larger, log, power, smaller
from lcsim._kernels.simd.pack import Real, like, where
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, cross, dot, plus, plus_scaled, scaled
from lcsim.arrays import Floats

ASHIKHMIN_SHIRLEY, LAMBERT, BLINN_PHONG, COOK_TORRANCE = range(4)

# Columns of the reflector table. MATTE and GLOSS are the constant factors of the diffuse and specular
# terms, times the area. One row stands for facet FRONT and, if BACK is not negative, for an equal facet
# that faces the opposite way: at most one of the two is lit.
NORMAL, TANGENT = 0, 3
MODEL, MATTE, GLOSS, SPECULAR, LOBE_U, LOBE_V, FRONT, BACK, REFLECTOR_COLUMNS = range(6, 15)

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
