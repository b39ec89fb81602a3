"""Hinged and stretched parts, and the faces that share a finish."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lcsim.errors import InputError, InputWarning
from lcsim.world.body.faces import faces_of, relabellings
from lcsim.world.motion import Trajectory
from tests.support import campaign, random_directions, random_motion

BUS = {"kind": "box", "name": "bus", "size_m": [5.5, 2.8, 2.8]}
PANEL = {"kind": "plate", "name": "panel", "size_m": [3.3, 8.9], "position_m": [0.5, 6.5, 0]}
GLOSSY = {"front": {"diffuse": 0.1, "exponent": 3000}}


def body_of(shape, **more):
    return campaign(object={"shape": shape, **more}).scenario().truth.body


def winged(**panel):
    return body_of({"parts": [BUS, PANEL | panel]}, materials=GLOSSY)


@pytest.fixture(scope="module")
def views():
    rng = np.random.default_rng(0)
    return random_motion(rng, 60), random_directions(rng, 60)


def test_a_hinge_turns_a_part_about_a_body_axis_through_its_position(views):
    tilt, turn = (
        Rotation.from_rotvec([20, 0, 0], degrees=True),
        Rotation.from_rotvec([0, 50, 0], degrees=True),
    )
    hinged = winged(rotation_deg=[20, 0, 0], hinge={"axis": [0, 3, 0], "angle_deg": 50})
    fixed = winged(rotation_deg=(turn * tilt).as_rotvec(degrees=True).tolist())
    assert hinged.shape.corners == pytest.approx(fixed.shape.corners)
    assert hinged.brightness(*views) == pytest.approx(fixed.brightness(*views))
    assert winged(hinge={"axis": [0, 1, 0]}).shape.digest == winged().shape.digest


def test_a_panel_that_tracks_the_sun_is_the_fixed_one_that_faces_it(views):
    motion, directions = views
    suns = Rotation.from_quat(motion.quaternions).inv().apply(directions[:, :3])
    expected = [
        winged(hinge={"axis": [0, 1, 0], "angle_deg": np.degrees(np.arctan2(sun[0], sun[2]))}).brightness(
            Trajectory.of(motion.quaternions[[row]], motion.rates[[row]]), directions[[row]]
        )[0]
        for row, sun in enumerate(suns)
    ]
    found = winged(hinge={"axis": [0, 1, 0], "angle_deg": "sun"}).brightness(motion, directions)
    assert found == pytest.approx(expected, rel=0.02, abs=1e-3)
    assert np.median(np.abs(found - expected)) < 1e-9


def test_an_estimator_is_warned_that_it_cannot_track():
    with pytest.warns(InputWarning, match="hold its hinge still"):
        campaign(
            object__shape={"parts": [BUS, PANEL | {"hinge": {"axis": [0, 1, 0], "angle_deg": "sun"}}]}
        ).check_inputs()


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ({"parts": [PANEL | {"hinge": {"axis": [0, 0, 0]}}]}, "all zeros"),
        ({"parts": [{"parts": [PANEL | {"hinge": {"axis": [0, 1, 0]}}]}]}, "outermost"),
        ({"parts": [PANEL | {"hinge": {"axis": [0, 1, 0]}}], "stretch": [1, 2, 1]}, "bend a hinge"),
    ],
)
def test_a_hinge_that_cannot_work_is_refused(shape, words):
    with pytest.raises(InputError, match=words):
        body_of(shape)


def test_a_stretch_is_another_size(views):
    stretched = body_of({"kind": "cone", "radius_m": 1, "length_m": 2, "stretch": [1.5, 1.5, 0.5]})
    assert stretched.brightness(*views) == pytest.approx(
        body_of({"kind": "cone", "radius_m": 1.5, "length_m": 1}).brightness(*views)
    )


@pytest.mark.parametrize(
    ("shape", "count"),
    [
        ("box", 6),
        ("cylinder", 3),
        ("box-wing", 8),
        ({"kind": "sphere", "facets": 50}, 6),
        ({"parts": [BUS, PANEL]}, 8),
    ],
)
def test_each_face_can_be_named_in_materials(shape, count):
    body = body_of(shape)
    names, of_facet = faces_of(body)
    named = body_of(shape, materials={name: {"exponent": index} for index, name in enumerate(names)})
    assert len(names) == count
    assert [named.materials[index].exponent for index in named.material_index] == of_facet.tolist()


def test_free_faces_can_stand_for_one_another_unless_a_hinge_tells_them_apart():
    assert len(relabellings(body_of("box")).operations) == 48
    assert len(relabellings(winged(hinge={"axis": [0, 1, 0], "angle_deg": 33})).operations) == 16
