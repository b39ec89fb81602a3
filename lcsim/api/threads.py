"""Keeping the linear algebra on one thread, as the command does."""

import functools
import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which must be loaded to be limited
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def on_one_thread(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The matrices here are small, and on a busy machine idle threads make them ten times slower.

    The caller's limit is restored afterwards, and one that the environment sets for BLAS is kept.
    """

    @functools.wraps(function)
    def limited(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if any(os.environ.get(name) for name in _SETTINGS):
            return function(*arguments, **options)
        with _controller().limit(limits=1):
            return function(*arguments, **options)

    return limited
