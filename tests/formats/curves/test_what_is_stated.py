"""A unit, clock, frame or mask that a file states is obeyed, or refused by name."""

import gzip
import io
import json
import socket
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import QTable
from astropy.time import Time
from typer.testing import CliRunner

import lcsim
from lcsim.cli import app
from lcsim.errors import InputError
from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.source import Source

FIXTURES = Path(__file__).parents[2] / "fixtures"
STATED = FIXTURES / "stated"
START = datetime(2025, 3, 14, 21, 5, tzinfo=UTC).timestamp()


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_lightcurve(Source("curve", data), CurveOptions(**{"need_dates": False} | options))


def stated(name):
    return read((STATED / name).read_bytes())


@pytest.mark.parametrize(
    ("name", "period_s"),
    [
        ("time-unit.csv", 7.3),
        ("time-unit.ecsv", 4380),
        ("decimal-hours.csv", 438),
        ("hhmmss.csv", 17),
        ("two-clocks.ecsv", 7.3),
        ("tangra-binned.csv", 7.3),
        ("pymovie-flash.csv", 5),
        ("whole-seconds.csv", 7.3),
        ("rounded-fade.csv", None),
    ],
)
def test_periods(name, period_s):
    assert lcsim.period(STATED / name)["period_s"] == (period_s and pytest.approx(period_s, rel=0.002))


@pytest.mark.parametrize(
    ("name", "later_s"),
    [
        ("counted-clock.csv", 0),
        ("zone-name.csv", 0),
        ("two-clocks.ecsv", 0),
        ("pymovie-date.csv", 0),
        ("exposure-edge.alcdef", 10),
    ],
)
def test_first_instants(name, later_s):
    assert stated(name).times[0] == pytest.approx(START + later_s, abs=1e-3, rel=0)


def test_errors_masks_and_zero_points():
    assert stated("error-unit.ecsv").mag_err == pytest.approx(0.0217, abs=1e-4)
    assert len(stated("masked.ecsv").mag) == 114 and not stated("inst.ecsv").calibrated
    assert read("t,flux,flux_err (%)\n0,500,2\n").mag_err == pytest.approx(0.0217, abs=1e-4)
    assert read("t,flux,flux_err (mag)\n0,500,0.03\n").mag_err == pytest.approx(0.03)
    assert read("t,mag,masked\n0,7,no\n1,9,TRUE\n2,8,\n").mag.tolist() == [7, 8]


def test_video():
    assert np.ptp(stated("tangra-midnight.csv").times) == pytest.approx(59.5, abs=0.01)
    assert len(stated("pymovie-flash.csv").mag) == 600
    curve = stated("tangra-mag.csv")
    assert (curve.missing_times - curve.times[0]).tolist() == [2.5] and curve.mag.max() < 13


def test_ranges_and_frames():
    assert stated("other-units.csv").range_m[0] == pytest.approx(1_207_008)
    assert stated("udl-far.json").range_m[0] == 384_400e3 and stated("udl-penumbra.json").notes == ()
    teme = lcsim.read_curve(STATED / "udl-teme.json")
    np.testing.assert_allclose(teme[["ra_deg", "dec_deg"]], [[120, 10]] * 5, atol=1e-4)
    split = stated("tdm-split.tdm")
    np.testing.assert_allclose(
        np.degrees([split.right_ascension, split.declination]), [[90, 91, 92, 93], [10] * 4]
    )


def test_a_calibrated_asteroid_curve_is_not_reduced_again():
    from lcsim.campaign.definition.campaign import Campaign
    from lcsim.studies.spin.observed import ObservedPasses

    trial = Campaign.load({"object": {"shape": "box"}}).scenario()
    source = Source.read(STATED / "damit-calibrated.lc")
    assert np.ptp(ObservedPasses.read(trial.plan.scenario, trial.files, [source]).passes().log_flux) == 0


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Time (ticks),mag\n0,7\n1,8\n", "'ticks'"),
        ("time_km,mag\n0,7\n1,8\n", "'km', which is not a unit of time"),
        ("Time (CST),mag\n2025-03-14 21:05:00,7\n", "CST, which is the name of several zones"),
        ("Time (XYZT),mag\n2025-03-14 21:05:00,7\n", "'XYZT'"),
        ("# timezone: Mars/Olympus\ntime,mag\n2025-03-14 21:05:00,7\n", "Mars/Olympus"),
        ("Time (Europe/Berlin),mag\n2025-10-26 02:30:00,7\n", "that time is ambiguous"),
        ("JD (heliocentric),mag\n2460749.3,7\n", "'heliocentric'"),
        ("time_tt,mag\n795258369,7\n", "does not say from when"),
        ("UT,mag\n0.5,7\n0.6,8\n", "hours, days or seconds"),
        ("t,mag (Jy)\n0,7\n", "Jy, which is no magnitude"),
        ("t,mag,range,range_unit\n0,7,900,km\n1,7,900,mi\n", "range_unit has several values"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(text, named):
    with pytest.raises(InputError, match=named):
        read(text)


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("Range (kg)", "kg"),
        ("range_s", "Its unit, s,"),
        ("RA (B1950)", "B1950"),
        ("Azimuth (from south)", "from south"),
        ("mag_err (Jy)", "Jy"),
    ],
)
def test_a_column_that_the_curve_can_do_without_is_left_out_by_name(name, named):
    curve = read(f"t,mag,{name}\n0,7,20\n")
    assert curve.range_m is curve.right_ascension is curve.azimuth is curve.mag_err is None
    assert f"Column {name} was ignored" in curve.notes[0] and named in curve.notes[0]


