"""Make the calibration again: python -m verification.calibrate [--resume] [KIND ...]"""

import argparse
import json
import shutil
import sys
import tomllib
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import lcsim
from lcsim.campaign.definition.document import locate
from lcsim.estimators.confidence import FREE_FACETS, KNOWN_SHAPE
from lcsim.estimators.pipeline import calibration
from verification.calibrate.levels import calibration_of, on_strata_left_out
from verification.calibrate.likelihood import Record
from verification.calibrate.records import COLUMN, measure

_SEED = 41
"""No figure of the manual comes from it."""
_RUNS = Path("runs/calibration")
_STORED = Path(calibration.__file__).with_suffix(".json")
_DIGITS = 5


class Sample(NamedTuple):
    campaign: str | Path
    trials: int
    """For each cell."""
    estimator: str | None = None
    """The one label of the grid's estimators that is run."""


SAMPLES = {
    FREE_FACETS: [Sample("wide", 40, "spin-axis"), Sample(Path(__file__).parent / "steady-spins.toml", 240)],
    KNOWN_SHAPE: [
        Sample("wide", 10, "refined search"),
        Sample(Path(__file__).parent / "plain-bodies.toml", 40),
    ],
}
"""In this order, since a search with a shape starts from what was found without one."""


def _records(sample: Sample, kind: str, resume: bool) -> list[Record]:
    overrides: dict[str, Any] = {"seed": _SEED}
    if sample.estimator:
        listed = tomllib.loads(locate(sample.campaign).read_text("utf-8"))["grid"]["estimator"]
        overrides["grid.estimator"] = [each for each in listed if each["label"] == sample.estimator]
    name = Path(sample.campaign).stem
    out = _RUNS / kind.replace(" ", "-") / name
    if not resume:
        shutil.rmtree(out, ignore_errors=True)
    with warnings.catch_warnings(action="ignore", category=lcsim.InputWarning):
        trials = lcsim.run(sample.campaign, out, trials=sample.trials, overrides=overrides, metrics=measure)
    trials = trials.dropna(subset=COLUMN).sort_values("replicate", kind="stable")
    return [
        record | {"stratum": row.get("stratum") or row["method"]}
        for row in trials.to_dict("records")
        if (record := json.loads(row[COLUMN])) and record["kind"] == kind
    ]


def _store(kind: str, fitted: calibration.FitCalibration) -> None:
    stored = json.loads(_STORED.read_text("utf-8"))
    text = json.dumps(asdict(fitted))
    stored["kinds"][kind] = json.loads(text, parse_float=lambda each: float(f"{float(each):.{_DIGITS}g}"))
    _STORED.write_text(json.dumps(stored, indent=1) + "\n", "utf-8")
    calibration.measured_calibration.cache_clear()


def main(arguments: list[str]) -> None:
    """Run the campaigns for each kind of fit, store its calibration, and print how that holds on unseen strata."""
    parser = argparse.ArgumentParser("python -m verification.calibrate", description=__doc__)
    parser.add_argument(
        "kinds", nargs="*", metavar="KIND", help=f"{' or '.join(map(repr, SAMPLES))}; both by default"
    )
    parser.add_argument("--resume", action="store_true", help="keep the trials of an earlier start")
    options = parser.parse_args(arguments)
    if unknown := set(options.kinds) - set(SAMPLES):
        parser.error(f"there is no kind called {min(unknown)}. Choose from: {', '.join(SAMPLES)}.")
    for kind in (kind for kind in SAMPLES if kind in (options.kinds or SAMPLES)):
        records = [record for sample in SAMPLES[kind] for record in _records(sample, kind, options.resume)]
        _store(kind, calibration_of(records))
        print(
            f"{kind}: fitted to {len(records)} trials. Each stratum, by a calibration that has not seen it:"
        )
        print(on_strata_left_out(records).round(2).to_string(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
