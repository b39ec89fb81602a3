"""Another rotation or tuning reaches every estimator of a known shape, with no edit to the pipeline."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as Turn

from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.scenario.schema import module_beside
from lcsim.world.dynamics.state import AttitudeState, State
from lcsim.world.motion import Trajectory
from tests.support import NEAR, campaign

DECAY_S = 4000.0
"""Over the pass, the body falls 20° behind one that keeps its first rate."""


class Slowing:
    """Under a torque of minus the momentum over `DECAY_S`, a body moves freely on a clock that runs down."""

    def at(self, seconds):
        left = np.exp((self.seconds - seconds) / DECAY_S)
        free = super().at(self.seconds + DECAY_S * (1 - left))
        return Trajectory.of(free.quaternions, free.rates * left[:, None], self.hinge_angles)


SLOWING = {
    kind: dataclass(frozen=True, eq=False)(type("Slowing", (Slowing, kind), {}))
    for kind in (AttitudeState, State)
}


class Braked(Rotation):
    longest_arc_s = 8.0

    def motion(self, free):
        return SLOWING[type(free)](**{field.name: getattr(free, field.name) for field in fields(free)})


def solved(trial, observation, **choices):
    solve = module_beside(trial.estimator, "solve").solve
    return solve(trial.estimator, observation, trial.model, trial.guess, np.random.default_rng(0), **choices)


def braked_observation(trial):
    """The trial's own noise, on the curve of a spin that SciPy turns ever more slowly."""
    seconds, free, geometry = trial.observation.track.seconds, trial.truth.trajectory, trial.model.geometry
    left = np.exp(-seconds / DECAY_S)
    turns = Turn.from_quat(free.quaternions[0]) * Turn.from_rotvec(
        np.outer(DECAY_S * (1 - left), free.rates[0])
    )
    braked = Trajectory.of(turns.as_quat(), np.outer(left, free.rates[0]))
    after, before = (trial.truth.body.brightness(each, geometry.directions) for each in (braked, free))
    return replace(trial.observation, values=trial.observation.values - 2.5 * np.log10(after / before))


@pytest.mark.parametrize(
    "estimator",
    [
        {"kind": "search"},
        {"kind": "least-squares", "guess": NEAR},
        {"kind": "search", "refine": "all"},
        {"kind": "least-squares", "guess": NEAR, "refine": "all"},
        {"kind": "least-squares", "guess": NEAR, "fit_materials": ["diffuse"]},
    ],
    ids=["search", "least-squares", "refined search", "refined least-squares", "materials"],
)
def test_one_class_puts_an_estimator_under_torque(estimator):
    trial = campaign(estimator=estimator | {"model": "spin"}).scenario()
    observation, true_speed = braked_observation(trial), np.linalg.norm(trial.truth.trajectory.rates[0])

    def speed_error(**choices):
        closest = solved(trial, observation, **choices).closest
        return abs(np.linalg.norm(closest.state.rate) / true_speed - 1)

    assert speed_error(rotation=Braked) < 1e-3
    assert speed_error() > 1e-2


def test_a_tuning_changes_the_work_and_not_the_answer():
    trial = campaign(estimator={"kind": "search", "model": "spin"}).scenario()
    shorter = Tuning(pace=replace(Tuning().pace, spin_share=0.02))
    usual, other = solved(trial, trial.observation), solved(trial, trial.observation, tuning=shorter)
    assert other.evaluations < usual.evaluations / 2
    speeds = [np.linalg.norm(each.solutions[0].state.rate) for each in (usual, other)]
    assert speeds[0] == pytest.approx(speeds[1], rel=1e-4)