def test_a_mixture_of_frames_costs_only_the_angles():
    curve = read("t,mag,ra,dec,referenceFrame,camera_unit\n0,7,1,2,ICRF,a\n1,8,1,2,TEME,a\n")
    assert curve.right_ascension is None and "ICRF and TEME" in curve.notes[0]


def test_an_option_settles_what_is_not_understood():
    assert read("Time (ticks),mag\n0,7\n2,8\n", columns={"seconds": 1}).times.tolist() == [0, 2]
    assert read("Time (CST),mag\n2025-03-15 05:05:00,7\n", time_system="UTC+8").times[0] == START


@pytest.mark.parametrize(
    "text",
    [
        "# All times are in JST\ntime,mag\n2025-03-15 06:05:00,7\n",
        "# timezone: Asia/Tokyo\nlocal time,mag\n2025-03-15 06:05:00,7\n",
        "# timezone: JST\nmjd,mag\n60748.878472222222,7\n",
        "time,mag,time_zone\n2025-03-14 16:05:00,7,EST\n",
        "time,mag\n2025-03-14 22:05:00 CET,7\n",
        "time_local,time_utc,mag\n2025-03-15 06:05:00,2025-03-14 21:05:00,7\n",
        "time,mag\n20250314210500,7\n",
        "Date (mm/dd/yy),UT (h),mag\n03/14/25,21.08333333333,7\n",
        "# epoch: 2025-03-14T21:04:00Z\n# time_unit: ms\ntime,mag\n60000,7\n",
        json.dumps({"epoch": "2025-03-14T21:04Z", "units": {"t": "min"}, "data": [{"t": 1, "mag": 7}]}),
    ],
)
def test_a_clock_may_be_stated_anywhere(text):
    assert read(text).times[0] == pytest.approx(START, abs=1e-4, rel=0)


def test_words_of_clocks_mean_nothing_in_other_names():
    curve = read("t,mag_est,mag,Distance from Sun,wet\n0,1,7,150,1\n1,2,8,150,0\n")
    assert curve.mag.tolist() == [7, 8] and curve.range_m is None


def test_a_site_in_other_units_and_letter_cases():
    assert read("# lat = 10\n# lon = 20\n# altitude = 1000 ft\nt,mag\n0,7\n").site.height == pytest.approx(
        304.8
    )
    assert read("t,mag,site\n0,7,Teide\n1,8,TEIDE\n").site_labels.tolist() == ["Teide"] * 2


def test_frames_that_were_really_skipped_keep_their_times():
    seconds = np.arange(300)[np.arange(300) % 11 != 5]
    table = pd.DataFrame({"t": seconds, "mag": 8 + np.sin(seconds)})
    assert read(table.to_csv(index=False)).times.tolist() == seconds.tolist()


def test_fits_times_count_from_the_reference_in_the_header():
    columns = [fits.Column("TIME", "D", "s", array=[8e8]), fits.Column("FLUX", "E", "e-/s", array=[100])]
    table = fits.BinTableHDU.from_columns(columns)
    reference = (START + 69.184 - 8e8 - 2) / 86400 + 40587
    table.header.update(MJDREFI=int(reference), MJDREFF=reference % 1, TIMESYS="TT", TIMEPIXR=0, TIMEDEL=4)
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(sink := io.BytesIO())
    assert read(sink.getvalue()).times[0] == pytest.approx(START, abs=1e-4, rel=0)
    fits.PrimaryHDU(np.zeros((2, 2))).writeto(sink := io.BytesIO())
    with pytest.raises(InputError, match="without a table"):
        read(sink.getvalue())


def test_an_astropy_table_is_read_without_the_network(monkeypatch):
    sky = SkyCoord([120] * u.deg, [10] * u.deg).transform_to("galactic")
    table = QTable({"when": Time([1426021518.0], format="gps"), "mag": [7] * u.ABmag, "place": sky})
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it reached for the network"))
    found = lcsim.read_curve(table)
    assert found["time_utc"][0].timestamp() == START and found.attrs["calibrated"]
    np.testing.assert_allclose(found[["ra_deg", "dec_deg"]], [[120, 10]])


def test_a_gzipped_file_is_held_to_the_limit(monkeypatch):
    monkeypatch.setattr("lcsim.formats.source.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(gzip.compress(b"t,mag\n" + b"0,7\n" * 1000))
    with pytest.raises(InputError, match="damaged gzip"):
        read(gzip.compress(b"t,mag\n0,7\n")[:-10])


def test_the_command_says_what_it_took(tmp_path):
    shown = CliRunner().invoke(
        app, ["read", str(STATED / "masked.ecsv"), "--out", str(tmp_path / "clean.csv")]
    )
    assert (
        "114 samples, and 6 non-detections, from 120 rows" in shown.output
        and "masked in 6 rows" in shown.output
    )
    assert len(pd.read_csv(tmp_path / "clean.csv")) == 120
    facts = json.loads(CliRunner().invoke(app, ["read", str(STATED / "other-units.csv"), "--json"]).stdout)
    assert facts["columns"][2] == {"role": "range", "name": "Distance (mi)", "unit": "mi"}


CURVES = [*STATED.iterdir(), *(FIXTURES / "curves").iterdir(), FIXTURES / "regimes/bands/bvri.csv"]


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_clean_copy_reads_as_its_original(suffix, tmp_path):
    for path in CURVES:
        first = lcsim.read_curve(path, out=tmp_path / f"clean{suffix}")
        again = lcsim.read_curve(tmp_path / f"clean{suffix}")
        pd.testing.assert_frame_equal(first, again, obj=path.name, check_dtype=False, rtol=1e-9, atol=1e-6)
        for key in ("calibrated", "normalised_range_km", "samples", "bands"):
            assert first.attrs[key] == again.attrs[key], (path.name, key)
