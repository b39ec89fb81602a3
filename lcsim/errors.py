"""The errors and warnings that users are meant to read."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import lru_cache
from typing import TypeVar

Result = TypeVar("Result")


class InputError(ValueError):
    """Bad input. The message names the file, key or line, and says how to mend it."""


class InputWarning(UserWarning):
    """Input that is accepted but probably not what was meant."""


_collections: list[list[str]] = []


def warn(message: str) -> None:
    for said in _collections:
        said.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def collected_warnings(said: list[str]) -> Iterator[None]:
    """Also add each warning to `said`, whatever filters the user has set."""
    _collections.append(said)
    try:
        yield
    finally:
        _collections.pop()


def cached_with_warnings(function: Callable[..., Result]) -> Callable[..., Result]:
    """A cache whose hits bring the first call's warnings to whoever is collecting them."""

    @lru_cache(maxsize=32)
    def with_warnings(*arguments: Hashable) -> tuple[Result, list[str]]:
        said: list[str] = []
        with collected_warnings(said):
            return function(*arguments), said

    def cached(*arguments: Hashable) -> Result:
        result, said = with_warnings(*arguments)
        for collection in _collections:
            collection += said
        return result

    return cached


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them all when none is near."""
    known = sorted(choices)
    near = get_close_matches(word.lower(), known, n=1) or [c for c in known if c.startswith(f"{word}_")]
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(known)}."
