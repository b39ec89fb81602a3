"""Tracking Data Messages as observatories write them, and what `write_curve` writes."""

import csv
import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sgp4.io import fix_checksum

from lcsim.errors import InputError
from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.curves.writer import SUFFIXES, write_curve
from lcsim.formats.orbits.frames import to_gcrs
from lcsim.formats.source import Source
from lcsim.world.earth.site import Site

START = datetime(2025, 3, 14, 21, 5, 30, tzinfo=UTC).timestamp()
TLE = (
    fix_checksum("1 90001U 21007B   25073.50000000  .00001200  00000-0  31000-3 0  123"),
    fix_checksum("2 90001  63.2000   8.5000 0123000  45.0000 200.2500 13.90000000  777"),
)
LOOSE = f"""COMMENT NORADID=90002
COMMENT FIRSTLINE={TLE[0]}
COMMENT SECONDLINE={TLE[1]}
COMMENT LATITUDE=12.5
COMMENT LONGITUDE=-70.25
COMMENT ALTITUDE=300
META START
ANGLE_TYPE = RADEC
META_STOP
DATA_START
ANGLE_1= 2025-03-14T21:05:30.000000000 nan
MAG = 2025-03-14T21:05:30.000000000 7.5
COMMENT SEEING = 2025-03-14T21:05:31.2500000 nan
ANGLE_1= 2025-03-14T21:05:31.2500000 90
MAG = 2025-03-14T21:05:31.2500000 8.5
MAG = 2025-03-14T21:05:32 nan
DATA_STOP"""


def read(text, **options):
    return read_lightcurve(Source("pass.tdm", text.encode()), CurveOptions(**options))


def with_metadata(*lines):
    return LOOSE.replace("META_STOP", "\n".join([*lines, "META_STOP"]))


def test_a_message_that_bends_the_standard():
    curve = read(LOOSE)
    assert (curve.times - START).tolist() == [0, 1.25] and curve.mag.tolist() == [7.5, 8.5]
    np.testing.assert_allclose(curve.right_ascension, [np.nan, np.pi / 2])
    assert curve.declination is None and curve.missing_times.tolist() == [START + 2]
    assert (curve.object_id, curve.orbit.norad_id) == (90002, 90001)
    assert curve.site == Site.from_degrees(12.5, -70.25, 300)
    assert "UTC was taken" in curve.notes[0]


def test_time_systems():
    assert read(with_metadata("TIME_SYSTEM = TAI")).times[0] == START - 37
    assert read(with_metadata("TIME_SYSTEM = TAI"), time_system="gps").times[0] == START - 18
    with pytest.raises(InputError, match="SCLK"):
        read(with_metadata("TIME_SYSTEM = SCLK"))


@pytest.mark.parametrize(("applied", "mag"), [("NO", 8.0), ("YES", 7.5)])
def test_a_correction_is_applied_once(applied, mag):
    assert read(with_metadata("CORRECTION_MAG = 0.5", f"CORRECTIONS_APPLIED = {applied}")).mag[0] == mag


