"""Tangra, PyMovie, ALCDEF, AAVSO, JSON and ECSV, and times in days."""

import json
import re
import shlex
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.cli.options import data_table
from lcsim.errors import InputError
from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.source import Source

FIXTURES = Path(__file__).parents[2] / "fixtures" / "curves"
START = datetime(2025, 3, 14, 21, tzinfo=UTC).timestamp()
RECORDS = [{"time": f"2025-03-14T21:00:0{second}Z", "mag": 7.5 + second} for second in range(3)]


def read(text, **options):
    return read_lightcurve(Source("curve", text.encode()), CurveOptions(**{"need_dates": False} | options))


@pytest.mark.parametrize(
    ("name", "period_s"), [("tangra.csv", 7.3), ("alcdef.txt", 7.3), ("udl.json", 7.3), ("mjd.csv", 2500)]
)
def test_periods(name, period_s):
    assert lcsim.period(FIXTURES / name)["period_s"] == pytest.approx(period_s, rel=0.003)


TANGRA = """Tangra v3.7
Measurments of 2 objects

Object, Type, Aperture, Tolerance, FWHM, Measured, StartingX, StartingY, Fixed
1,GuidingStar,4.50,,3.1,yes,100.0,200.0,no
2,OccultedStar,4.50,2.00,3.2,yes,300.0,250.0,no

FrameNo,Time (UT),Signal (1), Background (1),Signal (2), Background (2)
0,[23:59:59.960],1300.0,300.0,500.0,400.0
1,[??:??:??.???],1300.0,300.0,500.0,400.0
2,[00:00:00.040],1300.0,300.0,1400.0,400.0
3,[00:00:00.080],1300.0,300.0,390.0,400.0
"""


