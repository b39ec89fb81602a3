"""The projected area of a concave body."""

from lcsim._kernels.jit import kernel
from lcsim._kernels.shadows.shares import SHARE_ROWS, Shadows, fill_shares
from lcsim._kernels.simd.pack import LANES, like, load, store, where
from lcsim._kernels.simd.tables import load_vector, vector_at
from lcsim._kernels.simd.vectors import dot
from lcsim.arrays import Floats


@kernel
def silhouette_areas(area_vectors: Floats, shadows: Shadows, directions: Floats, out: Floats) -> None:
    """For each column of `directions`, the sum over facets of the unhidden area that faces it."""
    for column in range(0, directions.shape[1], LANES):
        direction = load_vector(directions, 0, column)
        fill_shares(shadows, direction, direction)
        total = like(0.0, direction[0])
        for facet in range(len(area_vectors)):
            facing = dot(vector_at(area_vectors, facet, 0), direction)
            total += where(facing > 0.0, facing * load(shadows.shares, SHARE_ROWS * facet, 0), 0.0)
        store(out, 0, column, total)
