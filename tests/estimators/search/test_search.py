from dataclasses import replace

import numpy as np
import pytest

from lcsim.estimators.interface import Guess
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.registry import solve
from lcsim.estimators.samples import Samples
from tests.support import campaign, rows, share

TWO_SITES = [{"latitude_deg": 37, "longitude_deg": -122}, {"latitude_deg": -30, "longitude_deg": -70}]
DENSE = {"duration_s": 120, "cadence_s": 0.02, "noise_counts": 30, "exposure_s": 0.02}


def blind(**changes):
    return campaign(**{"estimator": {"kind": "search"}, "observation__duration_s": 200} | changes)


@pytest.mark.parametrize(
    ("changes", "model"),
    [
        ({}, "spin"),
        ({"object__inertia": "random"}, "tumble"),
        (
            {
                "object__shape": "cylinder",
                "object__inertia": "solid",
                "estimator__model": "tumble",
                "observation": DENSE,
            },
            "tumble",
        ),
        ({"object__shape": "box-wing", "object__inertia": [2, 3, 4], "estimator__model": "tumble"}, "tumble"),
        ({"object__material": {"exponent": 500}, "estimator__offset": True}, "spin"),
        ({"observation": DENSE}, "spin"),
        ({"observation__passes": 2, "observation__duration_s": 100, "estimator__model": "spin"}, "spin"),
    ],
    ids=["spin", "tumble", "cylinder", "box-wing", "glints and offset", "dense counts", "two passes"],
)
def test_it_recovers_the_motion_and_its_kind_from_nothing(changes, model):
    records = rows(blind(**changes), 4)
    assert share(records, "recovered") == share(records, "as_good_as_truth") == 1
    assert {record["estimated_model"] for record in records} == {model}


def test_in_geo_it_returns_the_twins_with_weights_and_a_second_site_removes_them():
    one = blind(orbit__preset="geo", observation__duration_s=100, observation__noise_mag=0.05)
    record = one.record(one.cells[0], 0)
    assert sorted(solution["twin"] for solution in record.solutions) == ["best", "flip", "mirror", "mirror"]
    assert {solution["outcome"] for solution in record.solutions} >= {"flip", "mirror"}
    assert sum(solution["weight"] for solution in record.solutions) == pytest.approx(1)
    assert [s["chi2"] for s in record.solutions] == sorted(s["chi2"] for s in record.solutions)
    assert record.trial["truth_among_solutions"]
    two = rows(
        blind(orbit__preset="geo", observation__duration_s=100, observation__noise_mag=0.05, site=TWO_SITES),
        5,
    )
    assert {(each["solutions"], each["outcome"] in ("truth", "symmetry")) for each in two} == {(1, True)}


@pytest.mark.slow
def test_the_95_percent_set_holds_the_truth_about_that_often():
    records = rows(blind(orbit__preset="geo", estimator__model="spin"), 60)
    assert 0.85 <= share(records, "truth_in_95_set") < 1


@pytest.mark.parametrize("scatter", [0.03, 0.5], ids=["as stated", "far above"])
def test_noise_is_no_fit(scatter):
    trial = blind(orbit__preset="geo", estimator__max_starts=4000).scenario()
    noise = np.random.default_rng(0).normal(
        np.mean(trial.observation.values), scatter, len(trial.observation)
    )
    estimate = solve(
        trial.estimator,
        replace(trial.observation, values=noise),
        trial.model,
        Guess(),
        np.random.default_rng(0),
    )
    assert not estimate.solutions
    assert "nothing fits" in estimate.message


def test_a_flat_curve_into_the_penumbra_is_no_fit():
    trial = blind().scenario()
    trial.model.geometry.flux_factor[-30:] *= np.linspace(1, 0.01, 30)
    flat = replace(trial.observation, values=np.random.default_rng(0).normal(7, 0.03, len(trial.observation)))
    assert (
        "no variation" in solve(trial.estimator, flat, trial.model, Guess(), np.random.default_rng(0)).message
    )


@pytest.mark.parametrize("kind", ["search", "ukf"])
def test_too_few_detections_are_no_fit_and_no_error(kind):
    (row,) = rows(blind(observation__limiting_mag=-3, estimator__kind=kind), 1)
    assert (row["status"], row["converged"], row["fits"]) == ("ok", False, False)
    assert "only 0 of 401" in row["message"]


def test_another_shapes_curve_is_no_fit():
    for row in rows(blind(object__shape="sert-2", estimator__shape="box", estimator__max_starts=4000), 2):
        assert (row["status"], row["solutions"], row["fits"], row["outcome"]) == ("ok", 0, False, "wrong")


def test_it_repeats_exactly_keeps_to_its_budget_and_ignores_a_guess():
    plain, told = blind(), blind(estimator__guess={"attitude_error_deg": 0, "rate_error_rel": 0})
    first, second = (each.record(each.cells[0], 1).solutions for each in (plain, told))
    assert first == second
    hopeless = {"estimator__shape": "plate", "estimator__model": "tumble"}
    small, large = (
        rows(blind(**hopeless, estimator__max_starts=n), 1)[0]["evaluations"] for n in (500, 5000)
    )
    assert 3 * small < large


def test_binning_keeps_a_smooth_curve():
    trial = blind(observation={"duration_s": 60, "cadence_s": 0.01, "noise_mag": 0}).scenario()
    curve = LinearCurve.of(
        Samples.of(trial.observation, trial.model.geometry), trial.observation.track.site_index
    )
    binned = curve.binned(0.3)
    assert len(binned) == 201
    error = binned.brightness / np.interp(binned.seconds, curve.seconds, curve.brightness) - 1
    assert np.median(np.abs(error)) < 2e-5
