"""The forward model as a library, against the NumPy reference and against `simulate`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.world.body.material import Material
from tests.reference.brightness import box_facets, brightness
from tests.support import unit

TRACKING = {
    "parts": [
        {"kind": "box"},
        {"kind": "plate", "position_m": [0, 3, 0], "hinge": {"axis": [0, 1, 0], "angle_deg": "sun"}},
    ]
}
SCENARIO = {
    "object": {"shape": "box-wing", "inertia": [2, 3, 4], "mass_kg": {"uniform": [1, 2]}},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 60, "exposure_s": 0.2},
    "drag": {},
}


def columns(table, pattern, letters="xyz"):
    return table[[pattern.format(letter) for letter in letters]].to_numpy()


@given(st.sampled_from([(), (1,), (7,), (5000,), (3, 4)]), st.booleans(), st.integers(0, 99))
def test_brightness_broadcasts_and_matches_the_reference(shape, one_sun, seed):
    rng = np.random.default_rng(seed)
    quaternions, sun, observer = (
        rng.normal(size=(*own, n)) for own, n in ((shape, 4), (() if one_sun else shape, 3), (shape[-1:], 3))
    )
    to_body = Rotation.from_quat(quaternions.reshape(-1, 4)).inv()
    lines = (
        to_body.apply(np.broadcast_to(unit(each), (*shape, 3)).reshape(-1, 3).copy())
        for each in (sun, observer)
    )
    expected = brightness(Material(), *box_facets((5, 1, 2)), *lines).reshape(shape)
    assert lcsim.brightness({"shape": "box"}, quaternions, sun, observer) == pytest.approx(
        expected, rel=1e-8, abs=1e-12
    )


@pytest.mark.parametrize("shape", ["box-wing", TRACKING], ids=["box-wing", "tracking"])
def test_the_derivative_is_that_of_a_turn_about_the_bodys_axes(shape):
    body, attitudes = lcsim.Body({"shape": shape}), Rotation.random(9, np.random.default_rng(1))
    lines = [1, 0, 0], [0.8, 0.6, 0]
    _, slopes = lcsim.brightness(body, attitudes.as_quat(), *lines, derivative=True)
    for axis, turn in enumerate(1e-6 * np.eye(3)):
        more, less = (
            lcsim.brightness(body, (attitudes * Rotation.from_rotvec(way * turn)).as_quat(), *lines)
            for way in (1, -1)
        )
        assert slopes[:, axis] == pytest.approx((more - less) / 2e-6, abs=1e-6)


def test_bad_arrays_are_named_and_nan_stays_nan():
    up = [0, 0, 1]
    assert np.isnan(lcsim.brightness("plate", [[0, 0, 0, 1], [np.nan, 0, 0, 1]], up, up)).tolist() == [
        False,
        True,
    ]
    assert lcsim.brightness("plate", np.empty((0, 4)), up, up).shape == (0,)
    for arguments, says in (
        (([0, 0, 1], up, up), "last axis should have 4"),
        (([0, 0, 0, 1], [up] * 2, [up] * 3), "do not broadcast"),
        (([0, 0, 0, 1], [up, [0, 0, 0]], up), "Row 1 of to_sun is all zeros"),
    ):
        with pytest.raises(lcsim.InputError, match=says):
            lcsim.brightness("plate", *arguments)


def test_simulate_gives_all_that_is_needed_to_make_its_curve_again():
    table, seen = lcsim.simulate(SCENARIO, overrides={"observation.exposure_s": 0}), lcsim.geometry(SCENARIO)
    vectors = (
        columns(table, "true_quaternion_{}", "xyzw"),
        columns(table, "to_sun_{}"),
        columns(table, "to_observer_{}"),
    )
    light = lcsim.brightness(SCENARIO["object"], *vectors)
    assert -26.7 - 2.5 * np.log10(light * seen.flux_factor) == pytest.approx(
        table["mag_true"].to_numpy(), abs=1e-9
    )
    assert table["object.mass_kg"].unique().tolist() == [table.attrs["drawn"]["object.mass_kg"]]


@pytest.mark.parametrize("passes", [1, 2], ids=["stepped", "in closed form"])
def test_many_motions_at_once_include_the_true_one(passes):
    overrides = {"observation.passes": passes}
    table, seen = lcsim.simulate(SCENARIO, overrides=overrides), lcsim.geometry(SCENARIO, overrides=overrides)
    quaternion, rate = (
        columns(table, "true_quaternion_{}", "xyzw")[0],
        columns(table, "true_rate_{}_rad_s")[0],
    )
    inertias = np.array([[1, 1, 1], [2, 3, 4], [4, 3, 2.5]])
    found = lcsim.magnitudes(
        SCENARIO["object"], seen, quaternion, np.outer([0.9, 1], rate)[:, None], inertias
    )
    assert found.shape == (2, 3, len(table))
    assert found[1, 1] == pytest.approx(table["mag_true"].to_numpy(), abs=2e-4)
    assert found[1, 0] == pytest.approx(
        lcsim.magnitudes(SCENARIO["object"], seen, quaternion, rate), abs=2e-4
    )
    assert np.abs(found[0, 1] - found[1, 1]).max() > 0.1


def test_a_dark_face_has_a_finite_magnitude():
    seen = lcsim.geometry({key: table for key, table in SCENARIO.items() if key != "object"})
    found = lcsim.magnitudes(
        "plate", seen, Rotation.random(50, np.random.default_rng(0)).as_quat(), [0, 0, 0]
    )
    assert found.max() == 99 > 20 > found.min()
