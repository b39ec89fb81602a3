"""Tables whose rows are not one curve."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.errors import InputError, InputWarning
from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.source import Source
from lcsim.world.earth.site import Site

FIXTURES = Path(__file__).parents[2] / "fixtures" / "curves"
ROWS = np.arange(120)
TIMES = pd.Timestamp("2025-03-14T21:00:00Z") + pd.to_timedelta(ROWS, "s")
NOISE = np.random.default_rng(0).normal(0, 0.05, len(ROWS))
FLICKER = 8 + 0.5 * np.sin(2 * np.pi * ROWS / 17.3) + NOISE
TURNS = ROWS % 3 == 0


def read(columns, **options):
    text = pd.DataFrame(columns).to_csv(index=False)
    return read_lightcurve(Source("curve.csv", text.encode()), CurveOptions(**options))


@pytest.mark.parametrize(
    ("name", "note"),
    [("three-bands.csv", "All 3 bands"), ("two-objects.csv", "Of 2 objects, only 99002")],
)
def test_steady_things_in_turn_have_no_period(name, note):
    found = lcsim.period(FIXTURES / name)
    assert found["period_s"] is None and note in found["notes"][0]


def test_scores_errors_and_objects():
    assert read_lightcurve(Source.read(FIXTURES / "three-bands.csv")).mag_err[0] == 0.05
    for track in ("sat-a", 99001):
        curve = read_lightcurve(Source.read(FIXTURES / "two-objects.csv"), CurveOptions(track=track))
        assert (curve.object_id, curve.object_name, round(curve.mag.mean())) == (99001, "SAT-A", 6)


@pytest.mark.parametrize("column", ["Star Name", "satNo", "obs_filter", "FILT", "satellite_name", "anything"])
@pytest.mark.parametrize("is_other", [TURNS, ROWS // 8 % 3 == 0], ids=["in turn", "in blocks"])
def test_the_largest_group_is_read_whatever_its_column_is_called(column, is_other):
    columns = {"time": TIMES, "mag": FLICKER + 1.5 * is_other, column: np.where(is_other, 7, 9)}
    curve = read(columns)
    np.testing.assert_allclose(curve.mag, FLICKER[~is_other])
    assert len(curve.notes) == 1
    np.testing.assert_allclose(read(columns, select={column: 7}).mag, FLICKER[is_other] + 1.5)
    assert len(read(columns, select={column.upper(): "*"}).mag) == len(ROWS)


def test_a_dataframe_with_groups_at_the_same_instants():
    table = pd.DataFrame(
        {"time": TIMES.repeat(2), "mag": np.add.outer(FLICKER, [0, 1]).ravel(), "eye": [1, 2] * 120}
    )
    found = lcsim.period(table)
    assert found["period_s"] == pytest.approx(17.3, rel=0.01) and "--select eye=VALUE" in found["notes"][0]


@pytest.mark.parametrize(
    "labels", [TURNS, ROWS // 40, ROWS, np.random.default_rng(1).integers(0, 5, len(ROWS))], ids=range(4)
)
@pytest.mark.parametrize("column", ["other", "name"])
def test_a_column_that_explains_nothing_changes_nothing(labels, column):
    if column == "name" and len(set(labels)) < 60:
        labels = np.full(len(ROWS), "probe")
    curve = read({"time": TIMES, "mag": FLICKER, column: labels})
    assert (len(curve.mag), curve.notes) == (len(ROWS), ())


@pytest.mark.parametrize(
    ("mag", "column", "labels"),
    [
        (FLICKER + 3 * (ROWS > 70), "part", ROWS > 70),
        (FLICKER, "half", FLICKER > 8),
        (8 - 3 * TURNS, "glint", TURNS),
    ],
)
def test_a_column_that_may_only_describe_the_curve_gets_a_note(mag, column, labels):
    curve = read({"time": TIMES, "mag": mag, column: labels})
    assert len(curve.mag) == len(ROWS) and f"Column {column} has 2 values" in curve.notes[0]


def test_a_wrong_selection_says_what_there_is():
    columns = {"time": TIMES, "mag": FLICKER, "eye": np.where(TURNS, "left", "right")}
    with pytest.raises(InputError, match=r"right \(80 rows\), left"):
        read(columns, select={"eye": "third"})
    with pytest.raises(InputError, match="Its columns are: time, mag, eye"):
        read(columns, select={"ear": "left"})


def test_the_channels_of_one_instrument_are_levelled():
    curve = read({"time": TIMES, "mag": FLICKER + 0.6 * TURNS, "Channel": 1 + TURNS})
    np.testing.assert_allclose(curve.mag, FLICKER, atol=0.02)


def test_udls_sensors_are_sites():
    place = {"senlat": np.where(TURNS, 10, 20), "senlon": 30, "senalt": 1.5}
    curve = read({"obTime": TIMES, "mag": FLICKER + TURNS, "idSensor": np.where(TURNS, "A", "B"), **place})
    assert curve.sites == {"A": Site.from_degrees(10, 30, 1500), "B": Site.from_degrees(20, 30, 1500)}
    np.testing.assert_allclose(curve.of_one_site()[1], FLICKER[~TURNS])


def test_scores_site():
    place = {"observer_latitude_deg": 10, "observer_longitude_deg": 30, "observer_altitude_m": 200}
    assert read({"time": TIMES, "mag": FLICKER, **place}).site == Site.from_degrees(10, 30, 200)


def test_sensors_without_places_stand_at_the_scenarios_site():
    scenario = {"object": {"shape": "box"}, "orbit": {"preset": "geo"}, "observation": {"duration_s": 60}}
    scenario |= {"site": {"latitude_deg": 30, "longitude_deg": 0}, "attitude": {"rate_rad_s": 0.2}}
    scenario["observation"]["start"] = "2025-01-10T00:00:00Z"
    table = lcsim.simulate(scenario)
    with pytest.warns(InputWarning, match="2 sensors"):
        found = lcsim.fit(table.assign(**{"Observer Code": np.where(table.index % 2, "A", "B")}), scenario)
    assert found["fits"]
