"""Weights and verdicts."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import fisk

from lcsim.estimators.confidence import FREE_FACETS, Evidence, heaviest
from lcsim.estimators.pipeline.calibration import ANY_AXIS, LogLogistic, measured_calibration
from lcsim.estimators.pipeline.weighing import weights
from lcsim.estimators.pipeline.weighing.clues import CLUES
from lcsim.estimators.pipeline.weighing.judgement import judged
from lcsim.estimators.pipeline.weighing.verdict import Verdict, doubts_of_attitude
from lcsim.world.sphere import lattice

FACETS = measured_calibration()[FREE_FACETS]


def confidence_of(leads=(0.0,), axes=((0, 0, 1.0),), speeds=(0.3,), **clues):
    """For five passes that are fitted and predicted well, unless `clues` say otherwise."""
    good = {name: FACETS.ranges[name][clue.worse < 0] for name, clue in CLUES.items()}
    clues = FACETS.usual | good | clues
    arrays = np.array(leads), np.zeros(len(leads)), np.array(axes), np.array(speeds)
    return judged(Evidence(FREE_FACETS, clues, {"axis": 3e-3, "speed": 1e-5}, *arrays), FACETS)


def test_the_weights_of_two_minima_are_their_shares_of_the_posterior():
    sigmas, chi2 = np.array([0.1, 0.4]), np.array([1000.0, 1003.0])
    masses = [
        quad(lambda x, s=sigma, c=least: np.exp(-(c - 1000 + (x / s) ** 2) / 2), -9, 9)[0]
        for sigma, least in zip(sigmas, chi2, strict=True)
    ]
    found = weights.normalised(weights.limited_by_noise(sigmas.reshape(2, 1, 1) ** 2, chi2))
    assert found == pytest.approx(masses / np.sum(masses))


def test_the_distribution_of_errors_is_scipys():
    errors, ours = np.geomspace(1e-3, 1e2, 9), LogLogistic(0.3, 1.7)
    assert ours.share_within(errors) == pytest.approx(fisk.cdf(errors, 1.7, scale=0.3))
    assert ours.density(errors) == pytest.approx(fisk.pdf(errors, 1.7, scale=0.3))


def test_a_missed_axis_lies_anywhere_on_the_sky():
    angles = np.radians([10, 60, 90, 150])
    assert ANY_AXIS.share_within(np.tan(angles / 2)) == pytest.approx((1 - np.cos(angles)) / 2)


@given(st.lists(st.floats(-3, 0), max_size=12))
def test_the_listed_weights_sum_to_one_and_the_region_has_95_percent(behind):
    count = len(behind) + 1
    found = confidence_of([0.0, *behind], lattice(count), [0.3] * count)
    assert found.weights[found.listed].sum() == pytest.approx(1)
    inside = found.weights[heaviest(found.weights)]
    assert inside[:-1].sum() < 0.95 <= inside.sum() + 1e-12


def test_an_axis_is_determined_only_without_a_rival_in_axis_or_period():
    assert confidence_of().is_determined
    for rival in (
        {"axes": [[0, 0, 1.0], [0, 0, -1.0]], "speeds": [0.3, 0.3]},
        {"axes": [[0, 0, 1.0]] * 2, "speeds": [0.3, 0.6]},
    ):
        found = confidence_of([0.0, 0.0], **rival)
        assert "only 50% of the weight" in found.doubts[0]
        assert found.chance_wrong >= 0.5


@pytest.mark.parametrize("name", CLUES)
def test_a_clue_past_any_that_was_calibrated_says_so(name):
    worse = CLUES[name].worse
    found = confidence_of(**{name: FACETS.ranges[name][worse > 0] + worse})
    assert not found.is_determined
    assert "unlike any trial" in found.doubts[0]
    assert CLUES[name].complaint in found.doubts[0]


def test_passes_that_disagree_bear_on_the_chance_of_being_wrong():
    poor = {name: FACETS.ranges[name][1] for name in ("unpredicted", "axis_shift")}
    assert confidence_of(**poor).chance_wrong > 2 * confidence_of().chance_wrong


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
    assert list(doubts_of_attitude(best, None)) == ["the attitude is uncertain by 57°"]
    assert not list(doubts_of_attitude(best, np.array([0, 0, 1.0])))
