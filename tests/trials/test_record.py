"""The columns that say how right an answer is, what it cost and what went wrong."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from tests import support
from tests.support import NEAR, SPINNING_BOX, campaign, rows, share, unit

SEARCH = {"kind": "search", "model": "spin"}
MATERIALS = ["diffuse", "specular", "exponent"]


def test_the_spin_axis_error_forgives_no_twin():
    loaded, twins = campaign(orbit__preset="geo", estimator=SEARCH), []
    for replicate in range(8):
        row, (best, *_), *_ = loaded.record(loaded.cells[0], replicate)
        true, found = (
            unit(
                Rotation.from_quat([each[f"{kind}quaternion_{part}"] for part in "xyzw"]).apply(
                    [each[f"{kind}rate_{part}_rad_s"] for part in "xyz"]
                )
            )
            for each, kind in ((row, "true_"), (best, ""))
        )
        assert row["spin_axis_error_deg"] == pytest.approx(np.degrees(np.arccos(true @ found)), abs=1e-4)
        assert row["spin_axis_right"] == (row["spin_axis_error_deg"] <= 5)
        twins += [row] * (row["outcome"] in ("flip", "mirror"))
    assert share(twins, "recovered") == 1
    assert max(row["spin_axis_error_deg"] for row in twins) > 60


def test_the_right_motion_is_within_tolerance_though_it_does_not_fit():
    too_bright = {"diffuse": 0.503, "specular": 0.302}
    estimator = {"kind": "least-squares", "guess": NEAR, "material": too_bright, "restarts": 0}
    trials = rows(campaign(estimator=estimator, observation__noise_mag=0.001), 4)
    assert [share(trials, flag) for flag in ("fits", "recovered", "within_tolerance")] == [0, 0, 1]


def test_the_residual_rms_is_the_noise_whatever_error_is_allowed():
    (row,) = rows(campaign(estimator__kind="least-squares", estimator__model_error_mag=3), 1)
    assert (row["residual_rms_mag"], row["chi2_reduced"]) == (
        pytest.approx(0.03, rel=0.15),
        pytest.approx(1e-4, rel=0.3),
    )


def test_a_lost_fit_of_materials_is_not_as_good_as_the_truth():
    far = {"attitude_error_deg": 100, "rate_error_rel": 0.5}
    estimator = {"kind": "least-squares", "guess": far, "restarts": 0, "fit_materials": MATERIALS}
    trials = rows(campaign(estimator=estimator | {"material": {"diffuse": 0.05, "specular": 0.05}}), 6)
    lost = [row for row in trials if not row["fits"]]
    assert (len(lost) >= 3, share(lost, "as_good_as_truth")) == (True, 0)


@pytest.mark.parametrize("kind", ["ukf", "least-squares", "joint-ukf"])
def test_a_starting_search_counts_as_work(kind):
    (alone,), (both,) = (
        rows(campaign(estimator=each), 1) for each in (SEARCH, SEARCH | {"kind": kind, "guess": "search"})
    )
    assert both["evaluations"] > alone["evaluations"] > 100


def test_an_error_in_a_study_keeps_the_estimate_and_a_traceback(tmp_path, monkeypatch):
    def fail(*_):
        raise ZeroDivisionError("no air")

    monkeypatch.setattr("lcsim.studies.drag.measure.measure", fail)
    trials = lcsim.run(SPINNING_BOX | {"drag": {}, "observability": {}}, tmp_path, trials=2, in_process=True)
    row = trials.iloc[0]
    assert (row["status"], row["recovered"], row["failed_studies"]) == ("ok", True, "drag")
    assert (row["rate_bound_rad_s"] > 0, "in fail" in row["traceback"]) == (True, True)
    assert lcsim.summary(tmp_path)["study_error"].tolist() == [2]
    assert "[drag] ZeroDivisionError: no air" in support.lcsim("summary", tmp_path).stdout


def test_inertia_has_its_headline_without_an_orbit_state(tmp_path):
    estimator = {
        "kind": "joint-ukf",
        "states": ["attitude", "inertia"],
        "guess": NEAR | {"inertia_error_rel": 0.01},
    }
    lcsim.run(
        SPINNING_BOX | {"estimator": estimator},
        tmp_path,
        trials=2,
        overrides={"object.inertia": [2, 3, 4]},
        in_process=True,
    )
    assert "inertia" in support.lcsim("summary", tmp_path).stdout.partition("What it found")[2]
