"""The brightness of a convex body that is only a list of normals, with successive samples in the lanes.

A *term* is one normal with one law, and a row of `terms`. The columns of `sight` are samples: the Sun, the observer
and their bisector in the body frame, then a factor for the sample, which is zero in the padding.
"""

from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.simd.elementary import exp, larger, smaller
from lcsim._kernels.simd.pack import Real, lane_count, lane_sum, like, load, store
from lcsim._kernels.simd.tables import load_matrix, vector_at
from lcsim._kernels.simd.vectors import Matrix, Vector, transform
from lcsim.arrays import Floats

LAW = 3
"""The column of `terms` after the normal: one of the two diffuse laws, or else a lobe's exponent."""
LAMBERT, LOMMEL_SEELIGER = 0.0, -1.0
FACTOR, SIGHT_ROWS = 9, 10
_GRAZING_COSINE = 1 / 3
"""A lobe fades out below this, as its facet turns edge on."""


@inlined
def reflected(directions: Matrix, normal: Vector, law: float) -> Real:
    to_sun, to_observer, to_bisector = transform(directions, normal)
    lit, seen = larger(to_sun, 0.0), larger(to_observer, 0.0)
    if law == LAMBERT:
        return lit * seen
    if law == LOMMEL_SEELIGER:
        return 2.0 * lit * seen / (lit + seen + 1e-6)
    facing = smaller(lit * (1 / _GRAZING_COSINE), 1.0) * smaller(seen * (1 / _GRAZING_COSINE), 1.0)
    return facing * exp(larger(law * (to_bisector - 1.0), -16.0))


@kernel
def term_curves(terms: Floats, sight: Floats, curves: Floats) -> None:
    """Fill a row of `curves` with each term's light curve."""
    for term in range(len(terms)):
        normal, law = vector_at(terms, term, 0), terms[term, LAW]
        for first in range(0, sight.shape[1], lane_count(load(sight, 0, 0))):
            light = reflected(load_matrix(sight, 0, first), normal, law)
            store(curves, term, first, light * load(sight, FACTOR, first))


@kernel
def term_overlaps(terms: Floats, sight: Floats, residuals: Floats, overlaps: Floats) -> None:
    """For each term, its curve's product with the row `residuals` and with itself, without storing the curve."""
    for term in range(len(terms)):
        normal, law = vector_at(terms, term, 0), terms[term, LAW]
        along = square = like(0.0, load(sight, 0, 0))
        for first in range(0, sight.shape[1], lane_count(along)):
            curve = reflected(load_matrix(sight, 0, first), normal, law) * load(sight, FACTOR, first)
            along += curve * load(residuals, 0, first)
            square += curve * curve
        overlaps[term, 0], overlaps[term, 1] = lane_sum(along), lane_sum(square)
