"""A table that states only some keys takes the rest from the one that it refines."""

import numpy as np
import pytest

import lcsim
from tests.support import SPINNING_BOX, campaign, rows, share

FINISH = {"diffuse": 0.1, "specular": 0.6, "exponent": 50}
WINGED = {"shape": {"kind": "box-wing", "bus_m": [1, 2, 1], "gap_m": 0.2}, "material": FINISH}


def bodies(**changes):
    trial = campaign(**changes).scenario()
    return trial.truth.body, trial.model.body


def finishes(body):
    return {
        label: body.materials[index]
        for label, index in zip(body.shape.labels, body.material_index, strict=True)
    }


def test_repeating_one_key_for_a_part_leaves_the_curve_alone():
    plain = lcsim.simulate(SPINNING_BOX | {"object": WINGED})
    repeated = lcsim.simulate(SPINNING_BOX | {"object": WINGED | {"materials": {"wing": {"specular": 0.6}}}})
    assert np.allclose(repeated["mag_true"], plain["mag_true"], atol=1e-9, rtol=0)


def test_telling_the_estimator_a_true_value_costs_it_nothing():
    trials = rows(campaign(object__material=FINISH, estimator__material__diffuse=0.1), 8)
    assert share(trials, "recovered") == 1


@pytest.mark.parametrize(
    "told",
    [
        {"estimator__material__exponent": 50},
        {"estimator__materials__wing__diffuse": 0.3},
        {"estimator__shape__gap_m": 0.2},
        {"estimator__shape": "box-wing"},
    ],
)
def test_the_estimators_body_is_the_objects_but_for_what_it_states(told):
    real, believed = bodies(
        object=WINGED | {"materials": {"wing": {"diffuse": 0.3, "specular": 0.2}}}, **told
    )
    assert (believed.shape.digest, finishes(believed)) == (real.shape.digest, finishes(real))


def test_a_stated_key_changes_that_key_alone():
    real, believed = bodies(object__material=FINISH, estimator__material__diffuse=0.4)
    wanted, _ = bodies(object__material=FINISH | {"diffuse": 0.4})
    assert believed.materials == wanted.materials != real.materials


def test_the_filters_forces_are_the_truths_but_for_what_it_states():
    estimator = {"kind": "joint-ukf", "dynamics": {"radiation_torque": False}}
    forces = (
        campaign(dynamics={"zonal_degree": 4, "emissivity": 0.5}, estimator=estimator)
        .scenario()
        .estimator.dynamics
    )
    assert (forces.zonal_degree, forces.emissivity, forces.radiation_torque) == (4, 0.5, False)


def test_setting_the_axis_keeps_a_rate_that_was_given_as_a_number():
    changed = campaign(attitude__rate_rad_s=0.05, attitude__rate_rad_s__axis=[0, 1, 0])
    assert changed.scenario().truth.trajectory.rates[0] == pytest.approx([0, 0.05, 0])
