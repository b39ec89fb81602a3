"""Keeping every curve beside its labels."""

import json

import numpy as np
import pandas as pd
import pytest

import lcsim
from tests.support import SPINNING_BOX
from tests.support import lcsim as command

DATASET = {key: table for key, table in SPINNING_BOX.items() if key != "estimator"} | {
    "output": {"curves": True},
    "trials": 6,
}


def curves_in(folder):
    return pd.read_parquet(folder / "curves").sort_values(["trial_id", "time_utc"], ignore_index=True)


def test_the_curves_are_those_that_simulate_gives(tmp_path):
    keys = {
        "output.vectors": True,
        "observation.angles": "radec",
        "observation.clouds": {"share": 0.5, "duration_s": 5},
    }
    trials = lcsim.run(DATASET, tmp_path, overrides=keys, in_process=True)
    first, expected = (
        lcsim.Run(tmp_path).curves(trials["trial_id"][0]),
        lcsim.simulate(DATASET, overrides=keys),
    )
    pd.testing.assert_frame_equal(
        first.drop(columns="trial_id"), expected[first.columns[1:]], check_dtype=False, rtol=1e-6
    )
    assert {"ra_deg", "gap", "to_sun_x"} < set(first)
    assert curves_in(tmp_path).groupby("trial_id")["mag"].mean().to_numpy() == pytest.approx(
        trials["mean_mag"].to_numpy()
    )
    assert [command(name, tmp_path).exit_code for name in ("status", "summary", "report")] == [0, 0, 0]
    assert lcsim.replay(tmp_path, trials["trial_id"][0]).differences == {}


def test_a_dataset_grows_and_is_mended_like_any_run(tmp_path):
    lcsim.run(DATASET, tmp_path / "whole", in_process=True)
    for trials in (2, 4):
        lcsim.run(DATASET, tmp_path / "run", trials=trials, in_process=True)
    first, second = sorted((tmp_path / "run" / "curves").iterdir())
    second.with_name("000009" + second.name[6:]).write_bytes(second.read_bytes())  # as a crash would leave it
    first.write_bytes(first.read_bytes()[:-9])
    with pytest.warns(lcsim.InputWarning, match="damaged"):
        lcsim.run(DATASET, tmp_path / "run", in_process=True)
    pd.testing.assert_frame_equal(curves_in(tmp_path / "run"), curves_in(tmp_path / "whole"))


def test_a_trial_whose_estimator_fails_keeps_its_curve_once(tmp_path):
    def fails_at_times(problem, rng):
        assert rng.random() < 0.5

    for retry_errors in (False, True):
        trials = lcsim.run(
            DATASET, tmp_path, estimator=fails_at_times, in_process=True, retry_errors=retry_errors
        )
        assert set(trials["status"]) == {"ok", "error"}
        assert np.array_equal(curves_in(tmp_path).groupby("trial_id").size(), trials["samples"])
    assert lcsim.Run(tmp_path).solutions.empty


def test_only_a_run_with_curves_needs_the_second_format(tmp_path):
    for name, definition, version in (("with", DATASET, 2), ("without", SPINNING_BOX, 1)):
        lcsim.run(definition, tmp_path / name, trials=1, in_process=True)
        assert json.loads((tmp_path / name / "manifest.json").read_text())["format_version"] == version
    with pytest.raises(lcsim.InputError, match="kept no curves"):
        lcsim.Run(tmp_path / "without").curves()
