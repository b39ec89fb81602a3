"""Glints under the Sun's disc, against a perfect mirror and against a fine sum over the disc."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.world.body.material import Material
from tests.reference.brightness import brightness

SUN_RADIUS = 695_700 / 149_597_870.7
UNTURNED = [0, 0, 0, 1]
SHARP = [
    {"exponent": 1e6},
    {"exponent": 1e5},
    {"exponent": 2e4},
    {"exponent": 2000},
    {"model": "blinn-phong", "exponent": 1e6},
    {"model": "ggx", "roughness": 0.002},
    {"model": "ggx", "roughness": 0.01},
    {"model": "cook-torrance", "roughness": 0.002},
]


def plate(finish):
    return {"shape": {"kind": "plate", "size_m": [1, 1]}, "material": {"diffuse": 0, "specular": 1} | finish}


def mirrored(incidence):
    return np.array([[np.sin(incidence), 0, np.cos(incidence)], [-np.sin(incidence), 0, np.cos(incidence)]])


def over_the_disc(finish, sun, observer):
    """The mean over a square grid of 200 × 200 points, cut to the disc."""
    x, y = np.meshgrid(*[(np.arange(200) + 0.5) / 100 - 1] * 2)
    offsets = SUN_RADIUS * np.column_stack([x.ravel(), y.ravel()])[(x**2 + y**2 < 1).ravel()]
    suns = sun + offsets @ np.linalg.svd(sun[None])[2][1:]
    suns /= np.linalg.norm(suns, axis=1, keepdims=True)
    facet = np.array([[0, 0, 1.0]]), np.array([[1.0, 0, 0]]), np.ones(1)
    material = Material(diffuse=0, specular=1, **finish)
    return brightness(material, *facet, suns, np.tile(observer, (len(suns), 1))).mean()


@pytest.mark.parametrize("finish", SHARP, ids=str)
def test_no_glint_outshines_a_perfect_mirror(finish):
    """A mirror shows the Sun's own radiance, which is its irradiance over its solid angle."""
    assert lcsim.brightness(plate(finish), UNTURNED, *mirrored(0)) < 1 / (np.pi * SUN_RADIUS**2)


def test_the_sharpest_lobe_has_the_peak_of_a_blurred_gaussian():
    kept = 1 - np.exp(-1e6 * SUN_RADIUS**2 / 8)
    peak = lcsim.brightness(plate({"exponent": 1e6}), UNTURNED, *mirrored(0))
    assert peak == pytest.approx(kept / (np.pi * SUN_RADIUS**2), rel=1e-3)


@pytest.mark.parametrize("finish", SHARP, ids=str)
@pytest.mark.parametrize("incidence", [0, 0.8])
def test_a_glints_whole_profile_is_the_mean_over_the_disc(finish, incidence):
    sun, observer = mirrored(incidence)
    turns = Rotation.from_rotvec(np.outer([0, 0.001, 0.002, 0.003, 0.005, 0.02], [0.8, 0.6, 0]))
    expected = [over_the_disc(finish, *turn.inv().apply([sun, observer])) for turn in turns]
    found = lcsim.brightness(plate(finish), turns.as_quat(), sun, observer)
    np.testing.assert_allclose(found, expected, atol=2e-3 * expected[0])


def test_its_derivative_is_that_of_finite_differences():
    body, lines = lcsim.Body(plate({"exponent": 3e5})), mirrored(0.5)
    attitude = Rotation.from_rotvec([0.001, -0.002, 0.3])
    more, less = (
        lcsim.brightness(body, (attitude * Rotation.from_rotvec(way * 1e-7 * np.eye(3))).as_quat(), *lines)
        for way in (1, -1)
    )
    slope = lcsim.brightness(body, attitude.as_quat(), *lines, derivative=True)[1]
    np.testing.assert_allclose(slope, (more - less) / 2e-7, atol=1e-4 * np.abs(slope).max())
