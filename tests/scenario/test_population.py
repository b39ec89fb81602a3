"""Patterns for `orbit.id`."""

from pathlib import Path

import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError
from tests.support import NEAR

CATALOGUE = Path(__file__).parents[2] / "campaigns" / "made-up-stages.tle"
SURVEY = {
    "object": {"shape": "box"},
    "orbit": {"file": str(CATALOGUE), "id": "*meo r/b 1*"},
    "site": {"latitude_deg": 38, "longitude_deg": -3},
    "observation": {"duration_s": 30, "search_days": 3},
    "estimator": {"kind": "ukf", "guess": NEAR},
}
COVERED = {
    89013: "MADE-UP MEO R/B 1",
    89022: "MADE-UP MEO R/B 10",
    89023: "MADE-UP MEO R/B 11",
    89024: "MADE-UP MEO R/B 12",
}


def test_each_trial_draws_an_object_and_has_that_objects_curve(tmp_path):
    trials = lcsim.run(SURVEY, tmp_path, trials=30, in_process=True)
    assert dict(zip(trials["object_id"], trials["object_name"], strict=True)) == COVERED
    assert trials["object_id"].dtype.kind == "i"
    row = trials.iloc[7]
    alone = Campaign.load(SURVEY, overrides={"orbit.id": int(row["object_id"])})
    assert alone.record(alone.cells[0], int(row["replicate"])).trial["range_km"] == row["range_km"]


@pytest.mark.parametrize(
    "grid",
    [{"orbit.id": "*MEO R/B 1*"}, {"orbit.id": ["*MEO R/B 1*", 89013]}, {"orbit": {"id": ["*MEO R/B 1*"]}}],
)
def test_in_the_grid_each_object_is_a_cell(grid):
    loaded = Campaign.load(SURVEY | {"grid": grid})
    assert [loaded.record(cell, 0).trial["object_id"] for cell in loaded.cells] == list(COVERED)


def test_a_trial_without_a_pass_still_names_its_object():
    loaded = Campaign.load(SURVEY, overrides={"observation.min_elevation_deg": 89.99})
    row = loaded.record(loaded.cells[0], 0).trial
    assert (row["status"], row["object_id"] in COVERED) == ("no_pass", True)


def test_a_pattern_must_cover_something_and_an_observed_curve_is_of_one_object(tmp_path):
    with pytest.raises(InputError, match=r"has no object '\*DEB\*'"):
        lcsim.check(SURVEY, overrides={"orbit.id": "*DEB*"})
    lcsim.simulate(SURVEY, tmp_path / "curve.csv")
    with pytest.raises(InputError, match="holds 4 objects"):
        lcsim.fit(tmp_path / "curve.csv", SURVEY | {"estimator": {}})
