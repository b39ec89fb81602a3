from pathlib import Path

import numpy as np
import pytest

import lcsim
from lcsim.estimators.period.finder import find_period

FIXTURES = Path(__file__).parents[2] / "fixtures" / "curves"
SECONDS = np.arange(3000) / 10
pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.mark.parametrize(
    ("name", "period_s"), [("flashes.csv", 23.7), ("flashes-with-blanks.csv", 11.37), ("two-cycles.csv", 55)]
)
def test_files_that_a_fold_misleads(name, period_s, tmp_path):
    found = lcsim.period(FIXTURES / name, plot=tmp_path / "period.png")
    assert abs(found["period_s"] - period_s) < 3 * found["uncertainty_s"] < 0.02 * period_s


def flashing(moments, seed, width_s=0.15, blanks=True):
    rng = np.random.default_rng(seed)
    flux = np.exp(-0.5 * ((SECONDS[:, None] - moments) / width_s) ** 2) @ rng.uniform(0.5, 1, len(moments))
    mag = 6 - 2.5 * np.log10(flux + 1e-5) + rng.normal(0, 0.1, len(flux))
    mag[mag > 9] = np.nan
    return (SECONDS, mag) if blanks else (SECONDS[mag < 9], mag[mag < 9])


@pytest.mark.parametrize("blanks", [True, False])
@pytest.mark.parametrize(
    "turns",
    [
        np.arange(17),
        np.arange(4),
        [0, 1, 3, 4, 7, 8, 9, 11, 14, 15],
        np.add.outer(np.arange(17), [0, 0.31]).ravel(),
    ],
    ids=["all", "four", "some missed", "two a turn"],
)
def test_flashes_give_their_spacing(turns, blanks):
    assert find_period(*flashing(3 + 17.13 * np.array(turns), 1, blanks=blanks)).period_s == pytest.approx(
        17.13, abs=0.03
    )


def test_flashes_of_one_sample_need_their_non_detections():
    mag = np.where(SECONDS % 21.46 < 0.1, 7.0, np.nan)
    assert find_period(SECONDS, mag).period_s == pytest.approx(21.46, abs=0.02)
    assert find_period(SECONDS[mag == 7], mag[mag == 7]).period_s is None


@pytest.mark.parametrize("blanks", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_flashes_at_random_have_no_period(seed, blanks):
    moments = np.random.default_rng(seed).uniform(0, 300, 3 + 2 * seed)
    assert find_period(*flashing(moments, seed, blanks=blanks)).period_s is None


@pytest.mark.parametrize("blanks", [True, False])
def test_an_observers_bursts_are_not_flashes(blanks):
    mag = np.where(SECONDS % 20 < 1, 8 + np.random.default_rng(0).normal(0, 0.1, len(SECONDS)), np.nan)
    rows = np.isfinite(mag) | blanks
    assert find_period(SECONDS[rows], mag[rows]).period_s is None


@pytest.mark.parametrize("blanks", [True, False])
def test_a_curve_that_sinks_below_the_limit_keeps_its_whole_period(blanks):
    seconds = SECONDS[::5]
    mag = 9 + np.cos(2 * np.pi * seconds / 31.3) + np.random.default_rng(0).normal(0, 0.05, len(seconds))
    mag[mag > 8.6] = np.nan
    rows = np.isfinite(mag) | blanks
    found = find_period(seconds[rows], mag[rows])
    assert found.period_s == pytest.approx(31.3, rel=0.005) and "too faint" in found.reason


def test_cloud_is_not_taken_for_faintness():
    mag = 8 + np.random.default_rng(0).normal(0, 0.05, 600)
    mag[SECONDS[:600] % 7 < 2] = np.nan
    assert find_period(SECONDS[:600], mag).period_s is None


@pytest.mark.parametrize("seed", range(5))
def test_four_sharp_peaks_on_a_rising_baseline_with_a_changing_shape(seed):
    rng, seconds = np.random.default_rng(seed), SECONDS[:530]
    peaks = np.exp(-np.abs(seconds[:, None] - 6 - 13.2 * np.arange(4)) / 0.4) @ rng.uniform(1.7, 2.3, 4)
    between = np.interp(seconds, np.linspace(0, 53, 30), rng.normal(0, 0.25, 30))
    mag = 7 - 1.2 * seconds / 53 - peaks + between + rng.normal(0, 0.1, len(seconds))
    assert find_period(seconds, mag).period_s == pytest.approx(13.2, rel=0.015)


def test_peaks_at_uneven_times_have_no_period():
    rng, seconds = np.random.default_rng(0), SECONDS[:530]
    peaks = 2 * np.exp(-np.abs(seconds[:, None] - [6, 17, 33, 45]) / 0.4).sum(axis=1)
    assert find_period(seconds, 7 - peaks + rng.normal(0, 0.1, len(seconds))).period_s is None


def passes(count, flicker):
    """Brightest in the middle, where the range is least, and an orbit apart."""
    within = np.arange(600) / 2
    seconds = np.add.outer(6000.0 * np.arange(count), within).ravel()
    mag = np.tile(6 + ((within - 150) / 120) ** 2, count) + flicker * np.cos(2 * np.pi * seconds / 12.5)
    return seconds, mag + np.random.default_rng(0).normal(0, 0.05, len(seconds))


@pytest.mark.parametrize("count", [3, 8])
def test_passes_are_not_flashes(count):
    assert find_period(*passes(count, flicker=0.5)).period_s == pytest.approx(12.5, rel=0.01)
    assert "flashes" not in find_period(*passes(count, flicker=0)).reason


def test_flashes_on_several_nights_give_their_spacing():
    seconds, mag = flashing(3 + 17.13 * np.arange(17), 1, blanks=False)
    found = find_period(np.r_[seconds, seconds + 86_000], np.r_[mag, mag])
    assert found.period_s == pytest.approx(17.13, abs=0.03)


def test_runs_of_frames_that_flicker_are_not_flashes():
    seconds = np.add.outer(120.0 * np.arange(6), SECONDS[:200]).ravel()
    mag = 8 + np.sin(2 * np.pi * seconds / 4) + np.random.default_rng(0).normal(0, 0.05, len(seconds))
    assert find_period(seconds, mag).period_s == pytest.approx(4, rel=0.01)
