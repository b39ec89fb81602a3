"""Functions that a definition from Python holds as estimators. They become input files, which can travel."""

import functools
import hashlib
import io
import re
import sys
from collections.abc import Callable
from typing import Any

from lcsim.campaign.definition.survey import CACHED, Survey
from lcsim.errors import InputError
from lcsim.estimators.own.loading import LIVE, Parcel, cached
from lcsim.estimators.own.reference import PICKLED, reference_of
from lcsim.formats.source import Source


def _pickled(function: Callable[..., Any], survey: Survey) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            """Left alone, these would go by name, or not at all."""
            if isinstance(item, CACHED) and item.__module__ in survey.modules:
                return cached, (item.__wrapped__, item.cache_parameters())
            if isinstance(item, functools.cached_property):
                return functools.cached_property, (item.func,), {"attrname": item.attrname}
            return super().reducer_override(item)

    known = {name for name in survey.modules - {"__main__"} if name in sys.modules}
    local = known - cloudpickle.list_registry_pickle_by_value()
    try:
        for name in local:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        Pickler(sink := io.BytesIO()).dump(Parcel(function, survey.imported) if survey.imported else function)
        return sink.getvalue()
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
        kind, survey = f"{PICKLED}:{name}" + f"-{taken + 1}" * bool(taken), Survey()
        try:
            self.code[kind] = hashlib.sha256(repr(survey.described(function)).encode()).hexdigest()
            data = _pickled(function, survey)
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
