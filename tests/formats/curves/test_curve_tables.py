"""Light curves in tables. Most cases spell the same three samples in another way."""

import io
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from sgp4.io import fix_checksum

from lcsim.errors import InputError
from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.source import Source

START = datetime(2025, 3, 14, 21, 5, 30, tzinfo=UTC).timestamp()
SECONDS, MAG = np.array([0.0, 1.5, 3.0]), [7.25, 8.5, 6.125]
CLOCK = ["21:05:30.0", "21:05:31.5", "21:05:33.0"]
ISO = [f"2025-03-14T{clock}" for clock in CLOCK]
TLE = (
    fix_checksum("1 90001U 21007B   25073.50000000  .00001200  00000-0  31000-3 0  123"),
    fix_checksum("2 90001  63.2000   8.5000 0123000  45.0000 200.2500 13.90000000  777"),
)


def read(text, encoding="utf-8", **options):
    return read_lightcurve(Source("curve.txt", text.encode(encoding)), CurveOptions(**options))


def table(header, times=ISO, row="{},{}"):
    return "".join(f"{line}\n" for line in [header, *map(row.format, times, MAG)])


def assert_samples(curve):
    np.testing.assert_allclose(curve.times, START + SECONDS, atol=1e-4, rtol=0)
    np.testing.assert_allclose(curve.mag, MAG)


CLEAN = table("time,mag")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN + "time,mag\nEnd of run\n",
        "Time, magnitude of a probe\nNight 2, 14 March 2025\n\n" + CLEAN,
        table('"Time (UTC)","Apparent Magnitude"', row='"{}", "{}"'),
        table("# TIME   Mag (V)", [f"2025-03-14 {clock}" for clock in CLOCK], "  {}   {}"),
        table("Date UT magV", CLOCK, "2025-03-14 {} {}"),
        table("time,mag\nUTC,mag"),
        table("mag_true,time_utc,mag", row="1.0,{}Z,{}"),
        table("time,mag", row="{},{} mag"),
        table("year,month,day,hour,minute,second,mag", 30 + SECONDS, "2025,3,14,21,5,{},{}"),
        table("JD,V", START / 86400 + 2440587.5 + SECONDS / 86400),
        table("time,mag", START / 86400 + 2440587.5 + SECONDS / 86400),
        table("mjd,mag", (START + SECONDS) / 86400 + 40587),
        table("time,mag", (START + SECONDS) / 86400 + 40587),
        table("mjd_tt,mag", (START + SECONDS + 69.184) / 86400 + 40587),
        table("# TIMESYS = GPS\nmjd,mag", (START + SECONDS + 18) / 86400 + 40587),
        table("timestamp,mag", START + SECONDS),
        table("timestamp,mag", 1000 * (START + SECONDS)),
        table("# epoch: 2025-03-14T21:05:30Z\nt_s,mag", SECONDS),
        table("# epoch: 2025-03-14T21:05:30Z\ntime (min),mag", SECONDS / 60),
        table("date,time_h,mag", (75930 + SECONDS) / 3600, "2025-03-14,{},{}"),
        table("Time (UTC+2),mag", [time.replace("T21", "T23") for time in ISO]),
    ],
)
def test_layouts(text):
    assert_samples(read(text))


