"""Importing a user's function, from the copy of its file that travels with a campaign or from a package."""

import ast
import contextlib
import functools
import hashlib
import importlib
import importlib.util
import os
import pickle
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any, NamedTuple

from lcsim.estimators.own.reference import Reference
from lcsim.formats.source import Source
from lcsim.machine import cache_root
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files

LIVE: dict[str, Callable[..., Any]] = {}
"""Functions that this process was passed, by the SHA-256 of their pickles. They run as they are, not as copies."""
_COPIES = re.compile(r'(?<=File ")[^"]*[/\\]code[/\\][0-9a-f]{20}[/\\]')


def imported_neighbours(source: Source) -> Iterator[str]:
    """The names that files beside this one would have, if they were what it imports."""
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):  # running it will say what is wrong
        for node in ast.walk(ast.parse(source.data)):
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            for name in [node.module or ""] if isinstance(node, ast.ImportFrom) else names:
                yield PurePath(source.name).with_name(f"{name.partition('.')[0]}.py").as_posix()


def with_own_paths(trace: str) -> str:
    """A traceback that names the user's files, and not their copies."""
    return _COPIES.sub("", trace)


def _copied(sources: tuple[Source, ...]) -> Path:
    """Real files, so that tracebacks have their lines and numba can cache what it compiles."""
    digest = hashlib.sha256(repr([(PurePath(each.name).name, each.sha256) for each in sources]).encode())
    folder = cache_root() / "code" / digest.hexdigest()[:20]
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        if (
            not (target := folder / PurePath(source.name).name).is_file()
            or target.read_bytes() != source.data
        ):
            (partial := folder / f"{os.getpid()}.partial").write_bytes(source.data)
            partial.replace(target)
    return folder


@functools.lru_cache(maxsize=32)
def _module_of(sources: tuple[Source, ...]) -> Any:
    """The first, which may import the others."""
    folder = _copied(sources)
    for source in sources[1:]:  # an earlier version of it may have been imported
        loaded = sys.modules.get(stem := PurePath(source.name).stem)
        if (
            getattr(loaded, "__file__", None)
            and Path(str(getattr(loaded, "__file__", ""))).parents[1] == folder.parent
        ):
            del sys.modules[stem]
    if len(sources) > 1:
        sys.path.insert(0, str(folder))
    spec = importlib.util.spec_from_file_location(
        f"own_{folder.name}", folder / PurePath(sources[0].name).name
    )
    assert spec is not None and spec.loader is not None
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.lru_cache(maxsize=32)
def _with_neighbours(name: str, sources: frozenset[Source]) -> tuple[Source, ...]:
    known = {source.name: source for source in sources}
    found = [known[name]]
    for source in found:
        found += dict.fromkeys(
            known[each] for each in imported_neighbours(source) if each in known and known[each] not in found
        )
    return tuple(found)


class Parcel(NamedTuple):
    """A function, with the user's modules that it imports as it runs. Stored pickles name this, and `cached`."""

    function: Callable[..., Any]
    modules: Mapping[str, ModuleType]

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """They stand in for any of the same names, which may be other versions, only while it runs."""
        before = {name: sys.modules.get(name) for name in self.modules}
        sys.modules.update(self.modules)
        try:
            return self.function(*arguments, **options)
        finally:
            for name, module in before.items():
                sys.modules.pop(name, None)
                sys.modules.update({name: module} if module else {})


def cached(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Callable[..., Any]:
    """Remake one that `functools.lru_cache` had wrapped."""
    return functools.lru_cache(**parameters)(function)


@functools.lru_cache(maxsize=32)
def _unpickled(source: Source) -> Any:
    found = pickle.loads(source.data)
    # What asks for its name or its parameters must see the function's own.
    return (
        functools.wraps(found.function)(lambda *given, **options: found(*given, **options))
        if isinstance(found, Parcel)
        else found
    )


def _imported(reference: Reference, files: Files) -> Any:
    if reference.file.endswith(".pickle"):
        return LIVE.get(files[reference.file].sha256) or _unpickled(files[reference.file])
    if reference.file:
        module = _module_of(_with_neighbours(reference.file, frozenset(files.values())))
    else:
        module = importlib.import_module(reference.module)
    return functools.reduce(getattr, reference.name.split("."), module)


def load(reference: Reference, files: Files, key: str = "estimator.kind") -> Callable[..., Any]:
    """This runs the code that defines the function. `key` is where the definition names it."""
    place = reference.file or reference.module
    try:
        function = _imported(reference, files)
    except (Exception, SystemExit) as error:
        frames = [each for each in traceback.extract_tb(error.__traceback__) if each.name == "<module>"]
        line = f", line {frames[0].lineno}" if frames else ""
        mend = "Mend it."
        if isinstance(error, ModuleNotFoundError):
            mend = 'Install that wherever trials run, or name a file, as in "mine.py:estimate".'
        elif isinstance(error, AttributeError) and not frames and not place.endswith(".pickle"):
            raise KeyedError(key, f"{place} has no function {reference.name}. Check its name.") from None
        raise KeyedError(
            key, f"cannot load {place}{line}: {type(error).__name__}: {error}. {mend}"
        ) from error
    if not callable(function):
        raise KeyedError(key, f"{reference.name} in {place} is not a function. Name one that is.")
    return function  # type: ignore[no-any-return]


def installed_digest(reference: Reference) -> str:
    """The SHA-256 of the file of a module that has been loaded; empty if it has none."""
    path = getattr(sys.modules.get(reference.module), "__file__", None)
    return Source.read(path).sha256 if path and Path(path).is_file() else ""
