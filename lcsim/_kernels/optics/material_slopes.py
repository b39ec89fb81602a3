"""Derivatives of brightness with respect to the four Ashikhmin-Shirley parameters (Hinks eqs. 22-23, corrected)."""

import math

from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.reflectance import (
    GLOSS,
    GRAZING,
    LOBE_U,
    LOBE_V,
    NORMAL,
    SPECULAR,
    TANGENT,
    Bisector,
    bisect,
)
from lcsim._kernels.shadows.shares import SHARE_ROWS, Shadows, fill_shares
from lcsim._kernels.simd.elementary import TINY, exp, larger, log, smaller
from lcsim._kernels.simd.pack import LANES, Real, load, store, where
from lcsim._kernels.simd.tables import load_vector, vector_at
from lcsim._kernels.simd.vectors import cross, dot
from lcsim.arrays import Floats, Ints

PARAMETERS = ("diffuse", "specular", "exponent_u", "exponent_v")


@inlined
def _transmitted(cosine: Real) -> Real:
    rest = 1.0 - 0.5 * cosine
    return 1.0 - rest * (rest * rest) * (rest * rest)


@inlined
def _facet_slopes(
    facets: Floats,
    facet: int,
    area: float,
    diffuse: float,
    cos_sun: Real,
    cos_observer: Real,
    bisector: Bisector,
) -> tuple[Real, Real, Real, Real]:
    specular, lobe_u, lobe_v = facets[facet, SPECULAR], facets[facet, LOBE_U], facets[facet, LOBE_V]
    u = vector_at(facets, facet, TANGENT)
    along_u, along_v = dot(bisector[0], u), dot(bisector[0], cross(vector_at(facets, facet, NORMAL), u))
    share_u = along_u * along_u / (along_u * along_u + along_v * along_v + TINY)
    log_cos_half = smaller(log((cos_sun + cos_observer) * bisector[1]), 0.0)
    both = cos_sun * cos_observer
    lobe = exp((lobe_v + (lobe_u - lobe_v) * share_u) * log_cos_half)
    mirror = facets[facet, GLOSS] * lobe * both / (cos_sun + cos_observer - both)
    gloss = mirror * (specular + (1.0 - specular) * bisector[2])
    matte = area * 28.0 / (23.0 * math.pi) * _transmitted(cos_sun) * _transmitted(cos_observer) * both
    return (
        matte * (1.0 - specular),
        mirror * (1.0 - bisector[2]) - matte * diffuse,
        gloss * (0.5 / (lobe_u + 1.0) + log_cos_half * share_u),
        gloss * (0.5 / (lobe_v + 1.0) + log_cos_half * (1.0 - share_u)),
    )


@kernel
def material_slopes(
    facets: Floats,
    areas: Floats,
    material: Ints,
    diffuse: Floats,
    shadows: Shadows | None,
    directions: Floats,
    out: Floats,
) -> None:
    """Add to four rows of `out` for each material. Columns of `directions` are body-frame Sun and observer."""
    for column in range(0, out.shape[1], LANES):
        sun, observer = load_vector(directions, 0, column), load_vector(directions, 3, column)
        bisector = bisect(sun, observer)
        if shadows is not None:
            fill_shares(shadows, sun, observer)
        for facet in range(len(facets)):
            normal = vector_at(facets, facet, NORMAL)
            cos_sun, cos_observer = dot(normal, sun), dot(normal, observer)
            lit_and_seen = (cos_sun > 0.0) & (cos_observer > 0.0)
            share = where(lit_and_seen, 1.0, 0.0)
            if shadows is not None:
                share = where(lit_and_seen, load(shadows.shares, SHARE_ROWS * facet, 0), 0.0)
            cos_sun, cos_observer = larger(cos_sun, GRAZING), larger(cos_observer, GRAZING)
            slopes = _facet_slopes(
                facets, facet, areas[facet], diffuse[material[facet]], cos_sun, cos_observer, bisector
            )
            for parameter in range(len(slopes)):
                row = len(slopes) * material[facet] + parameter
                store(out, row, column, load(out, row, column) + share * slopes[parameter])
