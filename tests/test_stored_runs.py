"""A run directory from every format version must open, whole, in this one. Never regenerate these fixtures."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import lcsim
from lcsim.campaign.store.manifest import FORMAT_VERSION

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    return shutil.copytree(FIXTURES / f"run-format-{request.param}", tmp_path / "run")


def test_it_opens_with_every_row_and_column(stored):
    run, raw = lcsim.Run(stored), pd.read_parquet(stored / "trials")
    assert (len(run.trials), len(run.solutions)) == (4, 4)
    pd.testing.assert_frame_equal(
        run.trials[list(raw)].set_index("trial_id").sort_index(), raw.set_index("trial_id").sort_index()
    )
    assert (
        lcsim.summary(stored)["recovered"].tolist()
        == raw.groupby("estimator.kind")["recovered"].mean()[["ukf", "least-squares"]].tolist()
    )
    assert lcsim.status(stored).attrs["state"] == "finished"
    lcsim.report(stored)
    assert "tiny" in (stored / "report.html").read_text("utf-8")


def test_its_trials_draw_the_same_inputs_today(stored):
    row = lcsim.Run(stored).trials.iloc[-1]
    again = lcsim.replay(stored, row["trial_id"]).row
    for column in ("noise_mag", "true_quaternion_x", "range_km", "mean_mag"):
        assert again[column] == pytest.approx(row[column])


@pytest.mark.filterwarnings("ignore:.*has trials from lcsim")
def test_it_can_be_continued(stored, monkeypatch):
    run = lcsim.Run(stored)
    before = run.trials
    monkeypatch.chdir(stored.parent)
    for name, digest in run.manifest["inputs"].items():
        shutil.copy(stored / "inputs" / digest, name)
    grown = lcsim.run(run.manifest["definition"], stored, trials=3, in_process=True)
    assert len(grown) == 6
    pd.testing.assert_frame_equal(grown[grown["replicate"] < 2][list(before)].reset_index(drop=True), before)

    if "spin_axis_right" in before:
        return
    assert grown["spin_axis_right"].notna().tolist() == (grown["replicate"] == 2).tolist()
    new_trials = grown[grown["replicate"] == 2]
    assert lcsim.summary(stored)["spin_axis_right"].tolist() == new_trials["spin_axis_right"].tolist()


def test_the_curves_of_format_2_open_whole():
    run = lcsim.Run(FIXTURES / "run-format-2")
    assert run.curves().groupby("trial_id")["mag"].mean()[run.trials["trial_id"]].tolist() == pytest.approx(
        run.trials["mean_mag"].tolist()
    )
