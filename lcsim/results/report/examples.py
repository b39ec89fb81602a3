"""A few of a run's light curves, simulated again from its definition. No estimator is run or imported."""

import math
import warnings

import numpy as np
import pandas as pd

from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError
from lcsim.results import wording
from lcsim.results.plots.time_axis import TimeAxis
from lcsim.results.reader import Reader
from lcsim.results.report.charts import Chart, curve_chart
from lcsim.results.report.colours import INKS, OUTCOME_COLOURS
from lcsim.trials.columns import OUTCOMES
from lcsim.trials.curves import curve_columns

_SHOWN, _FIRST_REPLICATES, _MOST_SAMPLES = 6, 200, 600


def _chosen(trials: pd.DataFrame) -> pd.DataFrame:
    """The first trial of each outcome, then more of each from other cells."""
    is_usable = (trials["status"] == "ok") & trials["mean_mag"].notna()
    usable = trials[is_usable & (trials["replicate"] < _FIRST_REPLICATES)]
    kind = usable["outcome"].astype(object).map(OUTCOMES.index) if "outcome" in usable else 0
    firsts = usable.assign(kind=kind).sort_values(["replicate", "cell"]).drop_duplicates(["kind", "cell"])
    firsts = firsts.assign(turn=firsts.groupby("kind").cumcount()).sort_values(
        ["turn", "kind"], kind="stable"
    )
    return firsts.head(_SHOWN).sort_values("kind", kind="stable")


def _example(campaign: Campaign, row: pd.Series, axes: list[str]) -> Chart | None:
    """None if this version of lcsim does not make the curve that the run had."""
    trial_id = f"{row['cell']}-{row['replicate']}"
    trial = campaign.trial(*campaign.find(trial_id))
    curve, track = curve_columns(trial, with_angles=False, with_vectors=False), trial.observation.track
    seen = np.isfinite(curve["mag"])
    if not (seen.any() and math.isclose(curve["mag"][seen].mean(), row["mean_mag"], abs_tol=1e-4)):
        return None
    stretch = TimeAxis(track.epoch, track.seconds).passes * len(track.sites) + track.site_index
    first = int(seen.argmax())
    rows = first + np.flatnonzero(stretch[first:] == stretch[first])[:_MOST_SAMPLES]
    words = [row.get("outcome"), wording.describe({key: row[key] for key in axes}), f"trial {trial_id}"]
    caption = "; ".join(filter(None, words)) + " (in part)" * (len(rows) < len(seen))
    colour = OUTCOME_COLOURS.get(row.get("outcome", ""), INKS[1])
    time = TimeAxis(track.epoch, track.seconds[rows])
    return curve_chart(time, curve["mag"][rows], curve["mag_true"][rows], colour, caption)


def example_curves(reader: Reader, trials: pd.DataFrame) -> list[Chart]:
    """There are none if the run has lost its input files."""
    chosen = _chosen(trials)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            campaign = reader.store.campaign()
            return list(filter(None, (_example(campaign, row, reader.axes) for _, row in chosen.iterrows())))
    except InputError:
        return []
