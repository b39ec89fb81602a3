"""Every band and camera is used, each with a zero point of its own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lcsim

BANDS = Path(__file__).parents[2] / "fixtures" / "regimes" / "bands"
TABLE, SCENARIO = pd.read_csv(BANDS / "bvri.csv"), BANDS / "object.toml"
FILES = [rows for _, rows in TABLE.groupby("filter")]
ADDED = {"B": -0.85, "V": 0, "R": 0.5, "I": 1}


@pytest.mark.parametrize("curves", [TABLE, FILES], ids=["one file", "a file each"])
def test_one_motion_from_four_bands(curves):
    found = lcsim.fit(curves, SCENARIO)
    assert found["trust"] == "good" and found["solutions"][0]["spin_period_s"] == pytest.approx(25, rel=1e-3)
    assert {each["band"]: each["added_mag"] for each in found["zero_points"]} == pytest.approx(
        ADDED, abs=0.01
    )


def test_a_pure_offset_is_no_error_of_the_model():
    found = lcsim.fit(TABLE, SCENARIO, overrides={"data.band": "B"})
    assert found["fits"] and "outweighs" not in found["verdict"]


def test_bands_in_columns_of_their_own_and_cameras_that_hand_over():
    noise, mag = (
        np.random.default_rng(0).normal(0, 0.02, len(TABLE)),
        TABLE["mag"] + TABLE["filter"].map(ADDED),
    )
    times, is_late = {"time": TABLE["time_utc"], "mag_err": 0.025}, TABLE.index > 400
    for columns in (
        {"magV": mag, "magR": mag - 0.4 + noise},
        {"mag": mag - 0.4 * is_late, "camera": is_late},
    ):
        found = lcsim.fit(pd.DataFrame(times | columns), SCENARIO)
        assert sorted(each["added_mag"] for each in found["zero_points"]) == pytest.approx([0, 0.4], abs=0.02)


@pytest.mark.parametrize("column", ["filter", "camera", "idSensor"])
def test_period_uses_them_all(column):
    found = lcsim.period(TABLE.rename(columns={"filter": column}))
    assert found["samples"] == len(TABLE) and found["period_s"] == pytest.approx(12.4, rel=0.01)


def test_spin_uses_them_all():
    (only,) = lcsim.spin(FILES, SCENARIO, min_period_s=24, max_period_s=26)["passes"]
    assert only["samples"] == len(TABLE) and only["residual_rms_mag"] < 0.03
