"""Weights and verdicts."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad

from lcsim.estimators.pipeline.calibration import Calibration
from lcsim.estimators.pipeline.stages.arc_turns import Speed
from lcsim.estimators.pipeline.weighing import weights
from lcsim.estimators.pipeline.weighing.verdict import Verdict, doubts_of_attitude, doubts_of_axis


def test_the_weights_of_two_minima_are_their_shares_of_the_posterior():
    sigmas, chi2 = np.array([0.1, 0.4]), np.array([1000.0, 1003.0])
    masses = [
        quad(lambda x, s=sigma, c=least: np.exp(-(c - 1000 + (x / s) ** 2) / 2), -9, 9)[0]
        for sigma, least in zip(sigmas, chi2, strict=True)
    ]
    found = weights.normalised(weights.limited_by_noise(sigmas.reshape(2, 1, 1) ** 2, chi2))
    assert found == pytest.approx(masses / np.sum(masses))


def test_a_view_that_changes_less_tells_two_costs_apart_less():
    def best_weight(covered):
        logs = weights.limited_by_coverage(np.array([1.0, 1.2]), covered, Calibration(), linked=False)
        return weights.normalised(logs)[0]

    assert 0.5 < best_weight(0.01) < 0.51 < best_weight(0.3) < 0.95 < best_weight(1)


def test_only_rivals_beyond_a_mirror_image_widen_a_region():
    spacings = [weights.rival_spacing(np.full(count, 1 / count), Calibration()) for count in (1, 2, 3, 6)]
    assert np.array(spacings) / Calibration().rival_spacing_rad == pytest.approx([0, 0, 1, 2])


@pytest.mark.parametrize(
    ("verdict", "trust"),
    [
        (Verdict(False, ["a doubt"], True), "none"),
        (Verdict(True, ["a doubt"], True), "rough"),
        (Verdict(True, [], True), "ambiguous"),
        (Verdict(True), "good"),
    ],
)
def test_the_gravest_fault_sets_the_trust(verdict, trust):
    assert verdict.trust == trust


def test_an_unseen_roll_is_no_doubt():
    best = SimpleNamespace(covariance=np.diag([1e-4, 1e-4, 1.0]))
    assert list(doubts_of_attitude(best, None, Calibration())) == ["the attitude is uncertain by 57°"]
    assert not list(doubts_of_attitude(best, np.array([0, 0, 1.0]), Calibration()))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"determined_coverage": 0.9}, "view changes so little"),
        ({"determined_unexplained": 0.001}, "1% of the flicker"),
        ({"determined_weight": 0.99}, "only 97% of the weight"),
        ({"determined_radius_rad": 0.05}, "only to 6°"),
    ],
)
def test_each_limit_of_the_calibration_raises_its_own_doubt(changes, words):
    fit = SimpleNamespace(unexplained=lambda: 0.01, passes=SimpleNamespace(surroundings=None))
    best = SimpleNamespace(fit=fit, weight=0.97, radius=0.1, speed=Speed(0.2, 0, False), is_unsought=False)
    assert not list(doubts_of_axis(best, 0.8, False, Calibration()))
    (doubt,) = doubts_of_axis(best, 0.8, False, replace(Calibration(), **changes))
    assert words in doubt
