"""Finding the motion of a body that is known only roughly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError
from lcsim.estimators.registry import solve
from lcsim.studies.fit.spin_axis import SpinAxis
from lcsim.trials.scoring import credible_level
from tests.estimators.pipeline.test_rough_solvers import HINGED
from tests.reference.rough import spinning_box
from tests.support import campaign, rows, share

PASS = {
    "orbit": {"elements": {"semi_major_axis_km": 7714, "inclination_deg": 66}},
    "site": {"latitude_deg": 45, "longitude_deg": 10},
    "observation": {"duration_s": 480, "cadence_s": 1, "noise_mag": 0.03},
}
ROUGH = {"kind": "search", "model": "spin", "refine": "all", "body_error_rel": 0.2}
MESH = "v 2 0 0\nv 0 1 0\nv -1 0 0\nv 0 -1.4 0\nv 0 0 1\nv 0 0 -0.7\n" + "".join(
    f"f {a} {a % 4 + 1} 5\nf {a % 4 + 1} {a} 6\n" for a in range(1, 5)
)


def rough(**changes):
    return campaign(**PASS, object__finishes={}, estimator=ROUGH, **changes)


def is_right(row):
    return row["fits"] and row["angular_velocity_error_deg"] < 10 and row["speed_error_rel"] < 0.03


def solved(trial, magnitudes):
    observation = replace(trial.observation, values=magnitudes)
    return solve(trial.estimator, observation, trial.model, trial.guess, np.random.default_rng(0))


def test_a_curve_from_other_laws_and_sizes_gives_its_angular_velocity():
    loaded, rng = rough(), np.random.default_rng(3)
    for replicate in range(4):
        trial = loaded.trial(loaded.cells[0], replicate)
        attitude, rate = (
            Rotation.random(rng=rng),
            Rotation.random(rng=rng).apply([0, 0, rng.uniform(0.1, 0.4)]),
        )
        curve = spinning_box(
            rng, rng.uniform(0.8, 1.2, 3) * [5, 1, 2], trial.truth.geometry, attitude.as_quat(), rate
        )
        state = solved(trial, curve + rng.normal(0, 0.03, len(curve))).solutions[0].state
        found = Rotation.from_quat(state.quaternion).apply(state.rate)
        assert np.linalg.norm(found - attitude.apply(rate)) < np.radians(10) * np.linalg.norm(rate)


@pytest.mark.parametrize(
    "changes",
    [
        {"object__inertia": [2, 3, 4], "estimator__model": "auto"},
        {"object__shape": "rocket-round-top", "attitude__rate_rad_s": [0.2, 0, 0]},
        {"observation__passes": 2},
        {
            "estimator__kind": "least-squares",
            "estimator__guess": {"attitude_error_deg": 10, "rate_error_rel": 0.02},
        },
    ],
    ids=["tumbler", "stage", "passes", "least squares"],
)
def test_it_serves(changes):
    (row,) = rows(rough(**changes), 1)
    assert (is_right(row), row["truth_in_95_set"]) == (True, True)


def test_a_mesh_is_grouped_into_faces(tmp_path):
    (tmp_path / "gem.obj").write_text(MESH)
    assert all(map(is_right, rows(rough(object__shape={"file": str(tmp_path / "gem.obj")}), 2)))


def test_a_panels_unknown_angle_is_found():
    trial = rough(object__shape=HINGED).scenario()
    assert trial.model.body.assembly.angles == [0]
    body = trial.estimate.solutions[0].state
    normals = [
        Rotation.from_quat(each.quaternion).apply(each.body.shape.normals[-1].copy())
        for each in (body, trial.truth.start)
    ]
    assert abs(normals[0] @ normals[1]) > np.cos(np.radians(3))


def test_sizes_alone_are_found_when_the_materials_are_known():
    trial = campaign(
        **PASS,
        estimator={
            "kind": "search",
            "model": "spin",
            "refine": ["size"],
            "shape": {"size_m": [5.7, 0.85, 2.2]},
        },
    ).scenario()
    body = trial.estimate.solutions[0].state.body
    assert (body.materials, sorted(body.shape.extent)) == (
        trial.truth.body.materials,
        pytest.approx([1, 2, 5], rel=0.03),
    )


WRONG = {"shape": {"size_m": [3.7, 1.4, 2.3]}, "material": {"diffuse": 0.5, "specular": 0.2, "exponent": 10}}
PLAIN = {
    "object": {
        "shape": {"kind": "box", "size_m": [3.1, 1.7, 2.3]},
        "material": {"diffuse": 0.4, "exponent": 17.5},
    },
    "orbit": {"preset": "meo"},
    "observation": {"duration_s": 300, "noise_mag": 0.03},
}


def test_a_plain_body_keeps_its_law_and_so_its_precision():
    trials = rows(
        campaign(**PLAIN, estimator={"kind": "search", "model": "spin", "refine": "all"} | WRONG), 6
    )
    assert share(trials, "recovered") >= 4 / 6


def test_a_lenient_fit_of_the_wrong_body_is_not_sure_of_itself():
    lenient = {"kind": "search", "model": "spin", "offset": True, "model_error_mag": 0.3}
    trials = rows(campaign(**PLAIN, estimator=lenient | WRONG), 10)
    assert (share(trials, "fits"), share(trials, "truth_in_95_set") >= 0.7) == (1, True)


@pytest.mark.parametrize("scatter", [0.03, 0.3])
def test_noise_gives_no_fit(scatter):
    trial = rough(estimator__max_starts=10_000).scenario()
    steady = -26.7 - 2.5 * np.log10(0.3 * trial.truth.geometry.flux_factor)
    assert solved(trial, np.random.default_rng(0).normal(steady, scatter)).solutions == ()


def test_the_estimator_is_told_neither_the_finishes_nor_the_unmodelled_parts():
    loaded = campaign(object__finishes={}, object__unmodelled=[{"kind": "plate", "position_m": [0, 0, 2]}])
    first, second = (loaded.trial(loaded.cells[0], replicate) for replicate in range(2))
    assert (
        len(first.truth.body.shape),
        len(set(first.truth.body.materials + second.truth.body.materials)),
    ) == (8, 16)
    plain = campaign().scenario().model.body
    assert (first.model.body.shape.digest, first.model.body.materials) == (
        plain.shape.digest,
        plain.materials,
    )


def test_a_body_error_is_within_its_limit_and_keeps_a_stage_round():
    loaded = campaign(object__shape="cylinder", estimator__body_error_rel=0.2)
    ratios = np.array(
        [loaded.trial(loaded.cells[0], each).model.body.shape.extent / [3, 3, 9] for each in range(20)]
    )
    assert 0.15 < np.abs(ratios - 1).max() <= 0.2
    assert ratios[:, 0] == pytest.approx(ratios[:, 1])


def test_refine_and_fit_materials_are_alternatives():
    with pytest.raises(InputError, match="cannot go with `refine`"):
        rough(estimator__fit_materials=["diffuse"])


def test_a_refined_trial_replays_and_feeds_the_studies(tmp_path):
    definition = rough(drag={"orbits": 0.1}, observability={}).document | {"orbit": {"preset": "leo"}}
    trials = lcsim.run(
        definition, tmp_path, trials=1, overrides={"observation.duration_s": 150}, in_process=True
    )
    row = trials.iloc[0]
    assert (row["status"], trials["failed_studies"].count(), row["drag_sigma_unscented_rel"] > 0) == (
        "ok",
        0,
        True,
    )
    assert lcsim.replay(tmp_path, row["trial_id"]).differences == {}
    assert "refined the body" in " ".join(lcsim.Run(tmp_path).conditions)


@pytest.fixture(scope="module")
def stage_in_geo():
    stage = {
        "object": {"shape": "rocket-falcon", "finishes": {}},
        "orbit": {"preset": "geo"},
        "site": {"latitude_deg": 45, "longitude_deg": 10},
        "observation": {"duration_s": 480, "cadence_s": 1, "noise_mag": 0.03},
        "attitude": {"rate_rad_s": {"magnitude": 0.3, "axis": [1, 0, 0]}},
        "estimator": {"kind": "search", "model": "spin", "refine": "all", "body_error_rel": 0.2},
    }
    return Campaign.load(stage, overrides={"estimator.max_starts": 20_000}).scenario()


def test_a_continuum_of_motions_in_geo_gets_wide_axes_and_the_right_speed(stage_in_geo):
    estimate = stage_in_geo.estimate
    best = estimate.solutions[0]
    assert len(estimate.solutions) > 1 and SpinAxis.of(best).radius_95_deg > 28
    assert not estimate.confidence.is_determined and credible_level(stage_in_geo.scores) <= 0.95
    assert np.linalg.norm(best.state.rate) == pytest.approx(0.3, rel=1e-3)


@pytest.mark.xfail(
    strict=True, reason="The sigma allows for a missed period: see docs/confidence.md, Limits."
)
def test_a_continuum_of_motions_in_geo_states_a_sharp_speed(stage_in_geo):
    best = stage_in_geo.estimate.solutions[0]
    along = best.state.rate / np.linalg.norm(best.state.rate)
    assert along @ best.covariance[3:6, 3:6] @ along < 1e-4
