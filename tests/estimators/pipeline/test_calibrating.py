"""Fitting a calibration, on stand-in trials whose errors follow a known law that is not the calibration's own."""

import numpy as np
import pytest
from scipy.special import expit

from lcsim.estimators.confidence import FREE_FACETS
from lcsim.estimators.pipeline.weighing.clues import CLUES
from lcsim.world.sphere import separation
from tests.support import unit
from verification.calibrate.levels import calibration_of, outcomes

pytestmark = pytest.mark.usefixtures("one_thread")


def stand_ins(count, seed):
    """Gaussian errors of five formal sigmas. A low coverage makes it likely that the truth is missed."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        clues = {name: rng.uniform(-2, 2) for name in CLUES}
        axes, formal = unit(rng.normal(size=(2, 3))), {"axis": 10 ** rng.uniform(-3, -2), "speed": 1e-4}
        is_missed = rng.random() < expit(-3 - 3 * clues["coverage"])
        truth = unit(rng.normal(size=3) if is_missed else axes[0] + rng.normal(0, 5 * formal["axis"], 3))
        errors = {"axis": separation(axes, truth).tolist(), "speed": [abs(rng.normal(0, 5e-4))] * 2}
        fits = {"leads": [0, -rng.uniform(0.3, 2)], "log_odds": [0, 0], "axes": axes, "speeds": [0.3, 0.3]}
        yield fits | {
            "kind": FREE_FACETS,
            "clues": clues,
            "formal": formal,
            "errors": errors,
            "is_held": False,
        }


@pytest.fixture(scope="module")
def calibration():
    return calibration_of(list(stand_ins(800, 0)))


def test_it_finds_the_clue_that_foretells_a_miss(calibration):
    factors = {name: calibration.errors["axis"].missed_log_odds.get(name, 0) for name in CLUES}
    assert factors.pop("coverage") < -1.5 and max(map(abs, factors.values())) < 0.6


def test_on_other_trials_its_regions_hold_and_are_narrow_where_they_can_be(calibration):
    found = outcomes(list(stand_ins(600, 1)), calibration)
    sure = found[found["determined"] == 1]
    assert 0.92 <= found["holds"].mean() <= 0.98 and 0.92 <= found["period holds"].mean() <= 0.98
    assert len(sure) > 200 and sure["wrong"].sum() <= 0.02 * len(found)
    assert sure["radius_deg"].median() < 3 * sure["error_deg"].quantile(0.95)
