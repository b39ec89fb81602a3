"""Choosing a self-shadowing method for a shape, and putting together what its kernel needs."""

import copy
from functools import lru_cache
from typing import Any

import numpy as np

from lcsim._kernels.shadows import shares as kernels
from lcsim._kernels.shadows.clipping import Occluders
from lcsim._kernels.shadows.masks import Points
from lcsim._kernels.simd.padding import aligned_zeros
from lcsim.world.shadows.occluders import can_clip, occluding_pairs, prepare_occluders
from lcsim.world.shadows.sample_points import mask_table, prepare_points, word_count, word_layout
from lcsim.world.shape.shape import Shape

EXACT_UP_TO_PAIRS = 30_000

_FLOATS, _INTS, _INT_TABLE = np.empty((0, 0)), np.empty(0, np.int64), np.empty((0, 0), np.int64)
_NO_OCCLUDERS = Occluders(_FLOATS, _INTS, _FLOATS, _INTS, _INTS, _INTS, _FLOATS, _FLOATS)
_NO_POINTS = Points(_FLOATS, _INT_TABLE, _FLOATS, _INTS, _INTS, _FLOATS, 1.0, _INT_TABLE, _INTS, _FLOATS)


def choose_method(shape: Shape, wanted: str) -> str:
    """`convex` if nothing can be shaded, else `exact`, `points`, `fast` or `none`."""
    if shape.is_convex:
        return "convex"
    if wanted == "auto":
        return "exact" if can_clip(shape) and len(occluding_pairs(shape)[0]) <= EXACT_UP_TO_PAIRS else "fast"
    return wanted


@lru_cache(maxsize=16)
def prepare_shadows(shape: Shape, method: str, dtype: Any = np.float64) -> kernels.Shadows | None:
    """None where the method needs no kernel, so that none is compiled or run. "coarse" is a rougher "fast"."""
    if method in ("convex", "none"):
        return None
    shaded = np.flatnonzero(shape.can_be_shaded)
    shares = aligned_zeros(kernels.SHARE_ROWS * len(shape), 1, dtype)
    shares[:: kernels.SHARE_ROWS] = 1
    if method == "exact":
        occluders = prepare_occluders(shape)
        layout = shaded.reshape(-1, 1).copy()
        return kernels.Shadows(
            kernels.EXACT, layout, np.empty(0), occluders, _NO_POINTS, 0, _INT_TABLE, shares
        )
    points = prepare_points(shape)
    layout, per_point = word_layout(points, shaded), 1 / np.diff(points.point_range[shaded])[:, 0]
    if method == "points":
        masks = np.empty((2 * shares.shape[1], word_count(points)), np.int64)
        return kernels.Shadows(kernels.POINTS, layout, per_point, _NO_OCCLUDERS, points, 0, masks, shares)
    return kernels.Shadows(
        kernels.TABLE,
        layout,
        per_point,
        _NO_OCCLUDERS,
        _NO_POINTS,
        *mask_table(shape, method == "coarse"),
        shares,
    )


def with_own_scratch(shadows: kernels.Shadows | None) -> kernels.Shadows | None:
    """For use in another thread. A table of masks is only read, and is not copied."""
    if shadows is None:
        return None
    shares = aligned_zeros(len(shadows.shares), 1, shadows.shares.dtype)
    shares[:: kernels.SHARE_ROWS] = 1
    own = shadows if shadows.method == kernels.TABLE else copy.deepcopy(shadows)
    return own._replace(shares=shares)