def test_tangra_reads_its_marked_object_less_the_background():
    curve = read(TANGRA, epoch=START // 86400 * 86400)
    assert curve.mag.tolist() == [-5, -7.5] and not curve.calibrated and len(curve.missing_times) == 1
    np.testing.assert_allclose(curve.times - START, [10799.96, 10800.04], atol=1e-5)
    assert "only 2 was read" in curve.notes[0]
    for options in ({"track": 1}, {"columns": {"flux": "Signal (1)"}}):
        assert read(TANGRA, **options).mag.tolist() == [-7.5] * 3
    net = TANGRA.replace("Signal (", "SignalMinusBackground (")
    assert read(net).mag[0] == pytest.approx(-2.5 * np.log10(500))


def test_pymovies_signal_is_already_less_the_background():
    text = """# PyMovie Version 4.0
# aperture name: star
FrameNum,timeInfo,signal-star,signal-target,appsum-star,appsum-target,avgbkg-star,avgbkg-target
0.00,[21:00:00.0000],1000,100,1500,600,10,10
1.00,[21:00:00.0400],1000,10,1500,510,10,10
"""
    assert read(text).mag.tolist() == [-5, -2.5]
    assert read(text, track="STAR").mag.tolist() == [-7.5, -7.5]
    with pytest.raises(InputError, match="one of: star, target"):
        read(text, track="moon")


def test_a_background_of_another_name_is_noted_and_can_be_subtracted():
    text = "t,counts,sky\n0,110,10\n1,1010,10\n"
    assert "--column background=sky" in read(text).notes[0]
    assert read(text, columns={"background": "sky"}).mag.tolist() == [-5, -7.5]


def test_alcdef_blocks_are_tracks():
    block = "STARTMETADATA\nOBJECTNAME=Probe\nMAGBAND=R\nOBSLATITUDE=+10.5\nOBSLONGITUDE=-20\n{}\n"
    block += "ENDMETADATA\n{}ENDDATA\n"
    text = block.format("DELIMITER=TAB", "DATA=2460749.375\t+8.5\n")
    text += block.format("DIFFERMAGS=TRUE", "DATA=2460749.5|+1.5|0.02|1.1\nDATA=2460749.6|+1.6|0.02|1.1\n")
    curve = read(text, track=1)
    assert (curve.times[0], curve.mag[0], curve.band, curve.object_name) == (START, 8.5, "R", "Probe")
    assert np.degrees(curve.site.latitude) == pytest.approx(10.5)
    assert read(text).mag_err.tolist() == [0.02, 0.02] and not read(text).calibrated
    assert len(read(text, every_track=True).mag) == 3


def test_aavsos_extended_format():
    text = """#TYPE=Extended
#DELIM=,
#DATE=JD
#NAME,DATE,MAG,MERR,FILT,TRANS,MTYPE,CNAME,CMAG,KNAME,KMAG,AMASS,GROUP,CHART,NOTES
PROBE,2460749.375,8.5,0.02,V,NO,STD,105,10.5,110,11.0,1.2,na,X1,na
PROBE,2460749.376,9.1,0.02,B,NO,STD,105,10.5,110,11.0,1.2,na,X1,na
PROBE,2460749.377,8.6,0.02,V,NO,STD,105,10.5,110,11.0,1.2,na,X1,na
"""
    curve = read(text)
    assert (curve.times[0], curve.mag.tolist(), curve.band, curve.object_name) == (
        START,
        [8.5, 8.6],
        "V",
        "PROBE",
    )


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=2),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"count": 3, "links": [{"next": None}], "result": {"items": RECORDS}}),
        json.dumps(
            [{"time": each["time"], "photometry": {"mag": each["mag"]}, "tags": []} for each in RECORDS]
        ),
        json.dumps(pd.DataFrame(RECORDS).to_dict("list")),
        *(pd.DataFrame(RECORDS).to_json(orient=way) for way in ("columns", "index", "split", "table")),
    ],
)
def test_json_in_its_usual_layouts(text):
    curve = read(text)
    assert ((curve.times - START).tolist(), curve.mag.tolist()) == ([0, 1, 2], [7.5, 8.5, 9.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"time": 1,\n', "line 2: the JSON is broken"),
        ("[]", "not a light curve"),
        ("[" * 9000, "too deeply"),
    ],
)
def test_json_that_is_no_curve(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_ecsv_gives_its_time_scale():
    assert read_lightcurve(Source.read(FIXTURES / "tai.ecsv")).times[0] == START - 37


def counted(values, name="time"):
    return f"{name},mag\n" + "".join(f"{value:.7f},{8 + row % 3}\n" for row, value in enumerate(values))


@pytest.mark.parametrize("cadence_s", [1, 60, 300, 1000, 3600, 7200, 10_000])
def test_days_are_days_at_any_cadence(cadence_s):
    curve = read(counted(60748.875 + np.arange(40) * cadence_s / 86400))
    np.testing.assert_allclose(curve.times - START, np.arange(40) * cadence_s, atol=0.01)


def test_days_from_night_after_night():
    days = np.arange(60) + np.random.default_rng(0).uniform(0, 0.3, 60)
    assert np.ptp(read(counted(60748.8 + days)).times) == pytest.approx(86400 * np.ptp(days))
    assert read(counted([10749.375], "JD-2450000")).times[0] == START


@pytest.mark.parametrize("cadence_s", [0.04, 0.1, 0.25, 0.5, 1, 2])
@pytest.mark.parametrize("first", [60_000, 75_600])
def test_seconds_of_the_day_stay_seconds(cadence_s, first):
    assert np.ptp(read(counted(first + np.arange(300) * cadence_s)).times) == pytest.approx(299 * cadence_s)


@pytest.mark.parametrize(
    "text",
    [
        counted(np.arange(30) / 1000),
        counted(45730.5 + np.arange(30) / 200),
        counted(10749.3 + np.arange(30) / 1000, "JD"),
        counted(60748.3 + np.arange(30) / 1000, "JD"),
        counted(2460749.3 + np.arange(30) / 1000, "MJD"),
        counted(np.arange(30)).replace(",8\n", ",800\n").replace(",9\n", ",900\n").replace(",10\n", ",700\n"),
    ],
)
def test_every_mend_that_names_a_column_works(text):
    with pytest.raises(InputError) as refusal:
        read(text)
    mends = re.findall(r"\b\w+=\w+", str(refusal.value).replace("NAME", "mag"))
    assert mends
    for mend in mends:
        assert len(read(text, **data_table(shlex.split(mend), None)).mag) == 30
