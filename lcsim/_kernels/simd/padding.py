"""Arrays laid out for packs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

PACK_BYTES = 64


def aligned_zeros(rows: int, columns: int, dtype: Any = np.float64) -> NDArray[Any]:
    """Zeros, with rows padded to whole packs that each lie in one cache line."""
    lanes = PACK_BYTES // np.dtype(dtype).itemsize
    width = -(-columns // lanes) * lanes
    memory = np.zeros(rows * width + lanes, dtype)
    skip = -memory.ctypes.data % PACK_BYTES // memory.itemsize
    return memory[skip : skip + rows * width].reshape(rows, width)


def as_columns(items: NDArray[Any], dtype: Any = np.float64) -> NDArray[Any]:
    """The rows of `items` as columns, with the last repeated to fill its pack."""
    table = aligned_zeros(items.shape[1], len(items), dtype)
    table[:, : len(items)] = items.T
    table[:, len(items) :] = items[-1][:, None]
    return table
