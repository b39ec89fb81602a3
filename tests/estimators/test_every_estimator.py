"""The one statistical test that every estimator must pass: it is mostly right, and its regions hold the truth."""

import pytest
from scipy.stats import binom

from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.registry import ESTIMATORS
from tests.spinning import LEO
from tests.support import NEAR, SPINNING_BOX, rows

TRIALS = 16
FALSE_ALARM = 0.002
"""The chance that an estimator whose 95% regions are honest fails."""
ROUGH = {"object": {"shape": "box", "finishes": {}}}
PASSES = LEO | ROUGH | {"observation": {"duration_s": 480, "cadence_s": 2, "noise_mag": 0.05, "passes": 4}}

CASES = {
    "ukf": (SPINNING_BOX, {"guess": NEAR}),
    "joint-ukf": (SPINNING_BOX, {"guess": NEAR, "states": ["attitude"]}),
    "least-squares": (SPINNING_BOX, {"guess": NEAR}),
    "least-squares, refined": (SPINNING_BOX | ROUGH, {"guess": NEAR, "model": "spin", "refine": "all"}),
    "search": (SPINNING_BOX, {"model": "spin"}),
    "search, refined": (SPINNING_BOX | ROUGH, {"model": "spin", "refine": "all"}),
    "spin-axis": (PASSES, {}),
}
SLOW = {"search, refined", "spin-axis"}


def test_no_estimator_is_left_out():
    assert CASES.keys() >= ESTIMATORS.keys()


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES]
)
def test_its_regions_hold_the_truth_without_being_vague(name):
    scenario, keys = CASES[name]
    records = rows(Campaign.load(scenario | {"estimator": {"kind": name.split(",")[0], **keys}}), TRIALS)
    assert sum(record["region_level"] > 0.95 for record in records) <= binom.isf(FALSE_ALARM, TRIALS, 0.05)
    assert sum(record["region_radius_deg"] < 45 for record in records) >= TRIALS * 3 / 4
    assert sum(record["sure_yet_wrong"] for record in records) <= 1
