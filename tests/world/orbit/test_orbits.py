import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from skyfield.api import load
from skyfield.elementslib import OsculatingElements
from skyfield.units import Distance, Velocity

from lcsim._kernels.constants import AU_M, EARTH_GM_M3_S2, EARTH_RADIUS_M
from lcsim._kernels.optics.sightlines import SUNLIT
from lcsim.world.orbit.orbits import KeplerOrbit
from lcsim.world.sensing.geometry import Geometry, Track, sightlines
from tests.support import campaign, rows

angles = st.floats(0.05, 6.2)


@given(st.floats(7e6, 5e7), st.floats(0.001, 0.95), st.floats(0.01, 3.1), angles, angles, angles)
def test_elements_come_back_from_skyfield(perigee_radius, eccentricity, inclination, node, perigee, anomaly):
    axis = perigee_radius / (1 - eccentricity)
    orbit = KeplerOrbit.from_elements(0, axis, eccentricity, inclination, node, perigee, anomaly)
    state = Distance(m=np.array(orbit.position)), Velocity(km_per_s=np.array(orbit.velocity) / 1e3)
    back = OsculatingElements(*state, load.timescale().J(2000), EARTH_GM_M3_S2 / 1e9)
    assert (back.semi_major_axis.m, back.eccentricity) == pytest.approx((axis, eccentricity), rel=1e-8)
    found = back.inclination, back.longitude_of_ascending_node, back.argument_of_periapsis, back.mean_anomaly
    assert [angle.radians for angle in found] == pytest.approx(
        [inclination, node, perigee, anomaly], abs=1e-6
    )


@pytest.mark.parametrize(("eccentricity", "inclination"), [(0, 0), (0.74, np.pi / 2)])
def test_two_body_motion_matches_scipy(eccentricity, inclination):
    orbit, times = (
        KeplerOrbit.from_elements(0, 26e6, eccentricity, inclination, 1, 2, 3),
        np.linspace(0, 9e4, 9),
    )

    def slope(_, state):
        return [*state[3:], *-EARTH_GM_M3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3]

    expected = solve_ivp(
        slope, (0, 9e4), [*orbit.position, *orbit.velocity], "DOP853", times, rtol=1e-13, atol=1e-9
    ).y.T
    np.testing.assert_allclose(np.hstack(orbit.state(times)), expected, atol=0.01)


def test_dense_samples_are_interpolated_to_a_centimetre():
    view = campaign().scenario().view
    track = Track.regular([(view.track.epoch, 100)], 0.01, view.track.sites)
    assert (
        np.abs(Geometry.of_orbit(track, view.orbit).positions - view.orbit.state(track.times)[0]).max() < 0.01
    )


def test_the_penumbra_matches_a_count_of_rays_from_the_suns_disc():
    across, up = np.mgrid[-1:1:600j, -1:1:600j].reshape(2, -1)
    disc = np.column_stack([np.full(len(up), AU_M), 695.7e6 * across, 695.7e6 * up])[across**2 + up**2 <= 1]
    for offset in (-150e3, -40e3, 0, 90e3, 250e3):
        position = np.array([-42e6, EARTH_RADIUS_M + offset, 0])
        rays = (disc - position) / np.linalg.norm(disc - position, axis=1, keepdims=True)
        expected = np.mean(np.linalg.norm(np.cross(position, rays), axis=1) > EARTH_RADIUS_M)
        found = sightlines(position[None], np.zeros((1, 3)), np.array([[AU_M, 0, 0]]))[0, SUNLIT]
        assert found == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("preset", ["leo", "meo", "geo"])
def test_a_preset_is_in_view_at_a_given_start(preset):
    site = {"latitude_deg": -33, "longitude_deg": 151}
    geometry = (
        campaign(orbit__preset=preset, site=site, observation__start="2031-03-04T12:00:00Z")
        .scenario()
        .truth.geometry
    )
    assert np.degrees(geometry.azimuth_elevation()[1]).min() > 20


def test_a_state_vector_gives_the_same_orbit_as_its_elements():
    given = {"semi_major_axis_km": 9000, "eccentricity": 0.1, "inclination_deg": 50, "raan_deg": 20}
    first = campaign(orbit={"elements": given}, site={"latitude_deg": 30, "longitude_deg": 0}).scenario()
    orbit = first.view.orbit
    state = {"position_km": np.divide(orbit.position, 1e3), "velocity_km_s": np.divide(orbit.velocity, 1e3)}
    second = campaign(orbit={"state": state}, site={"latitude_deg": 30, "longitude_deg": 0}).scenario()
    np.testing.assert_allclose(second.truth.geometry.range, first.truth.geometry.range, atol=1)


def test_an_object_that_is_never_seen_has_no_pass():
    (row,) = rows(
        campaign(
            orbit__preset="geo", site={"latitude_deg": 88, "longitude_deg": 0}, observation__search_days=5
        ),
        1,
    )
    assert row["status"] == "no_pass"
    assert "min_elevation_deg" in row["message"]


def test_noise_has_the_stated_size_and_faint_samples_are_not_detected():
    dense = {"duration_s": 100, "cadence_s": 0.02}
    trial = campaign(observation=dense | {"noise_counts": 30, "exposure_s": 0.01}).scenario()
    assert np.std(
        trial.observation.values - trial.truth.flux * trial.observation.solar_counts
    ) == pytest.approx(30, rel=0.05)
    seen = (
        campaign(object__shape="plate", observation=dense | {"noise_mag": 0.1, "limiting_mag": 8})
        .scenario()
        .observation
    )
    assert 0 < seen.detected.mean() < 1
    assert np.nanmax(seen.magnitudes) <= 8
    assert np.isnan(seen.magnitudes[~seen.detected]).all()
