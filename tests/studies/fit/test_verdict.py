"""`good` needs a search for rivals, a misfit is named, and advice works."""

import re
from datetime import UTC, datetime

import numpy as np
import pytest

import lcsim

GEO = {
    "object": {"shape": "box"},
    "orbit": {"preset": "geo"},
    "observation": {"start": datetime(2025, 1, 10, 4, tzinfo=UTC), "duration_s": 100}
    | {"directions": "geometric", "ut1_minus_utc_s": 0},
    "attitude": {"quaternion": [0.1, 0.5, -0.3, 0.8], "rate_rad_s": [0.1, -0.12, 0.12]},
}
SITES = [
    {"name": "north", "latitude_deg": 37, "longitude_deg": -122},
    {"name": "south", "latitude_deg": -30, "longitude_deg": -70},
]
TRUE = GEO["attitude"]
JOINT = {"kind": "joint-ukf", "model": "spin", "guess": TRUE}


@pytest.fixture
def fit(tmp_path):
    """Simulates a scenario, spoils its table if asked, and gives a function that fits it."""

    def simulated(scenario, spoil=lambda table: table):
        spoil(lcsim.simulate(scenario)).to_csv(tmp_path / "curve.csv", index=False)
        return lambda overrides: lcsim.fit(tmp_path / "curve.csv", scenario, overrides=overrides)

    return simulated


@pytest.mark.parametrize("kind", ["least-squares", "ukf", "joint-ukf"])
def test_every_estimator_reports_the_rivals_that_the_search_finds(fit, kind):
    one_site = fit(GEO)
    search = one_site({"estimator": {"kind": "search", "model": "spin"}})
    result = one_site({"estimator": {"kind": kind, "model": "spin", "guess": "search"}})
    assert (result["trust"], len(result["solutions"])) == ("ambiguous", len(search["solutions"]))
    assert sum(each["weight"] for each in result["solutions"]) == pytest.approx(1)
    for own, found in zip(result["solutions"], search["solutions"], strict=True):
        assert own["axis_dec_deg"] == pytest.approx(found["axis_dec_deg"], abs=1)


@pytest.mark.parametrize("kind", ["least-squares", "ukf", "joint-ukf"])
def test_only_a_search_can_make_a_fit_good(fit, kind):
    two_sites = fit(GEO | {"site": SITES})
    estimator = {"kind": kind, "model": "spin"}
    local = two_sites({"estimator": estimator | {"guess": TRUE}})
    assert (local["fits"], local["trust"], 'guess = "search"' in local["verdict"]) == (True, "rough", True)
    assert two_sites({"estimator": estimator | {"guess": "search"}})["trust"] == "good"


def as_printed(verdict):
    """The advice as a reader would take it from the words."""
    stated = re.findall(r'(\w+) = ("?[\w.-]+"?) in \[(\w+)\]', verdict)
    return {
        f"{table}.{key}": value.strip('"') if '"' in value else float(value) for key, value, table in stated
    }


def noisier(table):
    return table.assign(mag=table["mag"] + np.random.default_rng(1).normal(0, 0.08, len(table)))


@pytest.mark.parametrize(
    ("scenario", "spoil", "overrides", "keys"),
    [
        (GEO, noisier, {"estimator.max_starts": 3000}, ["estimator.model_error_mag"]),
        (GEO, noisier, {"estimator": {"kind": "ukf", "guess": TRUE}}, ["estimator.model_error_mag"]),
        (
            GEO,
            None,
            {"estimator.max_starts": 3000, "estimator.max_rate_rad_s": 0.02},
            ["estimator.max_rate_rad_s"],
        ),
        (
            GEO,
            None,
            {"estimator": {"kind": "ukf", "guess": TRUE | {"rate_rad_s": [0, 0, 0.01]}}},
            ["estimator.guess"],
        ),
        (
            GEO | {"object": {"shape": "box", "inertia": [2, 3, 4]}},
            None,
            {"estimator.model": "spin"},
            ["estimator.model"],
        ),
        (
            GEO | {"observation": GEO["observation"] | {"angles": "radec", "noise_arcsec": 3}},
            None,
            {"estimator": JOINT, "observation.noise_arcsec": 1},
            ["observation.noise_arcsec"],
        ),
    ],
)
def test_advice_works_when_followed(fit, scenario, spoil, overrides, keys):
    again = fit(scenario, spoil or (lambda table: table))
    result = again(overrides)
    assert (result["trust"], list(result["advice"])) == ("none", keys)
    assert as_printed(result["verdict"]) == result["advice"]
    assert again(overrides | result["advice"])["fits"]


def test_angles_that_misfit_are_named_with_their_residuals(fit):
    scenario = GEO | {"observation": GEO["observation"] | {"angles": "radec", "noise_arcsec": 3}}
    result = fit(scenario)({"estimator": JOINT, "observation.noise_arcsec": 1})
    assert (result["misfitting"], result["residual_rms_arcsec"]) == (["angles"], pytest.approx(3, rel=0.15))
    assert f"The angles are missed by {result['residual_rms_arcsec']:.3g} arcsec" in result["verdict"]
    assert "The brightness fits" in result["verdict"]


def test_drifting_angles_are_not_put_down_to_noise(fit):
    def drifting(table):
        return table.assign(dec_deg=table["dec_deg"] + 20 / 3600 * np.sin(table.index / 10))

    scenario = GEO | {"observation": GEO["observation"] | {"angles": "radec"}}
    again = fit(scenario, drifting)
    result = again({"estimator": JOINT})
    assert (result["misfitting"], result["advice"], "drift" in result["verdict"]) == (["angles"], {}, True)
    assert "drift" in again({"estimator": JOINT, "observation.noise_arcsec": 15})["verdict"]
