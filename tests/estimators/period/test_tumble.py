"""A tumbler's two periods."""

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.estimators.period.tumble import two_periods
from tests.spinning import Spinner, Top, leo_geometry

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.mark.parametrize("seed", [0, 1])
def test_a_tops_periods_are_whole_combinations_of_its_precession_and_spin(seed, tmp_path):
    top = Top(seed, upright=True)
    top.table(leo_geometry(1, seed, cadence_s=0.5)).to_csv(tmp_path / "top.csv", index=False)
    found = lcsim.period(tmp_path / "top.csv")
    orders = np.array([(j, k) for j in range(-2, 3) for k in range(-2, 3)])
    lines = orders @ [1 / top.period_s, 1 / top.spin_period_s]
    nearest = [np.abs(lines - 1 / period).argmin() for period in found["tumble_periods_s"]]
    assert 1 / lines[nearest] == pytest.approx(found["tumble_periods_s"], rel=0.03)
    assert np.linalg.det(orders[nearest]) != 0 and "tumble" in found["reason"]


@pytest.mark.parametrize("period_s", [7.3, 17.3, 41.0, 130.0])
def test_a_spinner_has_no_second_period(period_s):
    geometry = leo_geometry(1)
    pair = two_periods(geometry.track.seconds, Spinner(1, period_s).magnitudes(geometry))
    assert pair is None or not pair.are_told


def test_noise_and_a_steady_curve_have_none(tmp_path):
    seconds = np.arange(600.0)
    for seed in range(30):
        noise = np.random.default_rng(seed).normal(size=600)
        assert two_periods(seconds, noise) is None and two_periods(seconds, np.cumsum(noise)) is None
    pd.DataFrame({"seconds": seconds, "mag": 5.0}).to_csv(tmp_path / "flat.csv", index=False)
    assert lcsim.period(tmp_path / "flat.csv")["tumble_periods_s"] is None
