"""Phrasing that every layer's messages share."""

import re
from collections.abc import Sequence


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """As a sentence would list them."""
    return (
        f"{', '.join(words[:-1])}{',' * (len(words) > 2)} {conjunction} {words[-1]}"
        if len(words) > 1
        else words[0]
    )


def without_numbers(message: str) -> str:
    """Messages that differ only in their numbers are of one kind."""
    return re.sub(r"-?\d[\d.,:e+-]*", "#", message)
