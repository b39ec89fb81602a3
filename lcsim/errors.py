"""The errors and warnings that users are meant to read."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, key or line, and says how to mend it."""


class InputWarning(UserWarning):
    """Input that is accepted but probably not what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them all when none is near."""
    known = sorted(choices)
    near = get_close_matches(word.lower(), known, n=1) or [c for c in known if c.startswith(f"{word}_")]
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(known)}."
