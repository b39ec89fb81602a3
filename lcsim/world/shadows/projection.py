"""The area of a shape's silhouette."""

import numpy as np

from lcsim._kernels.shadows.silhouette import silhouette_areas
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.world.shadows.occluders import can_clip, occluding_pairs
from lcsim.world.shadows.shadowing import prepare_shadows
from lcsim.world.shape.shape import Shape

_MOST_PAIRS = 200_000


def projected_areas(shape: Shape, directions: Floats) -> Floats:
    """In m², seen from each body-frame unit vector: exact, or by sample points if there are too many facets."""
    area_vectors = shape.normals * shape.areas[:, None]
    exact = shape.is_convex or (can_clip(shape) and len(occluding_pairs(shape)[0]) <= _MOST_PAIRS)
    shadows = None if shape.is_convex else prepare_shadows(shape, "exact" if exact else "points")
    if shadows is None:
        return np.maximum(directions @ area_vectors.T, 0).sum(axis=1)
    areas = aligned_zeros(1, len(directions))
    silhouette_areas(area_vectors, shadows, as_columns(directions), areas)
    return areas[0, : len(directions)]
