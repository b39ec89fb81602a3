"""Periods of made-up curves, whose brightness is computed here rather than by the simulator."""

import numpy as np
import pytest
from scipy import signal, stats
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from lcsim.errors import InputError
from lcsim.estimators.period.finder import find_period
from lcsim.estimators.period.lines import periodogram
from lcsim.estimators.period.noise import Noise
from lcsim.results.plots.period import plot_period
from lcsim.results.plots.style import save_figure

TIMES = 1.7e9 + 0.5 * np.arange(400)
ELAPSED = TIMES - TIMES[0]


def noise(seed, size=0.03, count=400):
    return size * np.random.default_rng(seed).normal(size=count)


def box(elapsed, period_s, seed, sweep_rad=0.05):
    """A spinning box with unlike faces, seen from a direction that swings through `sweep_rad`."""
    rng = np.random.default_rng(seed)
    axis = stats.uniform_direction(3).rvs(random_state=rng)
    to_body = Rotation.from_rotvec(np.outer(-2 * np.pi * elapsed / period_s, axis))
    view = Rotation.from_rotvec(np.outer(elapsed / elapsed[-1] * sweep_rad, [0, 0, 1])).apply(
        [0.8, -0.5, 0.33]
    )
    faces = np.vstack([np.eye(3), -np.eye(3)])
    lit, seen = (np.maximum(to_body.apply(direction) @ faces.T, 0) for direction in ([1.0, 0, 0], view))
    return -2.5 * np.log10((lit * seen) @ rng.uniform(1, 6, 6) + 0.02)


def four_peaks(cycles):
    """Its strongest line is the fourth harmonic."""
    turn = 2 * np.pi * cycles
    return 0.6 * np.cos(4 * turn) + 0.2 * np.cos(2 * turn + 1) + 0.08 * np.cos(turn)


@pytest.mark.parametrize(
    ("seed", "period_s", "sweep_rad"), [(0, 7.3, 0.05), (1, 21.7, 0.05), (2, 66.0, 0.05), (3, 9.1, 1.2)]
)
def test_spinning_boxes(seed, period_s, sweep_rad):
    mag = box(ELAPSED, period_s, seed, sweep_rad) + (ELAPSED / 150) ** 2 + noise(seed)
    assert find_period(TIMES, mag).period_s == pytest.approx(period_s, rel=0.02)


def test_the_period_is_a_multiple_of_the_strongest_line():
    found = find_period(TIMES, four_peaks(ELAPSED / 17.3) + noise(0))
    assert found.trial_periods_s[np.argmax(found.amplitude_mag)] == pytest.approx(17.3 / 4, rel=0.01)
    assert abs(found.period_s - 17.3) < 3 * found.uncertainty_s < 0.1
    assert any(other.period_s == pytest.approx(17.3 / 2, rel=0.01) for other in found.alternatives)


@pytest.mark.parametrize("size", [0.0, 0.01, 0.5])
@pytest.mark.parametrize("period_s", [1.37, 10.0, 47.0])
def test_a_sinusoid_is_not_doubled(period_s, size):
    mag = 0.5 * np.sin(2 * np.pi * ELAPSED / period_s) + noise(1, size)
    assert find_period(TIMES, mag).period_s == pytest.approx(period_s, rel=0.02)


def test_drift_is_followed_and_widens_the_uncertainty():
    cycles = ELAPSED / 6 + 0.015 * (ELAPSED - 100) ** 2 / 1200
    found = find_period(TIMES, four_peaks(cycles) + noise(2))
    assert found.period_s == pytest.approx(6, rel=0.002)
    assert found.uncertainty_s == pytest.approx(6 * 0.03 / np.sqrt(12), rel=0.3)
    assert np.ptp(found.cycles - cycles) < 0.02


def test_glints_alone():
    mag = -2 * np.exp(-((ELAPSED % 23.7 - 9) ** 2) / 0.3) + noise(3)
    assert find_period(TIMES, mag).period_s == pytest.approx(23.7, rel=0.01)


