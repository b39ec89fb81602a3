"""DataFrames in, and results that print and draw themselves."""

import json
import pickle

import pandas as pd
import pytest
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info, threadpool_limits

import lcsim
from tests.support import SPINNING_BOX
from tests.support import lcsim as command

SCENARIO = {key: SPINNING_BOX[key] for key in ("object", "orbit")} | {
    "observation": {"start": "2025-01-10T02:00:00Z", "duration_s": 100},
    "attitude": {"rate_rad_s": [0, 0.45, 0]},
}


@pytest.fixture(scope="module")
def curve():
    return lcsim.simulate(SCENARIO)


def test_a_dataframe_reads_as_its_file_does(curve, tmp_path):
    curve.to_csv(tmp_path / "curve.csv", index=False)
    expected = lcsim.period(tmp_path / "curve.csv")["period_s"]
    plain = curve[["time_utc", "mag", "mag_err"]]
    for form in (
        curve,
        plain.set_index("time_utc"),
        plain.astype(str),
        plain.set_index("time_utc").rename_axis(None),
    ):
        assert lcsim.period(form)["period_s"] == pytest.approx(expected, rel=1e-9)
    with pytest.raises(lcsim.InputError, match="the DataFrame: no column is recognised as brightness"):
        lcsim.period(curve[["time_utc"]])
    with pytest.raises(lcsim.InputError, match="a path or a pandas DataFrame"):
        lcsim.period(curve["mag"].to_numpy())


def test_results_are_dicts_that_print_and_draw(curve):
    fitted = lcsim.fit(curve, SCENARIO | {"estimator": {"model": "spin"}})
    assert fitted["solutions"][0]["speed_rad_s"] == pytest.approx(0.45, rel=0.01)
    assert "axis_ra_deg" in repr(fitted)
    assert len(repr(fitted)) < 2500
    spun = lcsim.spin([curve[:100], curve[100:]])
    assert "undetermined" in repr(spun)
    for result in (fitted, spun, lcsim.period(curve), lcsim.shape("box")):
        assert isinstance(result.figure(), Figure)
        assert json.dumps(pickle.loads(pickle.dumps(result))) == json.dumps(result)
    assert fitted.figure()._repr_png_().startswith(b"\x89PNG")


def test_a_call_limits_blas_threads_and_restores_them(monkeypatch, tmp_path):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    seen = []

    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2):
        lcsim.run(
            SPINNING_BOX, tmp_path, trials=1, in_process=True, estimator=lambda *_: seen.append(threads())
        )
        assert (seen, threads()) == ([{1}], {2})


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    definition = SPINNING_BOX | {"trials": 30, "grid": {"observation.noise_mag": [0.03, 0.1]}}
    for name, error in (("near", 2), ("far", 100)):
        lcsim.run(
            definition,
            folder / name,
            overrides={"estimator.guess.attitude_error_deg": error},
            in_process=True,
        )
    return folder / "near", folder / "far"


def test_a_run_prints_its_summary_and_gives_its_charts(runs):
    run = lcsim.Run(runs[1])
    assert "60 trials in 2 cells" in repr(run)
    assert "recovered" in repr(run)
    assert len(run.figures()) > 2
    replayed = lcsim.replay(runs[1], run.trials["trial_id"][0])
    assert "matches the stored row" in repr(replayed)
    assert isinstance(replayed.figures["curve"], Figure)


def test_compare_names_the_settings_and_pairs_the_trials(runs):
    table = lcsim.compare(*runs).set_index("measure")
    near, far = (lcsim.Run(each).trials["recovered"] for each in runs)
    assert table.attrs["settings"] == {"estimator.guess.attitude_error_deg": [2, 100]}
    assert table.loc["recovered", ["pairs", "lost", "same_data"]].tolist() == [60, (near & ~far).sum(), True]
    assert table.loc["recovered", "difference"] == pytest.approx(far.mean() - near.mean())
    printed = command("compare", *runs, "--by", "noise_mag").stdout
    assert "attitude_error_deg" in printed
    assert "same light curve" in printed
    assert len(json.loads(command("compare", *runs, "--json").stdout)["rates"]) == len(table)


def test_several_runs_load_with_no_clash_of_ids(runs):
    trials, solutions = lcsim.load(*runs), lcsim.load(list(runs), table="solutions")
    assert trials["trial_id"].nunique() == len(trials) == 120
    assert trials.groupby("run")["estimator.guess.attitude_error_deg"].first().to_dict() == {
        "near": 2,
        "far": 100,
    }
    assert len(pd.merge(solutions, trials, on="trial_id")) == len(solutions) > 100
    assert lcsim.replay(runs[0], trials["trial_id"][0]).differences == {}
    with pytest.raises(lcsim.InputError, match="given twice"):
        lcsim.load(runs[0], runs[0])
