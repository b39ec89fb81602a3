import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import turned
from lcsim.world.sensing.observation import magnitude_of, solar_counts
from lcsim.world.shape import primitives
from tests.reference import brightness as reference
from tests.support import campaign, random_directions, random_motion, still, unit

MATERIALS = [
    Material(),
    Material(0.2, 0.6, 37.3),
    Material(0, 0.2, 1),
    Material(0.4, 0.4, 200, 15),
    Material(model="lambert"),
    Material(0.3, 0.2, 25.5, model="blinn-phong"),
    Material(0.3, 0.4, roughness=0.25, model="cook-torrance"),
    Material(0.3, 0.4, roughness=0.2, model="ggx"),
    Material(model="lobes", weights=(0.2, 0.1, 0.3, 0.2, 0.1, 0.05, 0.02), phase_slopes=(0.5, -2.0)),
]
BOX, BOX_WING = primitives.box([5, 1, 2]), primitives.box_wing([1, 1, 1], [1, 0.5], 0)


@pytest.mark.parametrize("material", MATERIALS)
def test_a_box_matches_the_plain_formulas(material):
    rng = np.random.default_rng(1)
    motion, directions = random_motion(rng, 501), random_directions(rng, 501)
    to_body = Rotation.from_quat(motion.quaternions).inv()
    expected = reference.brightness(
        material,
        *reference.box_facets([5, 1, 2]),
        to_body.apply(directions[:, :3]),
        to_body.apply(directions[:, 3:]),
    )
    np.testing.assert_allclose(
        Body.uniform(BOX, material).brightness(motion, directions), expected, rtol=1e-9, atol=1e-13
    )


@pytest.mark.parametrize("shape", [BOX, BOX_WING], ids=["box", "box-wing"])
@pytest.mark.parametrize("material", MATERIALS)
def test_the_attitude_gradient_matches_finite_differences(shape, material):
    rng, body = np.random.default_rng(2), Body.uniform(shape, material)
    motion, directions = random_motion(rng, 200), random_directions(rng, 200)

    def after(turn):
        return body.brightness(Trajectory.of(turned(motion.quaternions, turn), motion.rates), directions)

    expected = np.column_stack([(after(1e-7 * axis) - after(-1e-7 * axis)) / 2e-7 for axis in np.eye(3)])
    np.testing.assert_allclose(
        body.brightness_and_gradient(motion, directions)[1], expected, rtol=1e-6, atol=1e-6
    )


@given(st.integers(0, 10**6), st.sampled_from(MATERIALS))
def test_swapping_sun_and_observer_changes_nothing(seed, material):
    directions, body = random_directions(np.random.default_rng(seed), 16), Body.uniform(BOX_WING, material)
    seen, swapped = (
        body.brightness(still(16), each) for each in (directions, np.roll(directions, 3, axis=1))
    )
    assert (seen >= 0).all()
    np.testing.assert_allclose(swapped, seen, rtol=1e-9, atol=1e-13)


def test_a_lambert_sphere_follows_its_phase_law():
    phase = np.radians([0, 40, 90, 130])
    directions = np.column_stack([np.tile([1, 0, 0], (4, 1)), np.cos(phase), np.sin(phase), np.zeros(4)])
    found = Body.uniform(primitives.sphere(1, 2000), Material(1, model="lambert")).brightness(
        still(4), directions
    )
    np.testing.assert_allclose(
        found, 2 / (3 * np.pi) * (np.sin(phase) + (np.pi - phase) * np.cos(phase)), rtol=2e-3
    )


def test_at_exact_glint_the_lobe_is_one_and_fresnel_is_a_sum():
    """The anisotropic exponent is 0/0 there; Rush's eq. 7 prints a product, which would give almost nothing."""
    sun, observer = unit(np.array([[1.0, 0, 1], [-1, 0, 1]]))
    body = Body.uniform(primitives.plate([1, 1]), Material(0, 0.3, 100, 10))
    cosine = sun[2]
    expected = np.sqrt(101 * 11) / (8 * np.pi) * (0.3 + 0.7 * (1 - cosine) ** 5) * cosine / (2 - cosine)
    assert body.brightness(still(1), np.hstack([sun, observer])[None])[0] == pytest.approx(
        expected, rel=1e-12
    )


def test_the_suns_magnitude_and_counts_are_the_corrected_ones():
    assert magnitude_of(np.array([1.0, 0.01])) == pytest.approx([-26.7, -21.7])
    photons = 455 * np.pi / 4 * 0.024 / (2.27 * 1.602176634e-19)
    assert solar_counts(1, 0.024, 2.27, 4.8) == pytest.approx(photons / 4.8)


def test_an_exposure_is_the_mean_of_its_instants():
    body, start, rate = (
        Body.uniform(BOX, Material(exponent=300)),
        unit(np.array([0.1, 0.2, 0.3, 1])),
        np.array([0.3, 0.5, 0.1]),
    )
    seconds, instants = np.arange(40.0), np.arange(-0.4995, 39.5, 0.001)
    line = np.hstack(unit(np.array([[1, 0.2, 0], [1, -0.5, 0.3]])))
    sharp = body.brightness(AttitudeState(start, rate).at(instants), np.tile(line, (len(instants), 1)))
    blurred = body.brightness(AttitudeState(start, rate).at(seconds), np.tile(line, (40, 1)), exposure=1.0)
    np.testing.assert_allclose(blurred, sharp.reshape(40, 1000).mean(axis=1), rtol=1e-3)
    assert np.abs(blurred / sharp[500::1000] - 1).max() > 0.05


def test_materials_go_to_facets_by_order_and_by_name():
    faces = [{"model": "lambert", "diffuse": value} for value in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)]
    named = {"-z": {"model": "lambert", "diffuse": 0.9}}
    body = (
        campaign(
            object__shape={"kind": "box", "size_m": [1, 1, 1]},
            object__material=faces,
            object__materials=named,
        )
        .scenario()
        .truth.body
    )
    face_on = np.tile(reference.box_facets([1, 1, 1])[0], 2)
    assert np.pi * body.brightness(still(6), face_on) == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.9])
