"""Table cells and tables, for the scripts in this folder."""

import pandas as pd

from lcsim.results.statistics.rates import wilson


def percent(flags: pd.Series, digits: int = 0) -> str:
    """A share with its 95% Wilson interval. A missing value is a failure."""
    successes, count = int(flags.eq(True).sum()), len(flags)
    low, high = wilson(successes, count)
    return f"{100 * successes / count:.{digits}f}% ({100 * low:.{digits}f}–{100 * high:.{digits}f})"


def markdown(rows: list[dict[str, object]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
