"""An estimator that is told the same object along other axes is scored by its true errors."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.world.body.alignment import alignment
from lcsim.world.shape import primitives
from tests.support import rows

SHAPES = {
    "cylinder": {"kind": "cylinder", "radius_m": 1.8, "length_m": 11},
    "stage": {"kind": "rocket-falcon"},
    "box": {"kind": "box"},
    "box-wing": {"kind": "box-wing", "bus_m": [1, 2, 1.5]},
}
RATE = np.array([0.1, 0.05, 0.3])


def scored(shape, turn_deg, error_deg):
    """The row of an answer that is the truth, turned by `error_deg` about its own x axis, in the plain shape's axes."""
    turn = Rotation.from_rotvec(turn_deg, degrees=True)
    attitude = Rotation.from_rotvec([0.3, -1, 0.5])
    answer = attitude * turn * Rotation.from_rotvec([error_deg, 0, 0], degrees=True)
    found = answer.as_quat(), answer.inv().apply(attitude.apply(RATE))
    definition = {
        "object": {"shape": {"parts": [shape | {"rotation_deg": turn_deg}]}},
        "orbit": {"preset": "leo"},
        "observation": {"duration_s": 100, "cadence_s": 1},
        "attitude": {"quaternion": attitude.as_quat(), "rate_rad_s": RATE},
        "estimator": {"kind": lambda problem, rng: lcsim.Solution(*found), "shape": shape},
    }
    return rows(Campaign.load(definition), 1)[0]


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("turn_deg", [[90, 0, 0], [20, 50, -70], [180, 0, 0]], ids=str)
def test_the_errors_are_those_of_the_object_in_space(name, turn_deg):
    exact, off = (scored(SHAPES[name], turn_deg, error) for error in (0, 3))
    assert exact["outcome"] in ("truth", "symmetry") and exact["grade"] == "right"
    errors = (
        "attitude_error_deg spin_axis_error_deg angular_velocity_error_deg speed_error_rel rate_error_rel"
    )
    assert [exact[column] for column in errors.split()] == pytest.approx([0] * 5, abs=1e-4)
    assert off["attitude_error_deg"] == pytest.approx(3, abs=1e-3)


def test_a_refined_search_for_a_cylinder_along_another_axis():
    cylinder = SHAPES["cylinder"]
    definition = {
        "object": {"shape": {"parts": [cylinder | {"rotation_deg": [90, 0, 0]}]}, "finishes": {}},
        "orbit": {"preset": "leo"},
        "observation": {"duration_s": 200, "cadence_s": 1},
        "attitude": {"rate_rad_s": [0, 0, 0.3]},
        "estimator": {"kind": "search", "model": "spin", "refine": "all", "shape": cylinder},
    }
    (row,) = rows(Campaign.load(definition), 1)
    assert row["recovered"] and row["spin_axis_error_deg"] < 5 and row["speed_error_rel"] < 0.01


@pytest.mark.parametrize("size", [(5, 1, 2), (5.9, 0.85, 2.3), (4, 1.3, 1.7)])
def test_wrong_sizes_are_no_turn(size):
    assert alignment(primitives.box(size), primitives.box((5, 1, 2))) is None


def test_a_guess_in_the_objects_axes_is_warned_of():
    definition = {
        "object": {"shape": {"kind": "box", "size_m": [1, 5, 2]}},
        "orbit": {"preset": "leo"},
        "estimator": {"kind": "ukf", "shape": {"size_m": [5, 1, 2]}, "guess": {"attitude_error_deg": 1}},
    }
    with pytest.warns(lcsim.InputWarning, match="lies along other axes"):
        Campaign.load(definition).check_inputs()