@pytest.mark.parametrize(
    "spelling",
    [
        "2025-03-14 21:05:{}Z",
        "2025-03-14T23:05:{}+02:00",
        "2025-03-14 21:05:{}00000001 UTC",
        "2025-073T21:05:{}",
        "20250314T2105{}",
        "2025/3/14 21:05:{}",
        "14.03.2025 21:05:{}",
        "14/03/2025 21:05:{}",
        "3/14/2025 9:05:{} PM",
        "14-Mar-2025 21:05:{}",
        "Fri March 14th 2025 21:05:{}",
    ],
)
def test_date_spellings(spelling):
    assert_samples(read(table("time,mag", map(spelling.format, 30 + SECONDS))))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    curve = read("# object: Étoile\n" + CLEAN, encoding)
    assert_samples(curve)
    assert curve.object_name == "Étoile"
    assert any("Windows-1252" in note for note in curve.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (table("t,mag", SECONDS), r"--epoch .* \(`epoch` in \[data\]\)", {"epoch": START}),
        (table("time,mag", CLOCK), "without a date. Give --epoch", {"epoch": START // 86400 * 86400}),
        (
            table("when,glow"),
            "columns are: when, glow.*--column",
            {"columns": {"time": "WHEN", "mag": "glow"}},
        ),
        (table("time,glow"), "--column mag=NAME", {"columns": {"mag": 2}}),
        (table("", row="{} {}"), "--column time=1", {"columns": {"time": 1, "mag": "2"}}),
        (table("time,mag,mag", row="{},0,{}"), "two columns", {"columns": {"mag": 3}}),
        (table("time,mag", [f"14/03/25 {c}" for c in CLOCK]), "line 2.*--day-first", {"day_first": True}),
        (table("local time,mag"), "--time-system", {"time_system": "UTC+00:00"}),
    ],
)
def test_an_open_question_names_the_option_that_settles_it(text, message, options):
    with pytest.raises(InputError, match=message):
        read(text)
    assert_samples(read(text, **options))


def test_day_and_month_are_never_guessed():
    text = "time,mag\n03/04/2025 10:00:00,5\n"
    with pytest.raises(InputError, match="day-first"):
        read(text)
    assert read(text, day_first=True).times - read(text, day_first=False).times == 30 * 86400
    assert read(text + "03/13/2025 10:00:00,5\n").times[0] == read(text, day_first=False).times[0]


@pytest.mark.parametrize(("mark", "comma"), [(",", False), (".", True)])
def test_thousands_are_never_guessed(mark, comma):
    text = f"time;counts\n2025-03-14 21:05:30;10{mark}000\n2025-03-14 21:05:31;100\n"
    with pytest.raises(InputError, match=r"line 2.*decimal-comma"):
        read(text)
    np.testing.assert_allclose(read(text, decimal_comma=comma).mag, [-10, -5])


def test_undated_times_on_request():
    curve = read(table("t,mag", SECONDS), need_dates=False)
    assert not curve.dated and curve.times.tolist() == SECONDS.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("8.5", "8.5x"), "line 3: '8.5x' in column mag"),
        (CLEAN.replace("8.5", "8,5"), "line 3 has 3 cells"),
        (CLEAN.replace("T21:05:33", "T25:05:33"), "line 4: .* not a date and time"),
        (table("time mag err", row="{} {} 0.1").replace(" 8.5", ""), "line 3 has 2 cells"),
        (table("time,mag", ["05:30.0", "05:31.5", "05:33.0"]), "spreadsheet"),
        (table("time,mag", 45730.87 + SECONDS / 86400), "day number"),
        ("time,mag\n" + "".join(f"2025-03-14 21:05,{mag}\n" for mag in range(9)), "share their time"),
        (table("time,mag", row="{},100{}"), "not magnitudes"),
        ("time,mag\n", "no rows"),
        ("PK\x03\x04", "workbook"),
        ("Dear all,\nclouds again.\n", "no light curve"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=f"curve.txt.*{message}"):
        read(text)


def test_unsorted_repeated_and_blank_rows_are_counted():
    rows = ["3,6.125", "0,7.25", "0,7.25", "1.5,8.25", "1.5,8.75", "1.5,", "4,nan", "5,99.99", ",3"]
    curve = read("\n".join(["t,mag", *rows]), epoch=START)
    assert_samples(curve)
    assert (curve.missing_times - START).tolist() == [4, 5]
    for words in ("backwards at 1 row", "1 repeated row", "Averaged 1 row", "2 rows without a mag", "99.99"):
        assert words in " ".join(curve.notes)


def test_flux_becomes_uncalibrated_magnitudes():
    curve = read("t,counts,error\n0,1000,10\n1,-4,10\n2,10,1\n", epoch=START)
    np.testing.assert_allclose(curve.mag, [-7.5, -2.5])
    np.testing.assert_allclose(curve.mag_err, [0.010857, 0.10857], rtol=1e-4)
    assert not curve.calibrated and "negative in 1 row" in curve.notes[0]


def test_sites_may_share_an_instant():
    curve = read("t,mag,site\n0,5,north\n1,,north\n0,6,south\n", epoch=START)
    assert curve.site_labels.tolist() == ["north", "south"] and curve.mag.tolist() == [5, 6]
    assert curve.missing_site_labels.tolist() == ["north"]


