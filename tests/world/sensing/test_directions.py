"""Light time, aberration, refraction and UT1, against Skyfield."""

import erfa
import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

import lcsim
from tests.support import VANGUARD_TLE

ARCSEC = np.radians(1 / 3600)
SITE = {"latitude_deg": 20.7, "longitude_deg": -156.3, "height_m": 3000}


@pytest.fixture
def simulated(tmp_path, planets):
    """Gives our angles as unit vectors, and Skyfield's astrometric position, for one pass."""
    (tmp_path / "sat.tle").write_text(VANGUARD_TLE)
    scenario = {"object": {"shape": "sphere"}, "orbit": {"file": str(tmp_path / "sat.tle")}, "site": SITE}
    plan = {"duration_s": 600, "cadence_s": 60, "search_days": 60, "noise_arcsec": 1e-6}

    def both(angles, **keys):
        first = lcsim.simulate(scenario | {"observation": plan | {"angles": angles}})
        t = load.timescale().from_datetimes(first["time_utc"].dt.to_pydatetime())
        table = lcsim.simulate(
            scenario | {"observation": plan | {"angles": angles, "ut1_minus_utc_s": t.dut1[0]} | keys}
        )
        names = ["ra_deg", "dec_deg"] if angles == "radec" else ["azimuth_deg", "elevation_deg"]
        place, satellite = (
            planets["earth"] + wgs84.latlon(*SITE.values()),
            EarthSatellite(*VANGUARD_TLE.splitlines()),
        )
        return erfa.s2c(*np.radians(table[names].to_numpy().T)), place.at(t).observe(
            planets["earth"] + satellite
        )

    return both


def miss_arcsec(ours, longitude, latitude):
    return np.linalg.norm(ours - erfa.s2c(longitude.radians, latitude.radians), axis=1).max() / ARCSEC


def test_astrometric_directions(simulated):
    ours, theirs = simulated("radec", directions="astrometric")
    assert miss_arcsec(ours, *theirs.radec()[:2]) < 0.1
    assert miss_arcsec(simulated("radec")[0], *theirs.radec()[:2]) > 5
    assert (
        miss_arcsec(simulated("radec", directions="astrometric", ut1_minus_utc_s=0)[0], *theirs.radec()[:2])
        > 1
    )


def test_apparent_directions_without_air(simulated):
    ours, theirs = simulated("radec", directions="apparent", pressure_hpa=0)
    assert miss_arcsec(ours, *theirs.apparent().radec()[:2]) < 0.1
    ours, theirs = simulated("azel", directions="apparent", pressure_hpa=0)
    assert miss_arcsec(ours, *theirs.apparent().altaz()[1::-1]) < 0.1


def test_refraction_is_that_of_bennetts_formula_within_its_own_error(simulated):
    ours, theirs = simulated("azel", directions="apparent")
    assert miss_arcsec(ours, *theirs.apparent().altaz(10, 701)[1::-1]) < 4
    assert miss_arcsec(ours, *theirs.apparent().altaz()[1::-1]) > 30
