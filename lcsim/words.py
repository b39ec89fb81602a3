"""Phrasing that every layer's messages share."""

import math
import re
from collections.abc import Sequence


def plural(count: int, noun: str) -> str:
    ending = "es" if noun.endswith(("s", "sh")) else "s"
    return f"{count:,} {noun}{'' if count == 1 else ending}"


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


def plus_minus(value: float, uncertainty: float) -> str:
    """Both to the uncertainty's first significant digit, or its second if the first is 1 or 2: "31.2 ± 0.4"."""
    if not (0 < uncertainty < math.inf and math.isfinite(value)):
        return f"{value:.6g} ± {uncertainty:g}"
    decimals = -math.floor(math.log10(uncertainty / 2.95))
    return " ± ".join(f"{round(each, decimals):.{max(decimals, 0)}f}" for each in (value, uncertainty))
