"""The report's heat map, outcome bars and tables, as plain data for its template."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from lcsim.results import wording
from lcsim.results.statistics.groups import Groups, levels
from lcsim.results.statistics.rates import rates
from lcsim.results.wording import TextTable
from lcsim.trials.columns import OUTCOMES
from lcsim.words import plural

_MOST_COLUMNS = 6
_HEAT_BINS = 4


def table_of(keys: pd.DataFrame, by: Sequence[str], figures: dict[str, list[str]]) -> TextTable:
    names = [[wording.level(value) for value in keys[key]] for key in by]
    rows = [list(row) for row in zip(*names, *figures.values(), strict=True)]
    return TextTable([*wording.short_names(by).values(), *figures], rows, len(by))


def with_commonest(table: TextTable, trials: pd.DataFrame, by: Sequence[str], column: str) -> TextTable:
    """The table with one more column: each group's commonest value of a column of text."""
    codes, labels = levels(trials[column])
    words = []
    for own in Groups.of(trials, by).split(codes):
        counts = np.bincount(own[own >= 0], minlength=1)
        usual = counts.max() > counts.sum() / 3
        words.append(wording.level(labels[counts.argmax()]) if usual else "varies" if counts.any() else "-")
    rows = [[*row, word] for row, word in zip(table.rows, words, strict=True)]
    return TextTable([*table.headers, f"usual {column.replace('_', ' ')}"], rows, table.keys)


class Tile(NamedTuple):
    rate: str
    interval: str
    trials: str
    background: str
    ink: str


def heat_colour(share: float) -> str:
    return to_hex(colormaps["Blues"](0.04 + 0.86 * share))


def _tile(row: dict[Any, Any], decimals: int) -> Tile | None:
    if not row["trials"]:
        return None
    share = row["recovered"]
    rate, interval = wording.percent(share, decimals), wording.interval(row, "recovered", decimals)
    ink = "#fff" if share > 0.75 else "#000"
    return Tile(rate, interval, plural(row["trials"], "trial"), heat_colour(share), ink)


class HeatMap(NamedTuple):
    down: list[str]
    across: list[str]
    columns: list[tuple[str, ...]]
    rows: dict[tuple[str, ...], list[Tile | None]]


def heat_map(trials: pd.DataFrame, by: Sequence[str]) -> HeatMap:
    """The last keys go across the page, as far as they fit, and the others down it."""
    keys, table = Groups.of(trials, by, _HEAT_BINS).keys, rates(trials, by, _HEAT_BINS)
    across: list[str] = []
    for key in reversed(by):
        fits = math.prod(keys[each].nunique(dropna=False) for each in [key, *across]) <= _MOST_COLUMNS
        if fits and len(across) < len(by) // 2:
            across.insert(0, key)
    down = [key for key in by if key not in across]
    rows, columns = (
        [tuple(wording.level(row[key]) for key in side) for _, row in keys.astype(object).iterrows()]
        for side in (down, across)
    )
    decimals = wording.decimals_for(table["trials"])
    tiles = dict(zip(zip(rows, columns, strict=True), table.to_dict("records"), strict=True))
    ordered = list(dict.fromkeys(columns))
    names = wording.short_names(by)
    lines = {
        row: [_tile(tiles.get((row, column), {"trials": 0}), decimals) for column in ordered]
        for row in dict.fromkeys(rows)
    }
    return HeatMap([names[key] for key in down], [names[key] for key in across], ordered, lines)


class Bar(NamedTuple):
    label: str
    shares: dict[str, float]


def outcome_bars(trials: pd.DataFrame, by: Sequence[str]) -> list[Bar]:
    keys, table = Groups.of(trials, by).keys.astype(object), rates(trials, by)
    labels = [" · ".join(wording.level(row[key]) for key in by) for _, row in keys.iterrows()]
    rows = list(zip(labels, table.to_dict("records"), strict=True)) if len(table) > 1 else []
    rows.insert(0, ("All trials", rates(trials).to_dict("records")[0]))
    rows = [(label, row) for label, row in rows if row["trials"]]
    return [Bar(label, {name: row[name] for name in OUTCOMES if row[name] > 0}) for label, row in rows]
