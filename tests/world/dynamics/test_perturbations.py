"""The Sun's and the Moon's pull, the gravity gradient and eddy currents, against SciPy and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from skyfield.api import load

from lcsim._kernels.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.drag.models import Constant
from lcsim.world.drag.prediction import Prediction
from lcsim.world.drag.propagator import Propagator, first_row
from lcsim.world.drag.thermosphere import Atmosphere, SteadyWeather
from lcsim.world.dynamics.coupled import CoupledState, Dynamics
from lcsim.world.earth.frames import earth_axes
from lcsim.world.shape import primitives
from tests.support import unit

EPOCH, DAY = 1_742_461_200.0, 86400.0
BOX = Body.uniform(primitives.box((2, 1, 0.5)), Material())
PULLS = {"sun": 1.32712440018e20, "moon": 4.9028e12}


def circular(radius, inclination=0.0):
    speed = np.sqrt(EARTH_GM_M3_S2 / radius)
    return np.array([radius, 0, 0, 0, speed * np.cos(inclination), speed * np.sin(inclination)])


def body(orbit, moments=(1, 1, 1), rate=(0, 0, 0), turn=(0, 0, 0), **forces):
    return CoupledState(
        Rotation.from_rotvec(turn).as_quat(),
        np.array(rate, float),
        inertia=np.diag(np.array(moments, float)),
        body=BOX,
        epoch=EPOCH,
        orbit=orbit,
        mass=7.0,
        centre_of_mass=np.zeros(3),
        dynamics=replace(Dynamics.gravity(0), **forces),
    )


def with_jpl_ephemeris(planets, start, names, span):
    scale = load.timescale()

    def slope(seconds, state):
        pull = -EARTH_GM_M3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3
        for name in names:
            place = (planets[name] - planets["earth"]).at(scale.utc(2025, 3, 20, 9, 0, seconds)).position.m
            pull += PULLS[name] * (
                (place - state[:3]) / np.linalg.norm(place - state[:3]) ** 3
                - place / np.linalg.norm(place) ** 3
            )
        return [*state[3:], *pull]

    return solve_ivp(slope, (0, span), start, "DOP853", rtol=1e-11, atol=1e-6).y[:3, -1]


@pytest.mark.parametrize("names", [("sun",), ("moon",), ("sun", "moon")])
def test_third_bodies_move_an_orbit_as_the_jpl_ephemeris_does(planets, names):
    start, end = circular(42_164e3, 0.3), np.array([DAY])
    expected = with_jpl_ephemeris(planets, start, names, DAY)
    assert np.linalg.norm(body(start).at(end).orbit[0, :3] - expected) > 2000
    assert np.linalg.norm(body(start, third_bodies=names).at(end).orbit[0, :3] - expected) < 2
    propagator = Propagator(EPOCH, Atmosphere(SteadyWeather(150, 150, 15)), 1.0, degree=0, third_bodies=names)
    path = Prediction.of(propagator, first_row(start[:3], start[3:]), DAY, Constant(0, 0)).path
    assert np.linalg.norm(path[-1, 1:4] - expected) < 2


def test_a_boom_librates_at_the_closed_forms_frequency():
    """In pitch, at n √(3 (B - A) / C)."""
    motion = np.sqrt(EARTH_GM_M3_S2 / 7000e3**3)
    seconds = np.linspace(0, 8000, 50)
    flown = body(circular(7000e3), (1, 4, 4.5), (0, 0, motion), (0, 0, 0.01), gravity_gradient=True).at(
        seconds
    )
    x, y, _ = Rotation.from_quat(flown.quaternions).apply([1, 0, 0]).T
    pitch = np.unwrap(np.arctan2(y, x)) - motion * seconds
    assert pitch == pytest.approx(0.01 * np.cos(motion * np.sqrt(3 * 3 / 4.5) * seconds), abs=1e-5)


def test_a_spinning_top_precesses_about_the_orbits_normal():
    """At -3/2 · n² / ω · (C - A) / C · cos(obliquity)."""
    motion, spin, obliquity = np.sqrt(EARTH_GM_M3_S2 / 7000e3**3), 0.3, 0.6
    span = 2 * 2 * np.pi / motion
    flown = body(circular(7000e3), (2, 2, 3), (0, 0, spin), (0, obliquity, 0), gravity_gradient=True).at(
        np.array([span])
    )
    x, y, _ = Rotation.from_quat(flown.quaternions[0]).apply([2, 2, 3] * flown.rates[0])
    assert np.arctan2(y, x) == pytest.approx(-1.5 * motion**2 / spin / 3 * np.cos(obliquity) * span, rel=0.01)


def dipole_field(seconds, position):
    moment = earth_axes(np.array([EPOCH + seconds]))[0] @ [-1410.3e-9, 4545.5e-9, -29350.0e-9]
    return (6371.2e3 / np.linalg.norm(position)) ** 3 * (
        3 * (moment @ unit(position)) * unit(position) - moment
    )


def test_a_geostationary_shell_slows_with_the_time_constant_of_the_closed_form():
    """J / (M B²), for a spin across the field."""
    orbit, tensor = circular((EARTH_GM_M3_S2 / EARTH_RATE_RAD_S**2) ** (1 / 3)), 2e9
    field = dipole_field(0, orbit[:3])
    rate = 0.5 * unit(np.cross(field, [1, 2, 3]))
    flown = body(orbit, (3, 3, 3), rate, magnetic_tensor=(tensor,) * 3).at(np.array([300.0]))
    assert np.log(np.linalg.norm(flown.rates[0]) / 0.5) == pytest.approx(
        -300 * tensor * (field @ field) / 3, rel=2e-3
    )


def test_a_body_at_rest_is_dragged_by_the_fields_own_change():
    orbit, tensor, turn = (
        circular(7000e3, 1.2) + np.array([0, 1e6, 2e6, 300, 0, 0]),
        np.array([1e4, 3e4, 2e4]),
        [0.3, -1, 0.5],
    )
    attitude = Rotation.from_rotvec(turn).inv()
    before, field, after = (attitude.apply(dipole_field(t, orbit[:3] + t * orbit[3:])) for t in (-1, 0, 1))
    flown = body(orbit, (2, 3, 4), turn=turn, magnetic_tensor=tuple(tensor)).at(np.array([0.01]))
    expected = np.cross(-tensor * (after - before) / 2, field)
    assert [2, 3, 4] * flown.rates[0] / 0.01 == pytest.approx(expected, rel=1e-3)


def test_a_long_steady_spin_keeps_its_phase():
    flown = body(circular(42_164e3), (2, 2, 3), (0, 0, 1)).at(np.array([41_000.0]))
    assert (
        Rotation.from_quat(flown.quaternions[0]) * Rotation.from_rotvec([0, 0, -41_000])
    ).magnitude() < 3e-3
