"""Other people's files, when they are at hand."""

import numpy as np
import pytest

from lcsim.errors import InputError
from lcsim.estimators.period.finder import find_period
from lcsim.formats.curves.reader import read_lightcurve
from lcsim.formats.orbits.reader import read_orbit
from lcsim.formats.source import Source


def curve_of(real_data, pattern):
    return read_lightcurve(Source.read(next((real_data / "lightcurves").glob(pattern))))


@pytest.mark.parametrize(
    ("pattern", "period_s"),
    [
        ("result_22076*", 9.484),
        ("28904*", 44.36),
        ("40297*", 7.84),
        ("51511*", 4.95),
        ("25308*", 15.6),
        ("mmt9*", 6.78),
        *(
            (pattern, None)
            for pattern in ("result_6275*", "result_44517*", "AUTH3*", "Example*", "proto*", "TDM*")
        ),
    ],
)
def test_known_periods(real_data, pattern, period_s):
    curve = curve_of(real_data, pattern)
    expected = period_s and pytest.approx(period_s, rel=0.02)
    assert find_period(curve.times, curve.mag, curve.mag_err).period_s == expected


@pytest.mark.parametrize("pattern", ["result_22076*", "result_6275*", "result_44517*"])
def test_a_file_s_tle_and_site_reproduce_its_elevations(real_data, pattern):
    curve = curve_of(real_data, pattern)
    _, elevation = curve.site.azimuth_elevation(curve.times, curve.orbit.state(curve.times)[0])
    assert np.degrees(np.abs(elevation - curve.elevation).max()) < 0.1


@pytest.mark.filterwarnings("ignore::lcsim.errors.InputWarning")
def test_every_orbit_is_read_or_explained(real_data):
    refused = {"OEMExample3.xml": "MARS", "omm_combined.xml": "Set `id`"}
    for path in (real_data / "orbits").iterdir():
        if path.name in refused:
            with pytest.raises(InputError, match=refused[path.name]):
                read_orbit(Source.read(path))
        else:
            orbit = read_orbit(Source.read(path))
            assert 6.6e6 < np.linalg.norm(orbit.state(np.array([orbit.epoch + 90]))[0]) < 4.3e7