def test_angles_and_range_follow_their_units():
    curve = read(table("time,mag,RA,Dec,az_rad,alt,range_m", row="{},{},06:00:00,-00:30:00,1.5,30,9e5"))
    found = [curve.right_ascension, curve.declination, curve.azimuth, curve.elevation, curve.range_m]
    np.testing.assert_allclose([each[0] for each in found], [np.pi / 2, -np.pi / 360, 1.5, np.pi / 6, 9e5])


def test_phv():
    head = (
        f"# TLE:\n# 0 PROBE\n# {TLE[0]}\n# {TLE[1]}\n# NORAD = 90001\n# SITE_LAT = -30.5\n# SITE_LON = 20\n"
    )
    names = "# SITE_ELEV = 1200.5\n# Date UT Xerr Flux Flux_err magV mag_err Az(deg) El(deg) Rg(Mm) filename"
    text = head + table(names, CLOCK, "2025-03-14 {} 0.0 900 30 {} 0.03 10 45 1500.25 my frame.fits")
    curve = read(text)
    assert_samples(curve)
    assert (curve.format, curve.normalised_range_m, curve.range_m[0]) == ("phV", 1e6, 1_500_250)
    assert (curve.object_id, curve.orbit.norad_id, curve.site.height) == (90001, 90001, 1200.5)
    assert np.degrees(curve.site.latitude) == pytest.approx(-30.5)
    assert read(text, normalised_range_km=0).normalised_range_m is None
    damaged = read(text.replace("63.2", "64.2"))
    assert damaged.orbit is None and "checksum" in damaged.notes[0]


def test_phc_crosses_midnight_and_has_two_bands():
    text = (
        "2025-03-14 23:59:59\n2025-03-15 00:00:01\nNORAD ID=90001\n UT TIME ImpB-fon ImpV-fon mB mV Rg(Mm)\n"
        "23:59:59.0 50 80 6.5 6.0 2000\n00:00:00.0 50 -3 6.6 15.0 2001\n00:00:01.0 50 80 6.7 6.2 2002\n"
    )
    midnight = datetime(2025, 3, 15, tzinfo=UTC).timestamp()
    assert read(text).mag.tolist() == [6.0, 6.2]
    blue = read(text, band="b")
    assert blue.mag.tolist() == [6.5, 6.6, 6.7] and (blue.times - midnight).tolist() == [-1, 0, 1]
    with pytest.raises(InputError, match="B or V"):
        read(text, band="R")


def test_mmt9_tracks_and_filters():
    def track(number, day):
        head = f"# satellite: 90001 PROBE / XX\n# catalogue: 1 NORAD\n# track: {number}\n"
        names = "# variability_period: 4.5\n# Date Time StdMag Mag Filter Penumbra Distance Phase Channel"
        return head + table(names, CLOCK, f"2025-03-{day} {{}} 1.0 {{}} Clear 0 800.5 60 1")

    text = track(11, 14) + "2025-03-14 21:05:30.0 1.0 9.0 B 0 800.5 60 2\n" + track(12, 15)
    curve = read(text)
    assert_samples(curve)
    assert (curve.format, curve.object_id, curve.stated_period_s) == ("MMT-9", 90001, 4.5)
    assert curve.normalised_range_m is None and len(curve.notes) == 2
    assert read(text, track=12).times[0] == START + 86400
    assert read(text, band="B").mag.tolist() == [9.0]
    assert read(text, columns={"mag": "StdMag"}).normalised_range_m == 1e6


@pytest.mark.parametrize(
    "times",
    [
        pd.to_datetime(ISO),
        pd.to_datetime(ISO, utc=True).tz_convert("Asia/Tokyo"),
        pd.to_timedelta(SECONDS, unit="s"),
        pd.Index(ISO),
    ],
)
def test_parquet(times):
    data = io.BytesIO()
    pd.DataFrame({"Mag": np.float32(MAG)}, index=times.rename("time")).to_parquet(data)
    assert_samples(read_lightcurve(Source("curve", data.getvalue()), CurveOptions(epoch=START)))
