import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.api.replay import replay
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.document import bundled
from lcsim.campaign.store.store import Store
from lcsim.errors import InputWarning
from lcsim.estimators.ukf.solve import MrpFilter
from lcsim.trials.history import TrialHistory

PLOTS = {"history.csv", "curve.png", "rates.png", "attitude.png", "body.png"}


def names(found):
    return {Path(file).name for file in found.files}


def vector(history, pattern, letters="xyz"):
    return history[[pattern.format(letter) for letter in letters]].to_numpy(copy=True)


def one_trial(definition, out):
    return lcsim.run(definition, out, trials=1, in_process=True).iloc[0]


def history_of(directory):
    """Without the plots, which are most of a replay's time."""
    campaign = Store(directory).campaign()
    trial = campaign.trial(campaign.cells[0], 0)
    assert trial.estimate is not None
    return TrialHistory(trial).history()


@pytest.fixture(scope="module")
def tumbling(tmp_path_factory, scenario):
    """A filter's trial, replayed after its TLE was deleted and its run directory moved."""
    folder = tmp_path_factory.mktemp("replay")
    tle = shutil.copy(bundled()["quickstart"].with_name("vanguard-1.tle"), folder)
    guess = scenario["estimator"]["guess"] | {"inertia_error_rel": 0.02}
    definition = scenario | {
        "orbit": {"file": tle},
        "object": {"shape": "box", "inertia": [3, 2, 4]},
        "observation": scenario["observation"] | {"duration_s": 200},
        "estimator": {"kind": "ukf", "model": "tumble", "guess": guess},
    }
    row = one_trial(definition, folder / "run")
    Path(tle).unlink()
    return row, replay((folder / "run").rename(folder / "moved"), row["trial_id"])


def test_a_trial_replays_from_its_directory_alone(tumbling):
    row, found = tumbling
    assert found.differences == {}
    assert found.row["attitude_error_deg"] == row["attitude_error_deg"]
    assert names(found) == PLOTS | {"inertia.png"}
    assert all(Path(file).read_bytes().startswith(b"\x89PNG") for file in found.files[1:])
    assert len(pd.read_csv(found.files[0])) == row["samples"]


def test_the_history_agrees_with_the_row_and_with_scipy(tumbling):
    row, history = tumbling[0], tumbling[1].history
    assert row["outcome"] == "truth"
    assert np.nanmean(history["residual_sigma"] ** 2) == pytest.approx(row["chi2_reduced"])
    assert (history["mag_fit"] - history["mag_true"]).std() < row["noise_mag"]
    assert history["mag_fit"].iloc[-1] == pytest.approx(history["mag_filter"].iloc[-1])
    for frame in ("body", "obs"):
        estimated, twin = (
            vector(history, f"{whose}_rate_{frame}_{{}}_rad_s")[-1] for whose in ("estimated", "twin")
        )
        assert estimated - twin == pytest.approx(
            [row[f"rate_error_{frame}_{letter}_rad_s"] for letter in "xyz"]
        )
    true, estimated = (
        Rotation.from_quat(vector(history, f"{whose}_quaternion_{{}}", "xyzw"))
        for whose in ("true", "estimated")
    )
    assert vector(history, "attitude_error_{}_deg") == pytest.approx(
        (true.inv() * estimated).as_rotvec(degrees=True), abs=1e-6
    )
    assert vector(history, "true_inertia_ratio_{}", "23")[-1] == pytest.approx([2 / 3, 4 / 3])
    assert vector(history, "estimated_inertia_ratio_{}", "23")[-1] == pytest.approx([2 / 3, 4 / 3], rel=0.02)


