"""Running one trial again from its run directory, and checking it against the stored row."""

import logging
import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd
import pyarrow.dataset as ds

from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.cells import Cell
from lcsim.campaign.store.store import Store
from lcsim.measures import ATTITUDE_ERROR, RATE_ERROR, SPIN_AXIS_ERROR, Row
from lcsim.results import wording
from lcsim.trials.record import run_trial
from lcsim.trials.trial import Trial

_SAME_WITHIN_REL, _SAME_WITHIN_ABS = 1e-6, 1e-12
"""Another processor may round differently."""
_SAME_WITHIN_S = 1e-3
_TIMINGS = ("cpu_s", "wall_s")


@dataclass(frozen=True, eq=False)
class Replay:
    """One trial, run again."""

    trial_id: str
    inputs: dict[str, Any]
    """Its grid values and what it drew."""
    row: dict[str, Any]
    """Its result columns."""
    differences: dict[str, tuple[Any, Any]] | None
    """The stored and the new value of each column that differs; None if the run has no row for it yet."""
    history: pd.DataFrame
    """A row for each sample."""
    files: list[str]
    figures: dict[str, Any] = field(default_factory=dict)
    """Its plots as matplotlib figures, by name."""

    def __repr__(self) -> str:
        checked = {
            None: "has no stored row",
            False: "matches the stored row",
            True: "does NOT match the stored row",
        }
        outcome = checked[None if self.differences is None else bool(self.differences)]
        figures = ", ".join(self.figures) or "none"
        return f"Trial {self.trial_id}: {verdict(self.row)}. It {outcome}. Figures: {figures}."


def stored_row(store: Store, trial_id: str) -> Row | None:
    return next(iter(store.read("trials", where=ds.field("trial_id") == trial_id).to_pylist()), None)


def rerun(campaign: Campaign, cell: Cell, replicate: int, stored: Row | None) -> tuple[Trial | None, Row]:
    """The trial, if it could be set up, and its row."""
    if stored is not None and stored["status"] == "error":
        logging.getLogger("lcsim").info("This trial failed in the run, and may again: %s", stored["message"])
    inputs = campaign.inputs(cell, replicate, cell.draw(replicate).drawn)
    trial, record = run_trial(lambda: campaign.trial(cell, replicate), inputs, campaign.columns)
    timings = (name for name in campaign.columns if name.endswith(_TIMINGS))
    left_out = {*inputs, *campaign.drawn_columns, *campaign.case_columns, *timings}
    return trial, {
        name: record.trial.get(name)
        for name in (*campaign.columns, *(record.own or ()))
        if name not in left_out
    }


def _same(stored: Any, new: Any) -> bool:
    if isinstance(stored, list) and new is not None:
        return len(stored) == len(new) and all(map(_same, stored, new))
    if pd.isna(stored) is True or pd.isna(new) is True:
        return pd.isna(stored) is pd.isna(new)
    if isinstance(stored, datetime):
        return abs(stored.timestamp() - new) < _SAME_WITHIN_S
    if isinstance(stored, float):
        return math.isclose(stored, new, rel_tol=_SAME_WITHIN_REL, abs_tol=_SAME_WITHIN_ABS)
    return bool(stored == new)


def differences(stored: Row, new: Row) -> dict[str, tuple[Any, Any]]:
    pairs = {name: (stored[name], new[name]) for name in new if name in stored and name != "traceback"}
    return {name: pair for name, pair in pairs.items() if not _same(*pair)}


def verdict(row: Row) -> str:
    """How a trial ended, in a few words."""
    if row["status"] != "ok" or "outcome" not in row:
        return row["status"]
    if not row["solutions"]:
        return "no solution fits"
    shown = (SPIN_AXIS_ERROR,) if row[ATTITUDE_ERROR.column] is None else (ATTITUDE_ERROR, RATE_ERROR)
    errors = (f"{m.name} {wording.amount(row[m.column], m)}" for m in shown)
    return f"{'recovered' if row['recovered'] else 'not recovered'} ({row['outcome']}), {', '.join(errors)}"
