"""Earthshine, against closed forms and a plain sum over the globe."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import lcsim
from lcsim._kernels.constants import EARTH_RADIUS_M
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.sensing.earthshine import earthshine, patches
from lcsim.world.shape import primitives
from lcsim.world.sphere import lattice
from tests.reference.brightness import box_facets, brightness
from tests.support import still, unit

UP = np.array([[0.0, 0, 1]])


def irradiance_from_below(radius, sun_zenith):
    """On a plate that faces the nadir."""
    sun = np.array([[np.sin(sun_zenith), 0, np.cos(sun_zenith)]])
    return sum(np.sum(-lines[..., 2] * each) for lines, each in patches(radius * EARTH_RADIUS_M * UP, sun, 8))


@pytest.mark.parametrize("radius", [1.05, 1.5, 6.6])
def test_a_plate_over_the_subsolar_point_matches_the_closed_form(radius):
    x = 1 / radius
    expected = ((1 + 2 * x**3 + x**2) - (1 - x**2) ** 2 / (2 * x) * np.log((1 + x) / (1 - x))) / 4
    assert irradiance_from_below(radius, 0) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("phase", [0, 1, np.pi / 2, 2.5])
def test_from_afar_the_earth_has_lamberts_phase_law(phase):
    expected = 2 / (3 * np.pi) * (np.sin(phase) + (np.pi - phase) * np.cos(phase)) / 1e4**2
    assert irradiance_from_below(1e4, phase) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("sun_zenith_deg", "exponent"), [(40, 10), (95, 10), (105, 300)])
def test_a_glossy_box_matches_a_plain_sum_over_the_globe(sun_zenith_deg, exponent):
    material, position = Material(0.3, 0.4, exponent), 1.15 * EARTH_RADIUS_M * UP
    sun = np.array([np.sin(np.radians(sun_zenith_deg)), 0, np.cos(np.radians(sun_zenith_deg))])
    observer, ground = unit(np.array([-0.7, 0.2, -0.6])), lattice(400_000)
    lines = EARTH_RADIUS_M * ground - position
    shares = np.maximum(ground @ sun, 0) * np.maximum(-np.sum(unit(lines) * ground, axis=1), 0)
    shares *= 4 * EARTH_RADIUS_M**2 / len(ground) / np.sum(lines**2, axis=1)
    sources = unit(lines[shares > 0])
    expected = shares[shares > 0] @ brightness(
        material, *box_facets((5, 1, 2)), sources, np.tile(observer, (len(sources), 1))
    )
    found = earthshine(
        Body.uniform(primitives.box((5, 1, 2)), material),
        still(1),
        position,
        np.hstack([sun, observer])[None],
    )
    assert found[0] == pytest.approx(expected, rel=0.01)


def test_it_lights_a_face_that_the_sun_does_not_and_a_panel_still_tracks_the_sun():
    def flux(hinge, **keys):
        shape = {"parts": [{"kind": "plate", "hinge": {"axis": [0, 1, 0], "angle_deg": hinge}}]}
        plan = {"start": "2025-01-10T20:00:00Z", "duration_s": 1, **keys}
        definition = {"object": {"shape": shape}, "orbit": {"preset": "leo"}, "observation": plan}
        return 10 ** (
            -0.4 * lcsim.simulate(definition | {"attitude": {"pointing": "sun"}})["mag_true"].to_numpy()
        )

    assert np.isnan(flux(0)).all()
    assert flux(0, earthshine=True, earth_albedo=0.6) == pytest.approx(2 * flux(0, earthshine=True))
    assert flux("sun", earthshine=True) == pytest.approx(flux(0, earthshine=True))


def test_laboratory_materials_predict_starlink_better_than_a_sphere(real_data):
    table = runpy.run_path(str(Path(__file__).parents[3] / "analysis" / "starlink.py"))["compared"](
        real_data / "controlled"
    )
    assert table["rms_mag"].iloc[:2].max() < table["rms_mag"].iloc[2:].min()
