"""The decorators that every kernel uses, and where their machine code is cached.

numba does not notice an edit to a callee in another file, so each module caches in a folder named by a
hash of its own source and of every kernel module that it imports.
"""

import ast
import contextlib
import hashlib
import logging
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
from numba.core.event import Listener, install_listener

from lcsim.errors import InputError
from lcsim.machine import cache_root, can_lock

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config  # its settings are made at import, so numba's hints lack them
_KERNELS = Path(__file__).parent
_PATIENCE_S, _LONGEST_COMPILE_S = 1.0, 600.0

# Only fused multiply-adds are allowed: full fastmath would delete the NaN checks that detect divergence.
# Kernels never allocate, so numba's reference counting, which costs more than the physics, is off.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _CompileNotice(Listener):
    given = False

    def on_start(self, event: Any) -> None:
        if not self.given:
            self.given = True
            logging.getLogger("lcsim").info("Compiling kernels. Each is compiled once on a machine.")

    def on_end(self, event: Any) -> None:
        pass


_NOTICE = _CompileNotice()
_ONE_THREAD = threading.RLock()


def _imported_names(source: str) -> Iterator[str]:
    """Every dotted name that may be a module. Ruff forbids relative imports, and kernels import at the top."""
    for node in ast.parse(re.split(r"\n\n\n(?:@|def |class )", source)[0]).body:
        if isinstance(node, ast.ImportFrom):
            yield from (str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@cache
def source_hash(module: Path) -> str:
    """A digest of a module and, recursively, of the kernel modules that it imports, in any subpackage."""
    source = module.read_text(encoding="utf-8")
    names = [name.split(".")[2:] for name in _imported_names(source) if name.startswith("lcsim._kernels.")]
    paths = [_KERNELS.joinpath(*name).with_suffix(".py") for name in names]
    imported = [source_hash(path) for path in paths if path.is_file()]
    return hashlib.sha256("".join([source, *imported]).encode()).hexdigest()[:16]


def is_compiling() -> bool:
    """Whether any process that shares this cache is compiling a kernel just now."""
    if not can_lock(cache_root()):
        marks = cache_root().glob("*/*.compiling")
        with contextlib.suppress(OSError):
            return any(time.time() - mark.stat().st_mtime < _LONGEST_COMPILE_S for mark in marks)
        return True
    for lock in cache_root().glob("*/*.lock"):
        try:
            with filelock.FileLock(lock, blocking=False):
                continue
        except filelock.Timeout:
            return True
    return False


@contextlib.contextmanager
def _turn_to_compile(stem: Path) -> Iterator[None]:
    """Without locks each process compiles for itself, and only leaves a mark meanwhile."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    if not can_lock(cache_root()):
        with tempfile.NamedTemporaryFile(suffix=".compiling", dir=stem.parent):
            yield
        return
    lock = filelock.FileLock(stem.with_suffix(".lock"))
    try:
        lock.acquire(timeout=_PATIENCE_S)
    except filelock.Timeout:
        logging.getLogger("lcsim").info("Waiting for another process, which is compiling a kernel.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _cached_in(folder: Path, function: Callable[..., Any]) -> Any:
    """numba has no argument for the folder. If it ignored ours, an edit to a callee would leave stale code."""
    if _CONFIG.DISABLE_JIT:
        raise RuntimeError("lcsim's kernels have no pure-Python form. Unset NUMBA_DISABLE_JIT.")
    users_choice, _CONFIG.CACHE_DIR = getattr(_CONFIG, "CACHE_DIR", ""), str(folder)
    try:
        dispatcher: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        _CONFIG.CACHE_DIR = users_choice
    if not (hasattr(dispatcher, "compile") and Path(dispatcher.stats.cache_path).is_relative_to(folder)):
        raise InputError(
            f"numba {numba.__version__} does not keep kernels in {folder}, as lcsim needs. Check that folder's "
            "permissions, or install the numba in constraints.txt."
        )
    return dispatcher


def kernel(function: Function) -> Function:
    """A function that Python calls. One process on a machine compiles it, on first use, and the rest load it."""
    module = Path(function.__code__.co_filename)
    folder = cache_root() / f"{module.stem}-{source_hash(module)}"
    dispatcher = _cached_in(folder, function)
    load_or_compile = dispatcher.compile

    def one_at_a_time(signature: Any) -> Any:
        with (
            _ONE_THREAD,
            _turn_to_compile(folder / function.__name__),
            install_listener("numba:compile", _NOTICE),
        ):
            return load_or_compile(signature)

    dispatcher.compile = one_at_a_time
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A small function that only kernels call, and that disappears into them."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def subroutine(function: Function) -> Function:
    """A larger function that only kernels call, which the compiler need not copy into each caller."""
    return cast(Function, numba.njit(**_INTERNAL)(function))
