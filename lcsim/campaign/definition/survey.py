"""All that a user's function depends on, less where it was written, so that a notebook's cell can be run again."""

import dis
import functools
import hashlib
import importlib
import importlib.util
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

CACHED = type(functools.cache(abs))
"""The type of what `functools.cache` and `lru_cache` return."""


def _is_own_file(file: str) -> bool:
    return not (
        {"site-packages", "dist-packages"} & set(Path(file).parts)
        or file.startswith(sysconfig.get_path("stdlib"))
    )


def _is_local(module_name: str | None) -> bool:
    """Whether a module is the user's own, and so cannot be taken to be installed on other machines."""
    if (module_name or "").partition(".")[0] == "lcsim":
        return False
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if module_name == "__main__" or file is None:
        return module_name not in sys.builtin_module_names
    return _is_own_file(file)


def _inner(code: types.CodeType) -> Iterator[types.CodeType]:
    """It, and the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        yield from _inner(constant) if isinstance(constant, types.CodeType) else ()


def _named_in_imports(code: types.CodeType, package: str | None) -> Iterator[str]:
    """The modules that its import statements may name. If it calls `import_module`, any of its strings may."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, members = steps[place - 2].argval, steps[place - 1].argval
            name = importlib.util.resolve_name("." * level + step.argval, package)
            yield from (name, *(f"{name}.{member}" for member in members or ()))
    if {"import_module", "__import__"} & set(code.co_names):
        yield from (each for each in code.co_consts if isinstance(each, str))


def _own_modules(name: str) -> Iterator[types.ModuleType]:
    """That module and its packages, if they are the user's. A library is not imported, as that may be slow."""
    top, *rest = name.split(".")
    if not top.isidentifier() or top in ("lcsim", "__main__"):
        return
    if top in sys.modules:
        places = [getattr(sys.modules[top], "__file__", None), *getattr(sys.modules[top], "__path__", ())]
    else:
        spec = importlib.util.find_spec(top)
        places = (
            [spec.origin if spec.has_location else None, *(spec.submodule_search_locations or ())]
            if spec
            else []
        )
    if not any(place and _is_own_file(place) for place in places):
        return
    yield (module := importlib.import_module(top))
    for part in rest:
        if not hasattr(module, "__path__") or importlib.util.find_spec(f"{module.__name__}.{part}") is None:
            return
        yield (module := importlib.import_module(f"{module.__name__}.{part}"))


def _wrapped(item: Any) -> Any:
    """What a decorator of the standard library holds, or None."""
    if isinstance(item, staticmethod | classmethod):
        return item.__func__
    if isinstance(item, property):
        return item.fget, item.fset, item.fdel
    if isinstance(item, functools.cached_property):
        return item.func
    if isinstance(item, functools.partialmethod):
        return item.func, item.args, item.keywords
    if isinstance(item, CACHED):
        return item.__wrapped__
    if (
        isinstance(item, types.FunctionType)
        and not _is_own_file(item.__code__.co_filename)
        and item.__code__.co_filename[:1] != "<"
    ):
        return getattr(item, "registry", None) or getattr(item, "__wrapped__", None)
    return None


class Survey:
    """Describes functions, and gathers the modules that must travel with them."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        """The user's own that it uses."""
        self.imported: dict[str, types.ModuleType] = {}
        """Those that a function imports as it runs."""
        self._seen: dict[int, Any] = {}

    def described(self, item: Any) -> Any:
        item = getattr(item, "py_func", item)  # numba's wrapper differs from process to process
        if isinstance(item, str | bytes | int | float | complex | None):
            return item
        if id(item) in self._seen:
            return "again"
        self._seen[id(item)] = item
        if isinstance(item, types.CodeType):
            return item.co_code, item.co_names, self.described(item.co_consts)
        if isinstance(item, list | tuple):
            return list(map(self.described, item))
        if isinstance(item, Mapping):
            return [(str(key), self.described(value)) for key, value in item.items()]
        if isinstance(item, set | frozenset):
            return sorted(map(repr, item))
        if isinstance(item, functools.partial):
            return self.described((item.func, item.args, item.keywords))
        if isinstance(item, types.MethodType):
            return self.described((item.__func__, item.__self__))
        is_a_librarys = isinstance(item, types.FunctionType | CACHED) and not _is_local(item.__module__)
        if not is_a_librarys and (inner := _wrapped(item)) is not None:
            return type(item).__name__, self.described(inner)
        return self._of_object(item)

    def _of_object(self, item: Any) -> Any:
        if isinstance(item, types.ModuleType):
            if not (
                _is_local(item.__name__) and (item.__dict__.get("__file__") or item.__name__ in self.imported)
            ):
                return item.__name__
            self.modules.add(item.__name__)
            return self.described({name: each for name, each in vars(item).items() if name[:2] != "__"})
        is_code = isinstance(item, types.FunctionType | type)
        if not _is_local(home := (item if is_code else type(item)).__module__):
            return (home, item.__qualname__) if is_code else self._of_a_librarys_object(item)
        self.modules.add(home)
        if isinstance(item, types.FunctionType):
            return self._of_function(item)
        members = getattr(item, "__dict__", {})
        own = {name: each for name, each in members.items() if name[:2] != "__" or callable(each)}
        if isinstance(item, type):
            bases = [base for base in item.__bases__ if _is_local(base.__module__)]
            return self.described((None, own, *bases))
        slots = (
            name for kind in type(item).__mro__ for name in getattr(kind, "__slots__", ()) if name[:2] != "__"
        )
        return self.described((type(item), own | {name: getattr(item, name, None) for name in slots}))

    def _of_a_librarys_object(self, item: Any) -> Any:
        """It may hold the user's own functions, as a `SimpleNamespace` or `np.vectorize` does."""
        held = [
            each
            for each in getattr(item, "__dict__", {}).values()
            if isinstance(each, types.FunctionType | CACHED | type) and _is_local(each.__module__)
        ]
        try:
            digest = hashlib.sha256(pickle.dumps(item)).hexdigest()
        except Exception:  # its kind is all that can be told of it
            digest = type(item).__qualname__
        return (digest, self.described(held)) if held else digest

    def _of_function(self, function: types.FunctionType) -> Any:
        codes, scope = list(_inner(function.__code__)), function.__globals__
        used = {
            name: scope[name]
            for name in sorted({name for code in codes for name in code.co_names} & scope.keys())
        }
        names = (name for code in codes for name in _named_in_imports(code, scope.get("__package__")))
        imported = {module.__name__: module for name in names for module in _own_modules(name)}
        self.imported |= imported
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        return self.described(
            (
                function.__code__,
                function.__defaults__,
                function.__kwdefaults__,
                cells,
                used,
                *imported.values(),
            )
        )