@pytest.mark.parametrize("kind", ["least-squares", "search"])
def test_a_batch_solution_lies_in_its_band_along_the_pass(scenario, tmp_path, kind):
    estimator = scenario["estimator"] | {"kind": kind} if kind == "least-squares" else {"kind": kind}
    row = one_trial(scenario | {"estimator": estimator}, tmp_path)
    history = history_of(tmp_path)
    errors, sigmas = (vector(history, f"attitude_{what}_{{}}_deg") for what in ("error", "sigma"))
    assert np.sqrt(np.mean(np.sum(errors**2, axis=1))) == pytest.approx(row["attitude_error_deg"], rel=0.05)
    assert 0.1 < np.sqrt(np.mean((errors / sigmas) ** 2)) < 3


def test_the_closest_miss_is_shown_when_nothing_fits(scenario, tmp_path):
    row = one_trial(
        scenario | {"estimator": {"kind": "search", "model": "spin", "shape": "cylinder"}}, tmp_path
    )
    found = replay(tmp_path, row["trial_id"])
    assert (row["solutions"], found.differences, names(found)) == (0, {}, PLOTS)
    assert found.history["residual_sigma"].std() > 3


def test_a_row_that_differs_is_named_and_exits_1(made_up, cli, tmp_path):
    directory = made_up(lambda _: "truth", trials=1)
    trial_id = lcsim.Run(directory).trials["trial_id"][0]
    text = cli("replay", directory, trial_id, "--out", tmp_path, code=1).stdout
    assert "does NOT match" in text and "attitude_error_deg" in text and "cpu_s" not in text
    assert {path.name for path in tmp_path.iterdir()} == PLOTS


def test_a_trial_with_no_pass_replays_to_the_same_row(scenario, cli, tmp_path):
    polar = scenario | {
        "site": {"latitude_deg": 89, "longitude_deg": 0},
        "grid": {"site.latitude_deg": [89, 28]},
    }
    row = one_trial(polar, tmp_path)
    found = json.loads(cli("replay", tmp_path, row["trial_id"], "--json").stdout)
    assert (found["row"]["status"], found["differences"], found["files"]) == ("no_pass", {}, [])
    assert "has no trial ../x" in cli("replay", tmp_path, "../x", code=2).stderr


def test_a_trial_that_raises_still_shows_what_it_observed(made_up, monkeypatch):
    def fail(*_):
        raise ZeroDivisionError("made up")

    monkeypatch.setattr("lcsim.estimators.ukf.solve.solve", fail)
    directory = made_up(lambda _: None)
    found = replay(directory, Store(directory).campaign().cells[0].trial_id(3))
    assert (found.row["status"], found.row["message"]) == ("error", "ZeroDivisionError: made up")
    assert found.differences is None
    assert names(found) == PLOTS - {"attitude.png"}


@pytest.mark.parametrize("taken", [0, 50])
def test_a_diverged_filter_is_shown_as_far_as_it_got(scenario, tmp_path, monkeypatch, taken):
    def cut_short(*arguments, run=MrpFilter.run):
        whole = run(*arguments)
        return whole._replace(history=whole.history[:taken])

    monkeypatch.setattr(MrpFilter, "run", cut_short)
    row = one_trial(scenario, tmp_path)
    found = replay(tmp_path, row["trial_id"])
    assert (row["status"], found.differences, len(found.history)) == ("diverged", {}, row["samples"])
    assert found.history.filter(like="attitude_error").count().sum() == 3 * taken
    assert "residual_sigma" not in found.history


def test_the_joint_filter_adds_its_orbit_and_mass(tmp_path):
    method = {"I": {"estimator.states": ["attitude", "orbit", "mass", "albedo-area"]}}
    with pytest.warns(InputWarning, match="`states` leaves out"):
        row = one_trial(Campaign.load("mass-area").document | {"cases": {"method": method}}, tmp_path)
    last = history_of(tmp_path).iloc[-1:]
    assert np.linalg.norm(vector(last, "position_error_{}_m")) == pytest.approx(row["position_error_m"])
    assert abs(last["estimated_mass_kg"] / last["true_mass_kg"] - 1).item() == pytest.approx(
        row["mass_error_rel"]
    )
