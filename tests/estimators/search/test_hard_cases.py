"""Tumblers over several nights, sharp glints, curves that nothing fits, and threads."""

from pathlib import Path

import numpy as np
import pytest

import lcsim
from lcsim import threads
from lcsim._kernels.batch import marquardt
from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.solvers import arcs
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import SolverOptions
from lcsim.studies.fit.compiling_ahead import compile_coarse_fit

STORED = Path(__file__).parents[2] / "fixtures" / "hard"
TUMBLER = {
    "object": {"shape": {"kind": "box", "size_m": [3.1, 1.7, 2.3]}, "inertia": "random"},
    "orbit": {"preset": "meo"},
    "attitude": {"rate_rad_s": {"magnitude": {"uniform": [0.1, 0.3]}}},
    "estimator": {"kind": "search", "model": "tumble"},
}
NIGHTS = {"observation.passes": 3, "observation.pass_spacing_s": 72_000}
GLINTS = {
    "object.material": {"diffuse": 0.05, "specular": 0.6, "exponent": 1000},
    "observation.exposure_s": 0.2,
}


def rows_of(overrides, count):
    campaign = Campaign.load(TUMBLER, overrides=overrides)
    return [campaign.record(campaign.cells[0], replicate).trial for replicate in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        NIGHTS,
        NIGHTS | {"object.inertia": "sphere", "estimator.model": "auto"},
        NIGHTS | {"observation.passes": 6, "estimator.offset": True},
        GLINTS,
    ],
    ids=["nights", "a spin over nights", "six nights", "glints"],
)
def test_they_are_recovered(overrides):
    assert sum(row["recovered"] for row in rows_of(overrides, 6)) >= 5


@pytest.mark.parametrize("seed", range(4))
def test_the_true_count_of_turns_is_tried_when_its_phases_fall_between_those_rated(seed):
    """The true count leaves a chi-square of 1,773, and the nearest wrong one 1,783."""
    found = lcsim.fit(STORED / "three-nights.csv", STORED / "three-nights.toml", overrides={"seed": seed})
    assert found["solutions"][0]["chi2"] < 1778


def test_jumping_a_gap_gives_what_stepping_through_it_does(monkeypatch):
    spacing = {"observation": {"start": "2025-01-10T04:00:00Z", "passes": 2, "pass_spacing_s": 4000}}
    trial = Campaign.load(
        TUMBLER | spacing, overrides={"orbit.preset": "geo", "estimator.offset": True}
    ).scenario()
    fitter, start = Fitter(trial.estimator, trial.observation, trial.model), trial.truth.start
    states, unknowns = hypotheses(start.quaternion, start.rate, trial.truth.inertia), fitter.rotation("full")

    def fitted():
        _, costs = fitter.solver.descend(states, fitter.whole, unknowns, SolverOptions(cost_tolerance=1e-3))
        return costs[0], np.sqrt(fitter.solver.covariances(states, fitter.whole, unknowns)[0].diagonal())

    monkeypatch.setattr(arcs, "_STEPS_WORTH_A_JUMP", 0)
    jumped = fitted()
    monkeypatch.setattr(arcs, "_STEPS_WORTH_A_JUMP", np.inf)
    stepped = fitted()
    assert jumped[0] != stepped[0] and stepped[0] - 3 < jumped[0] < stepped[0] + 0.1
    np.testing.assert_allclose(jumped[1], stepped[1], rtol=0.05)


def test_a_miss_that_keeps_coming_back_ends_the_search():
    (row,) = rows_of({"estimator.shape.size_m": [3.5, 1.5, 2.0]}, 1)
    assert not row["fits"] and "150,000" not in row["message"] and row["as_good_as_truth"]


@pytest.mark.parametrize("refine", ["none", "all"])
def test_threads_change_no_result(monkeypatch, refine):
    overrides = {
        "object": {"shape": "box-wing"},
        "estimator": {"kind": "search", "model": "spin", "refine": refine},
    }
    (alone,) = rows_of(overrides, 1)
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)
    with threads.on_every_core():
        (shared,) = rows_of(overrides, 1)
    assert alone["fits"] and all(alone[key] == shared[key] for key in ("chi2_reduced", "nees", "evaluations"))


def test_the_kernel_that_is_compiled_ahead_is_the_one_that_a_search_needs():
    for shape in ("box", "box-wing"):
        rows_of({"object.shape": shape}, 1)
    used = set(marquardt.descend.signatures)
    for shaded in (False, True):
        compile_coarse_fit(shaded=shaded)
    assert set(marquardt.descend.signatures) == used
