"""The decorators that every kernel uses, and where their machine code is cached.

numba does not notice an edit to a callee in another file, so each module caches in a folder named by a
hash of its own source and of every kernel module that it imports.
"""

import ast
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
import platformdirs
from numba.core.event import Listener, install_listener

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config  # its settings are made at import, so numba's hints lack them
_KERNELS = Path(__file__).parent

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


@cache
def cache_root() -> Path:
    """`LCSIM_CACHE_DIR`, else the user's cache folder, else a temporary one if that is read-only."""
    wanted = Path(os.environ.get("LCSIM_CACHE_DIR") or platformdirs.user_cache_dir("lcsim"))
    try:
        wanted.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=wanted).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="lcsim-cache-"))
    return wanted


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
    for lock in cache_root().glob("*/*.lock"):
        try:
            with filelock.FileLock(lock, blocking=False):
                continue
        except filelock.Timeout:
            return True
    return False


def kernel(function: Function) -> Function:
    """A function that Python calls. One process on a machine compiles it, on first use, and the rest load it."""
    module = Path(function.__code__.co_filename)
    folder = cache_root() / f"{module.stem}-{source_hash(module)}"
    users_choice, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder)
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        _CONFIG.CACHE_DIR = users_choice
    if _CONFIG.DISABLE_JIT:
        raise RuntimeError("lcsim's kernels have no pure-Python form. Unset NUMBA_DISABLE_JIT.")
    load_or_compile = dispatcher.compile

    def one_at_a_time(signature: Any) -> Any:
        with (
            filelock.FileLock(folder / f"{function.__name__}.lock"),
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
