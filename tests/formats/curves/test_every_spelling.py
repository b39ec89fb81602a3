"""One curve, written in every unit, clock and format that the manual claims, reads back as itself.

Astropy and zoneinfo write the clocks, and the factors of the units are typed here.
"""

import gzip
import json
import tempfile
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given, settings
from hypothesis import strategies as st

from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.source import Source

START = datetime(2025, 3, 14, 23, 59, 50, tzinfo=UTC)
SECONDS = 0.75 * np.arange(30)
POSIX = START.timestamp() + SECONDS
MAG, ERROR, RANGE_KM, AZIMUTH_DEG = 8 + np.sin(SECONDS), 0.02, 900 + SECONDS, 100 + SECONDS
FLUX = 10 ** (-0.4 * (MAG - 20))
OF_THE_DAY = POSIX % 86400


@pytest.fixture(autouse=True, scope="module")
def offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def instants():
    return Time(POSIX, format="unix", precision=6)


def written(zone):
    return [
        (START + timedelta(seconds=each)).astimezone(zone).strftime("%Y-%m-%d %H:%M:%S.%f")
        for each in SECONDS
    ]


PER_SECOND = {"ns": 1e9, "µs": 1e6, "us": 1e6, "msec": 1e3, "ms": 1e3, "sec": 1, "ks": 1e-3}
PER_SECOND |= {"mins": 1 / 60, "hr": 1 / 3600, "days": 1 / 86400}
ZONES = {"JST": 9, "EST": -5, "CEST": 2, "ACST": 9.5, "UTC+05:45": 5.75, "GMT-3": -3}
PLACES = ("Asia/Kolkata", "America/New_York")
CLOCKS = {
    **{
        f"Time ({name})": lambda hours=hours: written(timezone(timedelta(hours=hours)))
        for name, hours in ZONES.items()
    },
    **{f"Time [{place}]": lambda place=place: written(ZoneInfo(place)) for place in PLACES},
    **{
        f"time_{scale}": lambda scale=scale: getattr(instants(), scale).isot for scale in ("utc", "tai", "tt")
    },
    **{
        f"MJD ({scale})": lambda scale=scale: getattr(instants(), scale).mjd for scale in ("utc", "tai", "tt")
    },
    **{
        f"Time ({unit} since 2025-03-14T23:59:50)": lambda scale=scale: SECONDS * scale
        for unit, scale in PER_SECOND.items()
    },
    "JD": lambda: instants().jd,
    "JD-2450000": lambda: instants().mjd - 49999.5,
    "unix": lambda: POSIX,
    "unix_ms": lambda: 1e3 * POSIX,
    "gps_time": lambda: instants().gps,
    "seconds past J2000": lambda: (instants() - Time("J2000", scale="tt")).sec,
    "Time (days since J2000)": lambda: (instants() - Time("J2000", scale="tt")).jd,
}
WITHOUT_A_DATE = {
    **{f"Time ({unit})": lambda scale=scale: SECONDS * scale for unit, scale in PER_SECOND.items()},
    "UT": lambda: OF_THE_DAY / 3600,
    "Time (Days UT)": lambda: OF_THE_DAY / 86400,
    "seconds of day": lambda: OF_THE_DAY,
    "Time (hhmmss)": lambda: OF_THE_DAY // 3600 * 10_000 + OF_THE_DAY // 60 % 60 * 100 + OF_THE_DAY % 60,
}
LENGTHS = {"km": 1, "m": 1e3, "mi": 1 / 1.609344, "nmi": 1 / 1.852, "ft": 1 / 0.0003048, "Mm": 1e-3}
LENGTHS |= {"AU": 1 / 149_597_870.7}
ANGLES = {"deg": 1, "rad": np.pi / 180, "mrad": np.pi / 0.18, "arcsec": 3600}
SHARE = ERROR * np.log(10) / 2.5
BRIGHTNESSES = [
    {("mag", "mag"): MAG, ("mag_err", "mmag"): 1e3 * ERROR},
    {("mag", "mmag"): 1e3 * MAG, ("mag_err", "%"): 100 * SHARE},
    {("flux", "Jy"): FLUX, ("flux_err", "mJy"): 1e3 * SHARE * FLUX},
    {("flux", "adu"): FLUX, ("flux_err", "%"): 100 * SHARE},
    {("flux", "W / m2"): FLUX, ("flux_err", "mW / m2"): 1e3 * SHARE * FLUX},
]


