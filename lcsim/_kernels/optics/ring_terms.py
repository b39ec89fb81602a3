"""The brightness of a body of revolution that is only a list of rings, with successive samples in the lanes.

`terms` and `sight` are as in `convex_terms`, but each normal is swept round the first axis. The second axis is turned,
for each sample, so that the bisector has no third component.
"""

import math

from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.convex_terms import FACTOR, LAW, reflected
from lcsim._kernels.simd.pack import Real, lane_count, like, load, store
from lcsim._kernels.simd.tables import load_matrix
from lcsim._kernels.simd.vectors import Matrix
from lcsim.arrays import Floats

_FACETS = 12
"""Of a matte ring. They give its brightness to about 1%."""
_COSINES = tuple(math.cos(math.tau * (facet + 0.5) / _FACETS) for facet in range(_FACETS))
_SINES = tuple(math.sin(math.tau * (facet + 0.5) / _FACETS) for facet in range(_FACETS))


@inlined
def _ring(directions: Matrix, along: float, across: float, law: float) -> Real:
    """The mean over the ring. For a lobe that is its value at the nearest facet, times exp(-x) I₀(x) to 5%."""
    if law > 0.0:
        x = law * across * directions[2][1]
        return reflected(directions, (along, across, 0.0), law) / math.sqrt(
            1.0 + x * (math.tau - 5.0 / (1.2 + x * x))
        )
    total = like(0.0, directions[0][0])
    for facet in range(_FACETS):
        total += reflected(directions, (along, across * _COSINES[facet], across * _SINES[facet]), law)
    return total * (1 / _FACETS)


@kernel
def ring_curves(terms: Floats, sight: Floats, curves: Floats) -> None:
    """Fill a row of `curves` with each ring's light curve."""
    for term in range(len(terms)):
        along, across = terms[term, 0], math.hypot(terms[term, 1], terms[term, 2])
        for first in range(0, sight.shape[1], lane_count(load(sight, 0, 0))):
            light = _ring(load_matrix(sight, 0, first), along, across, terms[term, LAW])
            store(curves, term, first, light * load(sight, FACTOR, first))
