"""A run's figures with their 95% intervals, and how they stand against stored ones."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from lcsim.results.statistics.groups import Groups
from lcsim.results.statistics.rates import counted, with_interval
from lcsim.results.statistics.score_card import score_card
from verification.parts import Part

_OF_THE_CARD = ("right", "sure", "sure_yet_wrong", "failed", "region_holds", "region_radius_deg")
_KEYS = ["group", "figure"]
_STORED_DIGITS = 4
_ROUNDING = 10.0 ** (1 - _STORED_DIGITS)


def _of_each_group(trials: pd.DataFrame, part: Part, by: Sequence[str]) -> Iterator[dict[str, object]]:
    card, groups = score_card(trials, by), Groups.of(trials, by)
    for name, rate in part.rates.items():
        card = card.assign(**with_interval(name, groups.count(rate(trials)), groups.count(counted(trials))))
    for row in card.to_dict("records"):
        group = ", ".join(f"{key} = {row[key]}" for key in by) or "all"
        for name in (*part.rates, *_OF_THE_CARD):
            figure = {"value": row[name], "low": row[f"{name}_low"], "high": row[f"{name}_high"]}
            yield {"group": group, "figure": name, "trials": row["trials"]} | figure


def figures_of(trials: pd.DataFrame, part: Part) -> pd.DataFrame:
    """A row for each figure of each group: its `trials`, its `value`, and its interval from `low` to `high`."""
    return pd.DataFrame([row for by in part.groupings for row in _of_each_group(trials, part, by)])


def store(figures: pd.DataFrame, path: Path) -> None:
    """As CSV, so that a change to them can be read in a commit."""
    figures.to_csv(path, index=False, float_format=f"%.{_STORED_DIGITS}g")


def _is_within(figure: float, low: float, high: float) -> bool:
    return low * (1 - _ROUNDING) <= figure <= high * (1 + _ROUNDING)


def departures(found: pd.DataFrame, path: Path) -> Iterator[str]:
    """A line for each figure that is outside its interval in the file, or that only one of the two has.

    Today's interval must exclude the stored figure too. No interval about one success reaches 0, so a small
    group would otherwise fail when another processor's rounding turns a single trial.
    """
    both = pd.read_csv(path).merge(found, "outer", _KEYS, suffixes=("", "_now"), indicator="source")
    for row in both.to_dict("records"):
        name, now = f"{row['group']}: {row['figure']}", row["value_now"]
        if row["source"] != "both":
            yield f"{name} is {'no longer measured' if row['source'] == 'left_only' else 'not stored'}"
        elif row["trials"] != row["trials_now"]:
            yield f"{name} is of {row['trials_now']:.0f} trials, and was of {row['trials']:.0f}"
        elif pd.isna(now) and pd.isna(row["value"]):  # no trial states a region, then or now
            continue
        elif not (
            _is_within(now, row["low"], row["high"])
            or _is_within(row["value"], row["low_now"], row["high_now"])
        ):
            yield f"{name} is {now:.3g}, and was {row['value']:.3g} ({row['low']:.3g} to {row['high']:.3g})"
