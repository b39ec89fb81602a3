import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lcsim.results.statistics.consistency import consistency
from lcsim.results.statistics.drivers import drivers
from lcsim.results.statistics.paired import difference_interval, mcnemar
from lcsim.results.statistics.quantiles import quantile_interval
from lcsim.results.statistics.rates import wilson


@given(st.integers(0, 3000), st.integers(0, 3000))
def test_wilson(successes, failures):
    if trials := successes + failures:
        expected = stats.binomtest(successes, trials).proportion_ci(method="wilson")
        assert wilson(successes, trials) == pytest.approx(tuple(expected), abs=1e-12)
    else:
        assert np.isnan(wilson(0, 0)).all()


@given(st.integers(0, 300), st.integers(1, 300))
def test_mcnemar(gained, lost):
    assert mcnemar(gained, lost) == pytest.approx(stats.binomtest(gained, gained + lost).pvalue)


@pytest.mark.parametrize(("size", "quantile"), [(15, 0.5), (60, 0.5), (60, 0.9), (200, 0.25)])
def test_the_quantile_interval_is_the_limit_of_resampling(size, quantile):
    rng = np.random.default_rng(size)
    sample = np.sort(rng.lognormal(size=size))

    def statistic(values, axis=-1):
        return np.quantile(values, quantile, axis=axis, method="inverted_cdf")

    resampled = stats.bootstrap((sample,), statistic, n_resamples=20_000, method="percentile", rng=rng)
    value, *ends = quantile_interval(sample, quantile)
    assert value == statistic(sample)
    # Finite resampling may land one order statistic away.
    assert np.searchsorted(sample, ends) == pytest.approx(
        np.searchsorted(sample, resampled.confidence_interval), abs=1
    )


@pytest.mark.parametrize("chances", [(0.6, 0.2, 0.05, 0.15), (0.25, 0.25, 0.25, 0.25), (0.1, 0.1, 0.3, 0.5)])
def test_the_paired_interval_covers_the_true_difference(chances):
    counts = stats.multinomial(80, chances).rvs(20_000, random_state=1).T
    low, high = difference_interval(*counts)
    difference = chances[1] - chances[2]
    assert 0.94 < np.mean((low <= difference) & (difference <= high)) < 0.965


@pytest.mark.parametrize(("scale", "verdict"), [(1, "consistent"), (1.3, "overconfident"), (0.7, "cautious")])
def test_nees_against_chi_square(scale, verdict):
    nees = scale * stats.chi2(6).ppf((np.arange(400) + 0.5) / 400)
    trials = pd.DataFrame({"status": "ok", "recovered": True, "nees": nees, "nees_dof": 6})
    (row,) = consistency(trials).to_dict("records")
    assert row["verdict"] == verdict
    assert row["nees_per_dof"] == pytest.approx(scale, rel=0.01)
    assert (row["expected_low"], row["expected_high"]) == pytest.approx(
        np.divide(stats.chi2(2400).interval(0.95), 2400)
    )
    assert row["inside_95"] == pytest.approx(stats.chi2(6).cdf(stats.chi2(6).ppf(0.95) / scale), abs=0.003)


def test_a_single_driver_is_a_chi_square_test_and_an_adjusted_r_squared():
    rng, size = np.random.default_rng(2), 600
    level = rng.integers(3, size=size)
    success = rng.random(size) < 0.4 + 0.1 * level
    (row,) = drivers(pd.DataFrame({"status": "ok", "recovered": success, "x": level}), [], ["x"]).to_dict(
        "records"
    )
    pearson = stats.chi2_contingency(pd.crosstab(level, success)).statistic
    assert row["p_value"] == pytest.approx(stats.chi2(2).sf(pearson * (size - 1) / size))
    assert row["explained"] == pytest.approx(1 - (1 - pearson / size) * (size - 1) / (size - 3), abs=1e-4)
