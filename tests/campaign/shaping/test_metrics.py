"""A user's own metrics, and columns that are added to a run afterwards."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import lcsim
from tests import support

PLAIN = {
    "object": {"shape": "box"},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 60, "noise_mag": {"uniform": [0.01, 0.1]}},
    "estimator": {"kind": "ukf", "guess": support.NEAR},
    "grid": {"estimator.underweighting": [1, 2]},
}
MINE = """
def measure(trial):
    left = trial.curve["mag"] - trial.curve["mag_true"]
    return {"scatter_mag": left.std(), "quiet": trial.row["noise_mag"] < 0.05, "word": "=x"}
"""


@pytest.fixture
def definition(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    return PLAIN | {"scoring": {"metrics": "mine.py:measure"}}


def test_every_statistic_takes_a_metrics_columns(definition):
    trials = lcsim.run(definition, "run", trials=30, in_process=True)
    run, quiet = lcsim.Run("run"), trials["noise_mag"] < 0.05
    assert trials["scatter_mag"].tolist() == pytest.approx(trials["noise_mag"], rel=0.5)
    whole, interval = run.summary(by=[]).iloc[0], binomtest(quiet.sum(), 60).proportion_ci(method="wilson")
    assert whole[["quiet", "quiet_low", "quiet_high"]].tolist() == pytest.approx([quiet.mean(), *interval])
    assert (
        whole["median_scatter_mag"]
        == run.quantiles("scatter_mag", by=[])["median"][0]
        == np.sort(trials["scatter_mag"])[29]
    )
    assert run.drivers("quiet")["input"][0] == "observation.noise_mag"
    assert run.compare("estimator.underweighting", rate="quiet")["gained"].tolist() == [0]
    assert run.summary(by="quiet")["trials"].tolist() == [(~quiet).sum(), quiet.sum()]
    assert f"{quiet.mean():.0%} (" in repr(run).partition("Your own rates")[2]
    assert f"| {quiet.mean():.0%} (" in lcsim.export(run.summary(by=[]), "table.md").read_text()
    page = Path(lcsim.report("run")).read_text("utf-8").partition('id="own"')[2].partition("</section>")[0]
    assert "scatter (mag)" in page and "variation in quiet" in page


def test_a_column_that_is_added_afterwards_stays_with_its_trial(definition):
    lcsim.run(PLAIN, "run", trials=20, in_process=True)
    run = lcsim.Run("run")
    run.trials = run.trials.sort_values("noise_mag").assign(loud=lambda rows: rows["noise_mag"] > 0.06)
    run.trials["twice"] = 2 * run.trials["noise_mag"]
    assert run.summary(by=[])["loud"][0] == run.trials["loud"].mean()
    assert run.drivers("loud")["input"][0] == "observation.noise_mag"
    halves, whole = (run.quantiles(name, by="loud")["median"] for name in ("noise_mag", "twice"))
    assert (2 * halves).tolist() == whole.tolist() and halves[0] < 0.06 < halves[1]
    assert "loud" in Path(run.report("page.html")).read_text("utf-8")


def test_an_added_rate_of_failure_counts_the_trials_that_raised_an_error(tmp_path):
    def estimate(problem, rng):
        raise ValueError("no")

    estimators = {"estimator": [PLAIN["estimator"], {"label": "broken", "kind": estimate}]}
    lcsim.run(PLAIN | {"grid": estimators}, tmp_path, trials=2, in_process=True)
    run = lcsim.Run(tmp_path)
    run.trials["error"] = run.trials["status"] != "ok"
    assert run.summary()[["error", "error_rate"]].values.tolist() == [[0, 0], [2, 1]]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("return 5", "Return a dict"),
        ("return {'recovered': False}", "already"),
        ("return {'x': [1, 2]}", "Give a number"),
        ("trial.row['recovered'] = False", "TypeError"),
    ],
)
def test_a_metric_that_fails_costs_only_its_own_columns(definition, body, words):
    Path("bad.py").write_text(f"def measure(trial):\n    {body}\n")
    trials = lcsim.run(
        definition, "run", trials=2, metrics=["bad.py:measure", "mine.py:measure"], in_process=True
    )
    plain = lcsim.run(PLAIN, "plain", trials=2, in_process=True)
    assert trials[["status", "recovered", "nees"]].equals(plain[["status", "recovered", "nees"]])
    assert trials["scatter_mag"].notna().all() and trials["message"].str.contains(words).all()
    assert "a metric raise an error" in repr(lcsim.Run("run"))


def test_columns_that_only_later_trials_have_are_read_by_pandas_too(tmp_path):
    import pandas as pd

    def measure(trial):
        return {"mixed": True} if trial.row["replicate"] < 2 else {"mixed": 2.5, "late": 1}

    for trials in (2, 3):
        lcsim.run(PLAIN | {"grid": {}}, tmp_path, trials=trials, metrics=measure, in_process=True)
    for table in (lcsim.Run(tmp_path).trials, pd.read_parquet(tmp_path / "trials").sort_values("replicate")):
        assert table["mixed"].tolist() == [1, 1, 2.5] and table["late"].isna().tolist() == [True, True, False]


def test_its_code_is_hashed_and_guarded(definition):
    trial_id = lcsim.run(definition, "run", trials=1, in_process=True)["trial_id"][0]
    Path("mine.py").write_text(MINE.replace("0.05", "0.06"))
    with pytest.raises(lcsim.InputError, match=r"mine\.py has changed"):
        lcsim.run(definition, "run", trials=2, in_process=True)
    with pytest.raises(lcsim.InputError, match=r"runs the code mine\.py:measure"):
        lcsim.replay("run", trial_id)
    again = lcsim.replay("run", trial_id, run_code=True)
    assert again.differences == {} and again.row["word"] == "=x"


def test_reading_a_run_never_runs_its_metric(definition):
    Path("mine.py").write_text(f"open('ran', 'a')\n{MINE}")
    lcsim.run(definition, "run", trials=2, in_process=True)
    Path("ran").unlink()
    assert support.lcsim("report", "run").exit_code == support.lcsim("summary", "run").exit_code == 0
    assert not Path("ran").exists()


def test_stop_judges_a_metrics_rate_to_a_relative_precision(tmp_path):
    def measure(trial):
        return {"fine": trial.row["replicate"] % 10 != 0}

    stop = {"rate": "fine", "relative_half_width": 0.6, "block_trials": 20}
    trials = lcsim.run(
        PLAIN | {"grid": {}, "stop": stop}, tmp_path, trials=500, metrics=measure, in_process=True
    )

    def half_width(count):
        return np.ptp(binomtest(count // 10, count).proportion_ci(method="wilson")) / 2

    assert half_width(len(trials)) <= 0.06 < half_width(len(trials) - 20)


def test_stop_names_a_rate_that_no_trial_has(definition):
    with pytest.raises(lcsim.InputError, match="Did you mean 'recovered'"):
        lcsim.run(PLAIN | {"stop": {"rate": "recoverd", "half_width": 0.1}}, "plain", in_process=True)
    with pytest.raises((lcsim.InputError, lcsim.RunError), match="quite"):
        lcsim.run(definition | {"stop": {"rate": "quite", "half_width": 0.1}}, "run", in_process=True)


def test_a_run_with_no_estimator_shows_its_metrics_and_no_heading_of_troubles(definition):
    curves_only = {key: table for key, table in definition.items() if key not in ("estimator", "grid")}
    lcsim.run(curves_only, "measured", trials=3, in_process=True)
    lcsim.run(curves_only | {"scoring": {}, "output": {"curves": True}}, "kept", trials=3, in_process=True)
    assert "scatter" in repr(lcsim.Run("measured")) and "scatter" in Path(lcsim.report("measured")).read_text(
        "utf-8"
    )
    assert not any("did not end normally" in repr(lcsim.Run(name)) for name in ("measured", "kept"))
