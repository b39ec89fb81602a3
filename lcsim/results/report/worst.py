"""The trials most worth replaying."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lcsim.measures import Measure
from lcsim.results import wording
from lcsim.results.reader import Reader
from lcsim.results.statistics.quantiles import measured
from lcsim.results.statistics.rates import achieved

_SHOWN = 8


class Worst(NamedTuple):
    verdict: str
    cell: str
    figures: str
    command: str


def _verdict(trial: pd.Series) -> str:
    if "outcome" not in trial:
        return ""
    if trial["solutions"] == 0:
        return "no solution fits"
    misled = trial["converged"] and not trial["recovered"]
    return f"converged, yet {trial['outcome']}" if misled else trial["outcome"]


def worst_trials(trials: pd.DataFrame, reader: Reader, measures: list[Measure]) -> list[Worst]:
    """Of the trials that ended normally: those not recovered first, by the first measure, and from many cells."""
    if not measures:
        return []
    size = np.nan_to_num(measured(trials, measures[0].column), nan=-1)
    failed = ~achieved(trials, "recovered") if "outcome" in trials else np.ones(len(trials), bool)
    cell, replicate = trials["cell"].cat.codes.to_numpy(), trials["replicate"].to_numpy()
    order = np.lexsort((replicate, cell, -size, ~failed))
    order = order[(trials["status"] == "ok").to_numpy()[order]]
    if failed[order].sum() >= _SHOWN:
        order = order[failed[order]]
        turn = pd.Series(order).groupby(cell[order]).cumcount().to_numpy()
        order = order[np.sort(np.argsort(turn, kind="stable")[:_SHOWN])]
    found = []
    for _, trial in trials.iloc[order[:_SHOWN]].iterrows():
        known = [measure for measure in measures if not np.isnan(trial[measure.column])]
        found.append(
            Worst(
                _verdict(trial),
                wording.describe({key: trial[key] for key in reader.axes}),
                ", ".join(f"{m.name} {wording.amount(trial[m.column], m)}" for m in known),
                wording.replay_command(reader.store.location, f"{trial['cell']}-{trial['replicate']}"),
            )
        )
    return found