def test_two_objects_are_not_mixed():
    text = "".join(
        f"META_START\nPARTICIPANT_1 = DOME\nPARTICIPANT_2 = {number}\nMETA_STOP\n"
        + "".join(f"MAG = 2025-03-14T21:05:3{second} {number}\n" for second in range(number))
        for number in (2, 3)
    )
    assert read(text).mag.tolist() == [3, 3, 3]
    assert read(text, track=2).object_id == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOOSE.replace("MAG", "RCS"), "no MAG"),
        (LOOSE.replace("8.5\n", "bright\n"), "line 15: 'bright'"),
        (LOOSE.replace("03-14T21:05:32", "13-14T21:05:32"), "line 16"),
        ('<!DOCTYPE tdm [<!ENTITY a "5">]><tdm><MAG>&a;</MAG></tdm>', "never expanded"),
        ("<tdm>\n<body></tdm>", "line 2: the XML is broken"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


SITES = {"=SUM(1)": Site.from_degrees(-30.1, 289.2, 2200), "Mérida <2>": Site.from_degrees(8.8, -70.9, 3600)}


@pytest.fixture
def simulated():
    return pd.DataFrame(
        {
            "time_utc": pd.Timestamp(START, unit="s", tz="UTC")
            + pd.to_timedelta([0, 0, 250001, 500000], "us"),
            "mag": [7.25, 8.5, np.nan, -1.125],
            "mag_true": 3.0,
            "mag_err": [0.01, 0.02, np.nan, 0.04],
            "range_km": [900.5, 901, 902, 903],
            "phase_deg": 40.0,
            "azimuth_deg": [10.0, 20, 30, 359],
            "elevation_deg": [15.0, 25, 35, 45],
            "site": list(SITES) * 2,
        }
    )


def written(table, path):
    write_curve(table, path, object_name="probe\nMAG = 1", sites=SITES, tle=TLE)
    return read_lightcurve(Source.read(path))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_written_reads_back(simulated, tmp_path, suffix):
    curve, seen = written(simulated, tmp_path / f"curve{suffix}"), simulated.dropna()
    np.testing.assert_allclose(curve.times - START, [0, 0, 0.5], atol=5e-7)
    np.testing.assert_allclose(curve.missing_times - START, [0.250001], atol=5e-7)
    angles = np.degrees([curve.azimuth, curve.elevation])
    np.testing.assert_allclose(
        np.array([curve.mag, curve.mag_err, curve.range_m / 1e3, *angles]).T,
        seen[["mag", "mag_err", "range_km", "azimuth_deg", "elevation_deg"]],
    )
    assert curve.site_labels.tolist() == seen["site"].tolist()
    if curve.format.startswith("TDM"):
        assert curve.orbit.norad_id == 90001
        for label, site in SITES.items():
            np.testing.assert_allclose(curve.sites[label].earth_fixed, site.earth_fixed, atol=0.01)


@pytest.mark.parametrize("suffix", [".tdm", ".xml"])
def test_a_single_site_travels_with_a_tdm(simulated, tmp_path, suffix):
    curve = written(simulated[1:].drop(columns="site"), tmp_path / f"curve{suffix}")
    assert curve.site_labels is None and curve.site.height == 2200


def test_kvn_keeps_to_the_standard(simulated, tmp_path):
    written(simulated, tmp_path / "curve.tdm")
    keys = " ".join(
        line.split()[0] for line in (tmp_path / "curve.tdm").read_text("ascii").split("\n") if line
    )
    metadata = (
        "TIME_SYSTEM START_TIME STOP_TIME PARTICIPANT_1 PARTICIPANT_2 MODE PATH TIMETAG_REF RANGE_UNITS"
    )
    segment = (
        f" META_START( COMMENT)* {metadata} ANGLE_TYPE META_STOP"
        " DATA_START( COMMENT)*( ANGLE_[12]| RANGE| MAG)+ DATA_STOP"
    )
    assert re.fullmatch(f"CCSDS_TDM_VERS CREATION_DATE ORIGINATOR({segment}){{2}}", keys)


def test_csv_holds_no_formula(simulated, tmp_path):
    written(simulated, tmp_path / "curve.csv")
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text("utf-8").splitlines()))
    assert (rows[0]["site"], rows[3]["mag"]) == ("'=SUM(1)", "-1.125")
    assert rows[0]["time_utc"] == "2025-03-14T21:05:30.000000Z"


def test_an_unknown_suffix(simulated, tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.parquet"):
        written(simulated, tmp_path / "curve.xlsx")


def test_the_path_tells_a_numbered_station_from_its_objects():
    source = Source.read(Path(__file__).parents[2] / "fixtures" / "curves" / "two-objects.tdm")
    curve = read_lightcurve(source, CurveOptions(track=20580))
    assert (curve.object_id, len(curve.mag), curve.site_labels) == (20580, 30, None)


@pytest.mark.parametrize(("path", "number"), [("4,2", 4), ("1,5,3", 5), ("3, 1, 3", 1), ("2,1", 2)])
def test_the_object_is_the_last_stop_but_one(path, number):
    parties = [f"PARTICIPANT_{each} = {90000 + each}" for each in range(1, 6)]
    text = with_metadata(*parties, f"PATH = {path}").replace("COMMENT NORADID=90002", "")
    assert read(text).object_id == 90000 + number


def test_a_frame_is_used_if_it_is_known_and_stops_nothing_if_not():
    assert read(with_metadata("REFERENCE_FRAME = TOD_EARTH")).radec_frame == "TOD_EARTH"
    turned = [to_gcrs(name, np.array([START]), np.eye(3)[:1], "") for name in ("TOD_EARTH", "TOD")]
    np.testing.assert_array_equal(*turned)
    curve = read(with_metadata("REFERENCE_FRAME = B1950"))
    assert curve.right_ascension is None and "frame B1950" in " ".join(curve.notes)


@pytest.mark.parametrize(("tag", "shift"), [("START", 0.25), ("MIDDLE", 0), ("END", -0.25)])
def test_times_are_moved_to_mid_exposure(tag, shift):
    assert (
        read(with_metadata("INTEGRATION_INTERVAL = 0.5", f"INTEGRATION_REF = {tag}")).times[0]
        == START + shift
    )


def test_what_is_not_applied_to_the_times_is_noted():
    def notes(text):
        return " ".join(read(text).notes)

    assert "arrival" in notes(with_metadata("TIMETAG_REF = RECEIVE"))
    assert "earlier" not in notes(with_metadata("TIMETAG_REF = TRANSMIT"))
    assert "no INTEGRATION_INTERVAL" in notes(with_metadata("INTEGRATION_REF = END"))
    assert "CLOCK_BIAS of 0.3," in notes(LOOSE.replace("DATA_STOP", "CLOCK_BIAS = 2025-03-14T21:05:30 0.3"))


def test_xml_declares_the_schemas_namespace(simulated, tmp_path):
    written(simulated, tmp_path / "curve.xml")
    assert (
        '<tdm xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"' in (tmp_path / "curve.xml").read_text()
    )
