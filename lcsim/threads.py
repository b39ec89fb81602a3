"""Sharing work among the cores, where that is asked for. A campaign's workers never ask, as each has only one."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from lcsim.machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_NAME = "lcsim-helper"
_POOL: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


@contextlib.contextmanager
def on_every_core() -> Iterator[None]:
    """Results do not depend on it."""
    if _POOL.get() or (cores := usable_cores()) == 1:
        yield
        return
    pool = ThreadPoolExecutor(cores, _NAME)
    token = _POOL.set((pool, cores))
    try:
        yield
    finally:
        _POOL.reset(token)
        pool.shutdown(cancel_futures=True)


def thread_count() -> int:
    return shared[1] if (shared := _POOL.get()) else 1


def is_helper() -> bool:
    """Whether this is one of the threads, and so must keep off what others may be writing to."""
    return threading.current_thread().name.startswith(_NAME)


def shared_out(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """In order. It gains only where `work` is mostly in kernels or BLAS, which let go of the interpreter."""
    listed, shared, errors = list(items), _POOL.get(), np.geterr()
    if shared is None or len(listed) < 2:
        return list(map(work, listed))

    def in_a_thread(item: Item) -> Result:
        with np.errstate(**errors):
            return work(item)

    return list(shared[0].map(in_a_thread, listed))
