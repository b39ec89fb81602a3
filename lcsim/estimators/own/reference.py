"""What a `kind` that is not one of ours refers to. Nothing here runs the code that it names."""

import re
from functools import lru_cache
from typing import NamedTuple

ENTRY_POINTS = "lcsim.estimators"
PICKLED = "function"
"""A function that was passed from Python has the kind "function:NAME", and is kept as the input NAME.pickle."""
_MODULE = re.compile(r"\w+(\.\w+)*")


class Reference(NamedTuple):
    """The attribute `name` of an input `file`, or else of an installed `module`."""

    name: str
    file: str = ""
    module: str = ""


@lru_cache(maxsize=1)
def entry_points() -> dict[str, Reference]:
    from importlib import metadata  # slow to import

    return {
        each.name: Reference(each.attr or "", module=each.module)
        for each in metadata.entry_points(group=ENTRY_POINTS)
    }


def reference_of(kind: str) -> Reference | None:
    place, colon, name = (part.strip() for part in kind.rpartition(":"))
    if not colon:
        return entry_points().get(name)
    if place == PICKLED:
        return Reference(name, file=f"{name}.pickle")
    if not _MODULE.fullmatch(name):
        return None
    if place.lower().endswith(".py"):
        return Reference(name, file=place)
    return Reference(name, module=place) if _MODULE.fullmatch(place) else None
