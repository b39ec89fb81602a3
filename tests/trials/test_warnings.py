"""Likely slips are warned of, and a run keeps its warnings and what its estimator was told."""

import json
from pathlib import Path

import pytest

import lcsim
from lcsim.errors import InputWarning
from tests import support
from tests.support import SPINNING_BOX, campaign

pytestmark = pytest.mark.filterwarnings("ignore::lcsim.errors.InputWarning")
STAGE = {"shape": {"kind": "rocket-cylinder", "radius_m": 1.95, "length_m": 10.4}, "inertia": "shell"}


def reviewed(**changes):
    loaded = campaign(**changes)
    loaded.check_inputs()
    return loaded


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"observation__noise_arcsec": 2}, "observation.noise_arcsec changes nothing"),
        ({"observation__pass_spacing_s": 9000}, "observation.pass_spacing_s changes nothing"),
        ({"orbit__id": 25544}, "orbit.id changes nothing"),
        ({"object__principal_axes_deg": [10, 0, 0]}, "object.principal_axes_deg changes nothing"),
        ({"object__shape__size_m": [5000, 1000, 2000]}, "object.shape is 5,000 m long"),
        ({"estimator__shape__size_m": [5000, 1000, 2000]}, "estimator.shape is 5,000 m long"),
        (
            {
                "orbit": {"elements": {"semi_major_axis_km": 7e6}},
                "site": {"latitude_deg": 0, "longitude_deg": 0},
            },
            "not metres",
        ),
        ({"attitude__quaternion": [10, 20, 30, 0]}, "attitude.quaternion has a length of 37.4"),
        ({"observation__exposure_s": 1}, "is longer than cadence_s"),
        ({"scoring__rate_tolerance_rel": 2}, "which means 200%"),
        (
            {"estimator": {"kind": "search"}, "attitude__rate_rad_s": 0.65},
            "max_rate_rad_s = 0.5, the default",
        ),
        (
            {"observation": {"duration_s": 60, "exposure_s": 0.5, "noise_counts": 200}},
            "under the photon noise",
        ),
    ],
)
def test_a_slip_gets_its_one_warning(changes, words):
    with pytest.warns(InputWarning, match=words):
        assert len(reviewed(**changes).warnings) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"object": STAGE, "attitude__rate_rad_s": {"magnitude": 0.1, "axis": [1, 0, 0]}},
        {"observation__pass_spacing_s": 9000, "grid": {"observation.passes": [1, 2]}},
    ],
)
def test_a_sound_campaign_gets_none(changes):
    assert reviewed(**changes).warnings == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {},
            "exact shape and materials, the exact orbit, and a first guess made from the truth. That is a best case",
        ),
        ({"estimator__material__diffuse": 0.4}, "the exact shape with other materials"),
        ({"estimator__shape__size_m": [5.05, 1, 2]}, "the exact materials on another shape"),
        ({"object__shape__size_m": [{"uniform": [4, 6]}, 1, 2]}, "each trial's own object.shape.size_m"),
        ({"estimator__model_error_mag": 3}, "model_error_mag of 3 exceeds the noise of 0.03"),
    ],
)
def test_the_conditions_say_what_the_estimator_was_told(changes, words):
    assert words in " ".join(reviewed(**changes).conditions)


def test_the_summary_and_report_show_both(tmp_path):
    lcsim.run(SPINNING_BOX, tmp_path, trials=2, overrides={"orbit.id": 7}, in_process=True)
    run, page = lcsim.Run(tmp_path), lcsim.report(tmp_path)
    printed = " ".join(support.lcsim("summary", tmp_path).stdout.split())
    as_json = json.loads(support.lcsim("summary", tmp_path, "--json").stdout)
    assert (as_json["warnings"], as_json["conditions"]) == (run.warnings, run.conditions)
    for text in (printed, Path(page).read_text("utf-8")):
        assert "orbit.id changes nothing" in text
        assert "the exact shape and materials" in text
