"""Tables that are slow to make: kept in memory and on disk, and handed from a driver to its workers."""

import contextlib
import os
import time
from collections.abc import Callable, Mapping

import numpy as np

from lcsim.arrays import Ints
from lcsim.machine import cache_root

_WORTH_KEEPING_S = 2.0
_MAX_KEPT = 8
_kept: dict[str, Ints] = {}


def disk_cached(key: str, make: Callable[[], Ints]) -> Ints:
    """The table called `key`, which must name everything that `make` depends on."""
    if key in _kept:
        return _kept[key]
    path = cache_root() / "tables" / f"{key}.npy"
    try:
        table = np.load(path)
    except (OSError, ValueError, EOFError):
        start = time.process_time()
        table = make()
        if time.process_time() - start < _WORTH_KEEPING_S:
            return table
        with contextlib.suppress(OSError):
            path.parent.mkdir(exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.npy")
            np.save(partial, table)
            partial.replace(path)
    if len(_kept) >= _MAX_KEPT:
        del _kept[next(iter(_kept))]
    _kept[key] = table
    return table


def export_tables() -> dict[str, Ints]:
    return dict(_kept)


def adopt_tables(tables: Mapping[str, Ints]) -> None:
    """Take another process's tables. They are copied, since numba compiles again for a read-only array."""
    _kept.update({key: np.array(table) for key, table in tables.items() if key not in _kept})
