"""The examples, as they are shipped."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import lcsim

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.slow
def test_the_particle_filter_beats_the_kalman_filter_from_a_poor_guess(tmp_path):
    lcsim.run(EXAMPLES / "race.toml", tmp_path, trials=12, in_process=True)
    race = lcsim.Run(tmp_path).compare("estimator.kind", by=[]).set_index("compared")
    assert race["same_data"].all()
    assert race.loc["particle_filter.py:estimate", "difference"] > 0.3


@pytest.mark.slow
def test_the_classifier_does_far_better_than_chance(tmp_path):
    assert runpy.run_path(str(EXAMPLES / "classifier.py"))["main"](str(tmp_path)) > 0.5


def test_own_quaternions_give_the_curve_that_an_attitude_file_gives(tmp_path):
    example = runpy.run_path(str(EXAMPLES / "own_quaternions.py"))
    seconds = np.arange(201)
    halves = np.pi * (1 - np.cos(np.pi * seconds / 200)) / 2
    history = np.column_stack([seconds, np.outer(np.sin(halves), [0.6, 0, 0.8]), np.cos(halves)])
    np.savetxt(tmp_path / "slew.txt", history, header="seconds qx qy qz qw")
    scenario = example["SCENARIO"] | {
        "object": example["SATELLITE"],
        "attitude": {"file": str(tmp_path / "slew.txt")},
    }
    assert np.allclose(example["main"]()["mag"], lcsim.simulate(scenario)["mag_true"])


@pytest.mark.slow
def test_sobol_indices_find_two_inputs_that_act_only_together(tmp_path):
    alone, together = runpy.run_path(str(EXAMPLES / "sobol_indices.py"))["main"](str(tmp_path))
    assert together.idxmax() == ("observation.clock_error_s", "attitude.rate_deg_s.2")
    assert together.max() > 0.7 and alone.max() < 0.2


def test_options_that_optuna_tuned_do_better_on_new_trials(tmp_path):
    before, after = runpy.run_path(str(EXAMPLES / "tune_with_optuna.py"))["main"](str(tmp_path))
    assert after > before + 0.5
