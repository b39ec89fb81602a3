"""The periods of many tracks, and their trends."""

import gzip

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lcsim
from benchmarks.period import verdict
from benchmarks.period_curves import KINDS
from lcsim.cli import app
from lcsim.studies.archive.trends import objects_of
from lcsim.world.earth.time import iso

START = pd.Timestamp("2025-03-01T20:00:00Z")


def track(day, period_s, **columns):
    seconds = np.arange(0, 80, 0.5)
    mag = (
        8
        + 0.5 * np.sin(2 * np.pi * seconds / period_s)
        + np.random.default_rng(day).normal(0, 0.03, len(seconds))
    )
    return pd.DataFrame({"time": START + pd.to_timedelta(86400 * day + seconds, "s"), "mag": mag} | columns)


def test_a_folder_of_tracks(tmp_path):
    (folder := tmp_path / "archive" / "march").mkdir(parents=True)
    for day, share in ((0, 1), (5, 0.5), (9, 1)):
        track(day, share * (12 + 0.1 * day), norad=99001).to_csv(folder / f"{day}.csv", index=False)
    mixed = pd.concat([track(14, 13.4, norad=99001), track(14, 7, norad=99002), track(15, 7, norad=99002)])
    (folder / "mixed.csv.gz").write_bytes(gzip.compress(mixed.to_csv(index=False).encode()))
    (folder / "notes.txt").write_text("Cloudy after midnight.")
    (folder / "same.csv").write_bytes((folder / "0.csv").read_bytes())
    out, plot = folder / "tracks.csv", tmp_path / "trend.png"
    shown = CliRunner().invoke(app, ["period", str(folder.parent), "--out", str(out), "--plot", str(plot)])
    assert shown.exit_code == 0 and "6 of 6 tracks of 2 objects" in shown.stdout and plot.exists()
    table = pd.read_csv(out)
    assert table["refusal"].notna().tolist() == [False] * 6 + [True] * 2
    assert table["matched_period_s"][:6].tolist() == pytest.approx([12, 12.5, 12.9, 13.4, 7, 7], rel=0.003)
    first, second = lcsim.period(sorted(folder.glob("[0-9m]*"))[1:])["objects"]
    assert first["trend_s_per_day"] == pytest.approx(0.1, abs=0.01) and second["norad_id"] == 99002


def test_an_input_is_never_overwritten(tmp_path):
    track(0, 10).to_csv(tmp_path / "night.csv")
    with pytest.raises(lcsim.InputError, match="would overwrite"):
        lcsim.period(tmp_path, out=tmp_path / "night.csv")


def rows(days, periods):
    shared = {"file": "a", "object": "Probe", "norad_id": None, "samples": 500, "duration_s": 300.0}
    return [
        shared | {"epoch_utc": iso(1.7e9 + 86400 * day), "period_s": period, "uncertainty_s": 0.002 * period}
        for day, period in zip(days, periods, strict=True)
    ]


@pytest.mark.parametrize("seed", range(5))
def test_halves_and_quarters_are_matched_along_a_bending_trend(seed):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.uniform(0, 500, 80))
    true = 20 * np.exp(days / 400 + 0.1 * np.sin(days / 58))
    found = true * rng.choice([1, 0.5, 0.25], 80, p=[0.45, 0.45, 0.1]) * rng.normal(1, 0.004, 80)
    found[40] = 1.17 * true[40]
    objects_of(tracks := rows(days, found))
    matched = np.array([each["matched_period_s"] for each in tracks], float)
    assert np.isnan(matched[40])
    np.testing.assert_allclose(np.delete(matched, 40), np.delete(true, 40), rtol=0.02)


def test_a_doubling_over_years_is_not_surely_a_harmonic():
    assert objects_of(rows([0, 900], [10, 20]))[0]["is_sure"] is False
    assert objects_of(rows([0, 2], [10, 20]))[0]["is_sure"] is True


@pytest.mark.parametrize("kind", list(KINDS)[5:])
def test_tracks_with_the_faults_of_real_ones(kind):
    verdicts = [verdict(KINDS[kind](np.random.default_rng([7, each]))) for each in range(6)]
    assert verdicts.count("right") >= (3 if "fading" in kind else 5) and "wrong" not in verdicts
