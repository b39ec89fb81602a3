import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from skyfield.api import EarthSatellite, load, wgs84

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.world.body.material import Material
from tests.reference.brightness import box_facets, brightness
from tests.support import VANGUARD_TLE, unit

pytestmark = pytest.mark.filterwarnings("ignore:The file .* has expired")
FIVE_MILLIMAG, TWO_HUNDRED_METRES_KM, ONE_TENTH_DEGREE = 0.005, 0.2, 0.1
QUATERNION, RATE, INERTIA = [0.1, -0.4, 0.3, 0.8], [0.1, 0.15, -0.07], np.array([2.0, 3, 4])


def scenario(tle, site, **observation):
    return {
        "object": {"shape": "box", "inertia": INERTIA.tolist()},
        "orbit": {"file": str(tle)},
        "site": dict(zip(("latitude_deg", "longitude_deg", "height_m"), site, strict=True)),
        "observation": {"noise_mag": 0, "limiting_mag": 40, **observation},
        "attitude": {"quaternion": QUATERNION, "rate_rad_s": RATE},
    }


def reference(times, tle, site, planets):
    """The same table from Skyfield and SciPy, with no shadow of the Earth."""
    t = load.timescale().from_datetimes(times.dt.to_pydatetime())
    satellite, place = EarthSatellite(*tle.read_text().splitlines()[-2:]), wgs84.latlon(*site)
    elevation, azimuth, distance = (satellite - place).at(t).altaz()
    to_sun = ((planets["sun"] - planets["earth"]).at(t).position.au - satellite.at(t).position.au).T
    to_site = unit(-(satellite - place).at(t).position.km.T)

    def slope(_, state):
        vector, scalar, omega = state[:3], state[3], state[4:]
        turning = [*(scalar * omega + np.cross(vector, omega)) / 2, -vector @ omega / 2]
        return [*turning, *np.cross(INERTIA * omega, omega) / INERTIA]

    seconds = (times - times[0]).dt.total_seconds().to_numpy()
    states = solve_ivp(
        slope, seconds[[0, -1]], [*QUATERNION, *RATE], "DOP853", seconds, rtol=1e-11, atol=1e-12
    ).y
    to_body = Rotation.from_quat(states[:4].T).inv()
    light = brightness(
        Material(), *box_facets([5, 1, 2]), to_body.apply(unit(to_sun)), to_body.apply(to_site)
    )
    return pd.DataFrame(
        {
            "mag_true": -26.7 - 2.5 * np.log10(light / (distance.m * np.linalg.norm(to_sun, axis=1)) ** 2),
            "range_km": distance.km,
            "azimuth_deg": azimuth.degrees,
            "elevation_deg": elevation.degrees,
            "phase_deg": np.degrees(np.arccos(np.sum(unit(to_sun) * to_site, axis=1))),
            "sunlit": satellite.at(t).is_sunlit(planets),
            "sun_elevation_deg": (planets["earth"] + place)
            .at(t)
            .observe(planets["sun"])
            .apparent()
            .altaz()[0]
            .degrees,
        }
    )


def assert_agrees(table, expected):
    for column in ("azimuth_deg", "elevation_deg", "phase_deg"):
        assert np.abs((table[column] - expected[column] + 180) % 360 - 180).max() < ONE_TENTH_DEGREE
    assert np.abs(table["range_km"] - expected["range_km"]).max() < TWO_HUNDRED_METRES_KM
    assert np.abs(table["mag_true"] - expected["mag_true"]).max() < FIVE_MILLIMAG


@pytest.fixture
def vanguard(tmp_path):
    (tmp_path / "vanguard.tle").write_text(VANGUARD_TLE)
    return tmp_path / "vanguard.tle", (28.3, -16.5, 2390)


@pytest.mark.parametrize("seed", range(3))
def test_a_drawn_pass_matches_and_meets_its_limits(vanguard, planets, seed):
    limits = {"min_elevation_deg": 25, "max_phase_deg": 70, "max_sun_elevation_deg": -12}
    table = lcsim.simulate(scenario(*vanguard, **limits) | {"seed": seed})
    expected = reference(table["time_utc"], *vanguard, planets)
    assert_agrees(table, expected)
    assert len(table) == 601
    assert expected["sunlit"].all()
    assert expected["elevation_deg"].min() > 24.99
    assert expected["phase_deg"].max() < 70.01
    assert expected["sun_elevation_deg"].max() < -11.99


def test_the_shadow_has_a_penumbra_around_skyfields_edge(vanguard, planets):
    orbit = Campaign.load(
        scenario(*vanguard, start="2000-06-28T00:00:00Z", duration_s=8000, cadence_s=2)
    ).scenario()
    geometry = orbit.truth.geometry
    times = pd.Series(pd.to_datetime(geometry.track.times, unit="s", utc=True))
    t = load.timescale().from_datetimes(times.dt.to_pydatetime())
    sunlit = EarthSatellite(*VANGUARD_TLE.splitlines()).at(t).is_sunlit(planets)
    assert np.count_nonzero(sunlit != (geometry.sunlit > 0.5)) <= 2
    assert 6 <= np.count_nonzero((geometry.sunlit > 0) & (geometry.sunlit < 1)) <= 30
    assert not orbit.observation.detected[geometry.sunlit == 0].any()
    assert np.isfinite(orbit.observation.values).all()


def test_topex_matches_its_measured_pass(real_data, planets):
    tle, site = real_data / "orbits" / "22076_24212.3le", (48.5635505, 22.453751, 231.1325)
    measured = np.genfromtxt(real_data / "lightcurves" / "result_22076_20240730_UT212240.phV", dtype=str)
    table = lcsim.simulate(
        scenario(tle, site, start="2024-07-30T21:22:40.008Z", duration_s=465, cadence_s=0.2)
    )
    assert_agrees(table, reference(table["time_utc"], tle, site, planets))
    at = (
        pd.to_datetime([f"{day} {time}" for day, time in measured[:, :2]], utc=True) - table["time_utc"][0]
    ).total_seconds()
    limits = {
        "azimuth_deg": ONE_TENTH_DEGREE,
        "elevation_deg": ONE_TENTH_DEGREE,
        "range_km": TWO_HUNDRED_METRES_KM,
    }
    for (column, limit), values in zip(limits.items(), measured[:, 10:13].astype(float).T, strict=True):
        simulated = np.interp(at, 0.2 * np.arange(len(table)), table[column])
        assert np.abs(simulated - values).max() < limit
