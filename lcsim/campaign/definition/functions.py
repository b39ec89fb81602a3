"""Functions that a definition from Python holds as estimators. They become input files, which can travel."""

import functools
import hashlib
import pickle
import re
import sys
import sysconfig
import types
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lcsim.errors import InputError
from lcsim.estimators.own.loading import LIVE
from lcsim.estimators.own.reference import PICKLED, reference_of
from lcsim.formats.source import Source


def _is_local(module_name: str | None) -> bool:
    """Whether a module is the user's own, and so cannot be taken to be installed on other machines."""
    if (module_name or "").partition(".")[0] == "lcsim":
        return False
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if module_name == "__main__" or file is None:
        return module_name not in sys.builtin_module_names
    return not (
        {"site-packages", "dist-packages"} & set(Path(file).parts)
        or file.startswith(sysconfig.get_path("stdlib"))
    )


def _names_in(code: types.CodeType) -> set[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


class _Survey:
    """Describes all that a function depends on, less where it was written, so that a rerun of a cell is the same."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        """The user's own that it uses."""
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
        return self._of_object(item)

    def _of_object(self, item: Any) -> Any:
        if isinstance(item, types.ModuleType):
            if not (_is_local(item.__name__) and item.__dict__.get("__file__")):
                return item.__name__
            self.modules.add(item.__name__)
            return self.described({name: each for name, each in vars(item).items() if name[:2] != "__"})
        is_code = isinstance(item, types.FunctionType | type)
        if not _is_local(home := (item if is_code else type(item)).__module__):
            try:
                return (
                    (home, item.__qualname__) if is_code else hashlib.sha256(pickle.dumps(item)).hexdigest()
                )
            except Exception:  # its kind is all that can be told of it
                return type(item).__qualname__
        self.modules.add(home)
        if isinstance(item, types.FunctionType):
            used = {
                name: item.__globals__[name]
                for name in sorted(_names_in(item.__code__) & item.__globals__.keys())
            }
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            return self.described((item.__code__, item.__defaults__, item.__kwdefaults__, cells, used))
        own = {
            name: each
            for name, each in getattr(item, "__dict__", {}).items()
            if name[:2] != "__" or callable(each)
        }
        return self.described((None if is_code else type(item), own))


def _pickled(function: Callable[..., Any], modules: set[str]) -> bytes:
    import cloudpickle

    local = {
        name for name in modules - {"__main__"} if name in sys.modules
    } - cloudpickle.list_registry_pickle_by_value()
    try:
        for name in local:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        return bytes(cloudpickle.dumps(function))
    finally:
        for name in local:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])


class Functions:
    """Gathers the functions of one definition, as `files`, with a digest of each kind's `code`."""

    def __init__(self) -> None:
        self.files: dict[str, Source] = {}
        self.code: dict[str, str] = {}
        self._kinds: list[tuple[Callable[..., Any], str]] = []

    def kind_of(self, function: Callable[..., Any]) -> str:
        """What stands for it in the definition: its name, with a number if another has that too."""
        for known, kind in self._kinds:
            if known is function:
                return kind
        named = getattr(function, "func", function)
        name = re.sub(r"\W", "", getattr(named, "__name__", type(named).__name__))
        taken = sum(kind.partition("-")[0] == f"{PICKLED}:{name}" for kind in self.code)
        kind, survey = f"{PICKLED}:{name}" + f"-{taken + 1}" * bool(taken), _Survey()
        try:
            self.code[kind] = hashlib.sha256(repr(survey.described(function)).encode()).hexdigest()
            data = _pickled(function, survey.modules)
        except Exception as error:
            raise InputError(
                f"The function {name} cannot be stored with the run ({type(error).__name__}: {error}). Make what it "
                'cannot carry inside it, or put it in a file and give kind = "mine.py:estimate".'
            ) from error
        reference = reference_of(kind)
        assert reference is not None
        self.files[reference.file] = source = Source(reference.file, data)
        LIVE[source.sha256] = function
        self._kinds.append((function, kind))
        return kind
