"""Tables as CSV, Markdown and LaTeX, in which users' text stays text."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from lcsim.errors import InputError
from lcsim.results import wording
from lcsim.results.statistics.rates import RATES, SIDE_RATES
from lcsim.results.statistics.score_card import CARD_SHARES
from lcsim.trials.columns import OUTCOMES

_SHARES = {*RATES, *SIDE_RATES, *OUTCOMES, "false_convergence", "ambiguous", "truth_among_solutions"}
_SHARES |= {
    *CARD_SHARES,
    "baseline_rate",
    "rate",
    "explained",
    "worst_rate",
    "best_rate",
    "inside_95",
    "within_3_sigma",
}

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*`"}  # after a row's \\, a bare [ or * would be read as its option
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "°": r"\textdegree{}",
        "∞": r"$\infty$",
        "σ": r"$\sigma$",
    }
)


def _inert(value: Any) -> Any:
    """A spreadsheet takes text that starts like a formula as text only after an apostrophe."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def to_csv(table: pd.DataFrame) -> str:
    """Every column at full precision."""
    table = table.copy()
    for place in (place for place, kind in enumerate(table.dtypes) if kind.kind == "O"):
        table.isetitem(place, table.iloc[:, place].astype(object).map(_inert))
    # Only with both characters in the line ending does the csv module quote a cell that holds either.
    return table.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")


def _readable(table: pd.DataFrame) -> tuple[dict[str, list[str]], list[bool]]:
    """Columns of text with each interval beside its figure, and whether each holds numbers."""
    rows = table.to_dict("records")
    decimals = wording.decimals_for(table["trials"]) if "trials" in table else 0
    spanned = [name for name in table if f"{name}_low" in table and f"{name}_high" in table]
    ends = {f"{name}_{end}" for name in spanned for end in ("low", "high")}
    first_figure = next((place for place, name in enumerate(table) if name in ("trials", "pairs")), 0)
    columns, numeric, shares = {}, [], {*_SHARES, *table.attrs.get("own", {}).values()}
    for place, name in enumerate(table):
        if name in ends or str(name).endswith(".median"):
            continue
        if pd.api.types.is_integer_dtype(table[name]) and place >= first_figure:
            cells = [f"{row[name]:,}" for row in rows]
        elif not pd.api.types.is_float_dtype(table[name]) or place < first_figure:
            cells = [wording.level(row[name]) for row in rows]
        elif name in shares and name in spanned:
            cells = [wording.rate_with_interval(row, name, decimals) for row in rows]
        elif name in _SHARES:
            cells = [wording.percent(row[name], decimals) for row in rows]
        elif name in spanned:
            cells = [wording.figure_with_interval(row, name) for row in rows]
        else:
            cells = [wording.figure(row[name]) for row in rows]
        columns[wording.one_line(name)] = cells
        numeric.append(pd.api.types.is_numeric_dtype(table[name]))
    return columns, numeric


def _lines(columns: dict[str, list[str]], escape: Callable[[str], str], between: str) -> list[str]:
    return [between.join(map(escape, row)) for row in [list(columns), *zip(*columns.values(), strict=True)]]


def to_markdown(table: pd.DataFrame) -> str:
    columns, numeric = _readable(table)
    header, *body = _lines(columns, lambda text: _MARKDOWN.sub(r"\\\g<0>", text), " | ")
    rule = " | ".join("---:" if right else "---" for right in numeric)
    return "".join(f"| {line} |\n" for line in (header, rule, *body))


def to_latex(table: pd.DataFrame) -> str:
    """A tabular that needs no package."""
    columns, numeric = _readable(table)
    header, *body = (rf"{line} \\" for line in _lines(columns, lambda text: text.translate(_LATEX), " & "))
    begin = rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


WRITERS = {"csv": to_csv, "markdown": to_markdown, "latex": to_latex}
_SUFFIXES = {".csv": to_csv, ".md": to_markdown, ".tex": to_latex}


def export(table: pd.DataFrame, path: str | Path) -> Path:
    """Write a table of results to a file. A named index is written as columns.

    Parameters
    ----------
    table : DataFrame
        Such as a summary. Markdown and LaTeX round it, and set each interval beside its figure.
    path : str or Path
        Ending in .csv, .md or .tex.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> lcsim.export(lcsim.summary("runs/first"), "summary.md").read_text().startswith("| motion | ")
    True
    """
    path = Path(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot tell a format from {path}. Give a path ending in .csv, .md or .tex.")
    text = _SUFFIXES[path.suffix.lower()](table.reset_index(drop=not any(table.index.names)))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    return path