def test_gaps_outliers_blanks_and_disorder():
    rng = np.random.default_rng(4)
    mag = four_peaks(ELAPSED / 13.1) + noise(4)
    mag[rng.choice(400, 6)] += 8
    mag[(ELAPSED % 70) > 50] = np.nan
    order = rng.permutation(400)
    found = find_period(TIMES[order], mag[order])
    assert found.period_s == pytest.approx(13.1, rel=0.01) and found.samples == np.isfinite(mag).sum()


def test_sparse_random_times():
    elapsed = np.sort(np.random.default_rng(5).uniform(0, 600, 90))
    assert find_period(elapsed, box(elapsed, 31.0, 5) + noise(5, count=90)).period_s == pytest.approx(
        31, rel=0.01
    )


def test_stated_errors_discount_bad_samples():
    error = np.where(np.arange(400) % 5 < 2, 3.0, 0.05)
    mag = 0.1 * np.sin(ELAPSED) + noise(6, error)
    assert find_period(TIMES, mag, error).period_s == pytest.approx(2 * np.pi, rel=0.01)


def test_a_long_curve_in_two_passes():
    elapsed = np.r_[0.05 * np.arange(8000), 86400 + 0.05 * np.arange(500)]
    found = find_period(elapsed, four_peaks(elapsed / 3.3) + noise(7, count=8500))
    assert found.period_s == pytest.approx(3.3, rel=0.001) and "Only the pass" in found.reason


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "shape",
    [
        lambda white: white,
        np.cumsum,
        lambda white: signal.lfilter([1], [1, -0.9], white),
        lambda white: 30 * gaussian_filter1d(white, 12) + white[::-1],
        lambda white: white + (ELAPSED / 100 - 1) ** 2 - 2 * np.exp(-((ELAPSED - 80) ** 2) / 9),
    ],
    ids=["white", "walk", "red", "smooth", "one glint"],
)
def test_noise_has_no_period(shape, seed):
    assert find_period(TIMES, shape(noise(seed, 0.1))).period_s is None


def test_limits_bound_the_search():
    mag = np.sin(2 * np.pi * ELAPSED / 31) + 0.3 * np.sin(2 * np.pi * ELAPSED / 2.3) + noise(8)
    assert find_period(TIMES, mag, max_period_s=5).period_s == pytest.approx(2.3, rel=0.01)
    assert "none of those" in find_period(TIMES, mag, min_period_s=150).reason
    with pytest.raises(InputError, match="between 9 s and 3 s"):
        find_period(TIMES, mag, min_period_s=9, max_period_s=3)


def test_curves_that_cannot_show_a_period():
    assert "the curve has 0" in find_period([], []).reason
    assert "constant" in find_period(TIMES, np.full(400, 7.0)).reason


def test_the_noise_model_against_its_dense_covariance():
    rng = np.random.default_rng(9)
    times, white, columns = np.sort(rng.uniform(0, 9, 30)), rng.uniform(0.5, 2, 30), rng.normal(size=(30, 2))
    dense = np.diag(white) + 3.0 * np.exp(-np.abs(times[:, None] - times) / 2.0)
    model = Noise(times, white, 3.0, 2.0)
    np.testing.assert_allclose(model.solve(columns), np.linalg.solve(dense, columns), atol=1e-9)
    assert model.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])


def test_the_periodogram_against_a_direct_sum():
    times = np.sort(np.random.default_rng(10).uniform(0, 100, 200))
    spectrum = periodogram(times, np.sin(times), 1.0)
    direct = np.abs(np.exp(2j * np.pi * np.outer(spectrum.frequencies, times)) @ np.sin(times)) / 100
    np.testing.assert_allclose(np.sqrt(spectrum.power), direct, atol=0.02)


@pytest.mark.parametrize(("count", "signal_mag", "folded"), [(100, 1, True), (100, 0, False), (3, 1, False)])
def test_the_plot_has_a_fold_only_with_a_period(tmp_path, count, signal_mag, folded):
    mag = signal_mag * np.sin(ELAPSED) + noise(11)
    save_figure(plot_period(find_period(TIMES[:count], mag[:count])), tmp_path / "period.svg")
    assert ("Phase (cycles" in (tmp_path / "period.svg").read_text()) == folded