def plain(columns):
    return pd.DataFrame(
        {f"{name} ({unit})" if unit else name: values for (name, unit), values in columns.items()}
    )


def with_a_row_of_units(columns):
    table = pd.DataFrame({name: values for (name, _), values in columns.items()})
    names, rows = table.to_csv(index=False).split("\n", 1)
    return f"{names}\n{','.join(unit for _, unit in columns)}\n{rows}"


def with_units_apart(columns):
    records = pd.DataFrame({name: values for (name, _), values in columns.items()}).to_dict("records")
    return json.dumps({"units": {name: unit for name, unit in columns if unit}, "data": records})


def by_astropy(columns, form):
    with u.imperial.enable():
        table = QTable(
            {
                name: values * np.ones(len(MAG)) * u.Unit(unit) if unit else values
                for (name, unit), values in columns.items()
            }
        )
        with tempfile.TemporaryDirectory() as folder:
            table.write(path := Path(folder, "table"), format=form)
            return path.read_bytes()


FORMATS = {
    "CSV": lambda columns: plain(columns).to_csv(index=False),
    "TSV": lambda columns: plain(columns).to_csv(index=False, sep="\t"),
    "row of units": with_a_row_of_units,
    "JSON": lambda columns: json.dumps(plain(columns).to_dict("records")),
    "JSON with units": with_units_apart,
    "Parquet": lambda columns: plain(columns).to_parquet(),
    "ECSV": lambda columns: by_astropy(columns, "ascii.ecsv"),
}


def check(content, *, packed=False, is_flux=False, **options):
    data = content.encode() if isinstance(content, str) else content
    curve = read_lightcurve(Source("curve", gzip.compress(data) if packed else data), CurveOptions(**options))
    np.testing.assert_allclose(curve.times - POSIX, 0, atol=1e-4)
    np.testing.assert_allclose(curve.mag, MAG - 20 * is_flux, atol=1e-9)
    np.testing.assert_allclose(curve.mag_err, ERROR)
    np.testing.assert_allclose(curve.range_m, 1e3 * RANGE_KM)
    np.testing.assert_allclose(curve.azimuth, np.radians(AZIMUTH_DEG))
    assert curve.calibrated != is_flux


def measurements(brightness, length, angle):
    return brightness | {
        ("range", length): RANGE_KM * LENGTHS[length],
        ("az", angle): AZIMUTH_DEG * ANGLES[angle],
    }


@pytest.mark.parametrize("clock", [*CLOCKS, *WITHOUT_A_DATE])
@settings(max_examples=8)
@given(data=st.data(), packed=st.booleans())
def test_any_clock_with_any_units_in_any_format(clock, data, packed):
    brightness, length, angle, form = (
        data.draw(st.sampled_from(list(each))) for each in (BRIGHTNESSES, LENGTHS, ANGLES, FORMATS)
    )
    columns = {(clock, ""): (CLOCKS | WITHOUT_A_DATE)[clock]()} | measurements(brightness, length, angle)
    is_elapsed = clock in WITHOUT_A_DATE and clock[6:-1] in PER_SECOND
    epoch = None if clock in CLOCKS else POSIX[0] if is_elapsed else POSIX[0] // 86400 * 86400
    check(FORMATS[form](columns), packed=packed, is_flux=next(iter(brightness))[0] == "flux", epoch=epoch)


@pytest.mark.parametrize("form", ["ascii.ecsv", "fits", "parquet"])
@pytest.mark.parametrize(
    ("scale", "layout"),
    [("utc", "isot"), ("tai", "gps"), ("tt", "mjd"), ("utc", "unix"), ("tcg", "jd"), ("utc", "yday")],
)
def test_astropys_own_times(form, scale, layout):
    times = getattr(instants(), scale).copy(layout)
    check(by_astropy({("when", ""): times} | measurements(BRIGHTNESSES[2], "m", "rad"), form), is_flux=True)
