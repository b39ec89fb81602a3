"""A few of a run's light curves, simulated again from its definition. No code of a user's is run or imported."""

import math
import warnings

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from lcsim.arrays import Floats, Ints
from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError
from lcsim.estimators.samples import Samples
from lcsim.results import wording
from lcsim.results.plots.time_axis import TimeAxis
from lcsim.results.reader import Reader
from lcsim.results.report.charts import Chart, curve_chart
from lcsim.trials.columns import OUTCOMES, components
from lcsim.trials.curves import curve_columns
from lcsim.trials.guess import told_body
from lcsim.trials.history import TrialHistory
from lcsim.trials.trial import Trial
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.sensing.observation import magnitude_of

_SHOWN, _FIRST_REPLICATES, _MOST_SAMPLES = 6, 200, 600
_MOST_CPU_S = 15
"""A trial whose estimator took longer is not run again."""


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


def _of_stored_solution(trial: Trial, reader: Reader, row: pd.Series, trial_id: str) -> Floats | None:
    """None unless it leaves the stored residuals, as it will not if the estimator changed the body."""
    if pd.isna(row.get("residual_rms_mag")):  # format 1 has no such column
        return None
    stored = (
        reader.store.read("solutions", where=pc.field("trial_id") == trial_id).sort_by("rank").to_pylist()
    )
    if not stored or stored[0]["quaternion_x"] is None:
        return None
    best, track, geometry = stored[0], trial.observation.track, trial.truth.geometry
    quaternion, rate, ratios = (
        np.array([best[name] for name in components(*pattern)])
        for pattern in (("quaternion_{}", "xyzw"), ("rate_{}_rad_s", "xyz"), ("inertia_ratio_{}", "yz"))
    )
    state = AttitudeState(
        quaternion, rate, np.diag([1, *ratios]), best["epoch_utc"].timestamp() - track.epoch
    )
    samples = Samples.of(trial.observation, geometry)
    body = told_body(trial.plan, trial.estimator, trial.files, trial.streams)
    brightness = body.brightness(state.at(track.seconds), samples.directions, samples.exposure)
    curve = magnitude_of(brightness * geometry.flux_factor) + (best["offset_mag"] or 0)
    left = (trial.observation.magnitudes - curve)[samples.informative]
    is_same = math.isclose(
        np.sqrt(np.mean(left[np.isfinite(left)] ** 2)), row["residual_rms_mag"], rel_tol=0.05
    )
    return curve if is_same else None


def _of_another_run(trial: Trial, row: pd.Series, rows: Ints) -> Floats | None:
    """None if that would take long or run a user's code, or if the estimator has no curve to show."""
    if trial.estimator.is_users or not row["estimator_cpu_s"] <= _MOST_CPU_S:
        return None
    _ = trial.estimate
    history = TrialHistory(trial).history()
    curves = [history[name].to_numpy(float) for name in ("mag_fit", "mag_filter") if name in history]
    return next((curve for curve in curves if np.isfinite(curve[rows]).mean() > 0.5), None)


def _example(campaign: Campaign, row: pd.Series, reader: Reader) -> Chart | None:
    """None if this version of lcsim does not make the curve that the run had."""
    trial_id = f"{row['cell']}-{row['replicate']}"
    cell, replicate = campaign.find(trial_id)
    trial = campaign.trial(campaign.as_placed(cell, row), replicate)
    curve, track = curve_columns(trial, with_angles=False, with_vectors=False), trial.observation.track
    seen = np.isfinite(curve["mag"])
    if not (seen.any() and math.isclose(curve["mag"][seen].mean(), row["mean_mag"], abs_tol=1e-4)):
        return None
    stretch = TimeAxis(track.epoch, track.seconds).passes * len(track.sites) + track.site_index
    first = int(seen.argmax())
    rows = first + np.flatnonzero(stretch[first:] == stretch[first])[:_MOST_SAMPLES]
    words = [
        row.get("outcome"),
        wording.describe({key: row[key] for key in reader.axes}),
        f"trial {trial_id}",
    ]
    caption = "; ".join(filter(None, words)) + " (in part)" * (len(rows) < len(seen))
    time = TimeAxis(track.epoch, track.seconds[rows])
    estimated = None
    if trial.plan.estimator is not None:
        estimated = _of_stored_solution(trial, reader, row, trial_id)
        estimated = _of_another_run(trial, row, rows) if estimated is None else estimated
        caption += "; `lcsim replay` draws any estimate" * (estimated is None)
    shown = None if estimated is None else estimated[rows]
    return curve_chart(time, curve["mag"][rows], curve["mag_true"][rows], shown, caption)


def example_curves(reader: Reader, trials: pd.DataFrame) -> list[Chart]:
    """There are none if the run has lost its input files."""
    chosen = _chosen(trials)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            campaign = reader.store.campaign()
            return list(filter(None, (_example(campaign, row, reader) for _, row in chosen.iterrows())))
    except InputError:
        return []
