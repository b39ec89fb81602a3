"""Setting the levels and the verdict's limit on trials that the model was not fitted to, and judging the result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lcsim.estimators.confidence import LEVEL, SIGMAS_AT_95, Evidence, heaviest
from lcsim.estimators.pipeline.calibration import FitCalibration
from lcsim.estimators.pipeline.weighing.judgement import (
    WRONG_AXIS_RAD,
    WRONG_SPEED_REL,
    judged,
    shares_within,
)
from verification.calibrate.likelihood import Likelihood, Record, scaled_errors, teaches

_FOLDS = 5
_SURE_YET_WRONG = 0.005
"""The share of trials that the limit allows."""


def _evidence(record: Record) -> Evidence:
    leads, log_odds, axes, speeds = (
        np.array(record[name]) for name in ("leads", "log_odds", "axes", "speeds")
    )
    return Evidence(record["kind"], record["clues"], record["formal"], leads, log_odds, axes, speeds)


def outcomes(records: Sequence[Record], calibration: FitCalibration) -> pd.DataFrame:
    """How each trial would have turned out. `axis level` is the least with which its region holds the truth."""
    rows = []
    for record in records:
        confidence = judged(evidence := _evidence(record), calibration)
        region, best = heaviest(confidence.weights), int(confidence.weights.argmax())
        errors = {name: np.nan_to_num(own, nan=np.pi / 2) for name, own in record["errors"].items()}
        row = {
            f"{name} level": float(share(scaled_errors(name, errors[name][region].min())))
            for name, share in shares_within(evidence, calibration, region).items()
            if teaches(record, name)
        }
        if teaches(record, "axis"):
            row |= {
                "holds": errors["axis"][region].min() <= confidence.radius,
                "period holds": errors["speed"][region].min() <= SIGMAS_AT_95 * confidence.speed_sigma_rel,
                "radius_deg": np.degrees(confidence.radius),
                "error_deg": np.degrees(errors["axis"][best]),
                "determined": confidence.is_determined,
                "chance_wrong": confidence.chance_wrong,
                "wrong": errors["axis"][best] > WRONG_AXIS_RAD or errors["speed"][best] > WRONG_SPEED_REL,
            }
        rows.append(row)
    return pd.DataFrame(rows, dtype=float)


def _with_levels(calibration: FitCalibration, levels: dict[str, float]) -> FitCalibration:
    errors = {name: replace(model, level=levels[name]) for name, model in calibration.errors.items()}
    return replace(calibration, errors=errors)


def _level_for(needed: pd.Series) -> float:
    """The least that a new trial keeps within 95 times in 100."""
    needed = needed.dropna()
    return float(np.quantile(needed, min(LEVEL * (1 + 1 / len(needed)), 1), method="higher"))


def calibration_of(records: Sequence[Record]) -> FitCalibration:
    """The likeliest model, with levels that hold 95% of held-out trials (cross-conformal prediction)."""
    folds = [
        (
            records[fold::_FOLDS],
            Likelihood([each for i, each in enumerate(records) if i % _FOLDS != fold]).best(),
        )
        for fold in range(_FOLDS)
    ]
    whole, needed = Likelihood(records).best(), pd.concat([outcomes(*each) for each in folds])
    levels = {name: _level_for(needed[f"{name} level"]) for name in whole.errors}
    found = pd.concat([outcomes(own, _with_levels(model, levels)) for own, model in folds]).dropna(
        subset="holds"
    )
    sure = found[found["determined"] == 1].sort_values("chance_wrong")
    is_excess = sure["wrong"].cumsum() > _SURE_YET_WRONG * len(found)
    most = float(np.min(sure["chance_wrong"][is_excess].to_numpy(), initial=1))
    return replace(_with_levels(whole, levels), most_chance_wrong=most)


def on_strata_left_out(records: Sequence[Record]) -> pd.DataFrame:
    """A row for each stratum, judged by the calibration of all the others."""
    rows = {}
    for stratum in dict.fromkeys(each["stratum"] for each in records):
        own, others = (
            [each for each in records if (each["stratum"] == stratum) is side] for side in (True, False)
        )
        found = outcomes(own, calibration_of(others)).dropna(subset="holds")
        rows[stratum] = {
            "regions": len(found),
            "hold": found["holds"].mean(),
            "periods hold": found["period holds"].mean(),
            "determined": int(found["determined"].sum()),
            "sure yet wrong": int((found["determined"] * found["wrong"]).sum()),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
