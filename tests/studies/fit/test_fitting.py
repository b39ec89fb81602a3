import json

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError, InputWarning
from tests import support
from tests.support import VANGUARD_TLE

SCENARIO = """
[object]
shape = "box"
[orbit]
file = "vanguard.tle"
[site]
latitude_deg = -25
longitude_deg = -16.5
[observation]
search_days = 5
duration_s = 200
noise_mag = 0.03
[attitude]
rate_rad_s = [0.1, -0.12, 0.2]
"""
SPEED = np.linalg.norm([0.1, -0.12, 0.2])
QUICK = {"estimator.max_starts": 3000}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    (folder / "vanguard.tle").write_text(VANGUARD_TLE)
    (folder / "scenario.toml").write_text(SCENARIO)
    (folder / "object.toml").write_text('[object]\nshape = "box"\n')
    return folder


@pytest.fixture(scope="module")
def table(folder):
    return lcsim.simulate(folder / "scenario.toml")


def fit(folder, table, **overrides):
    table.to_csv(folder / "curve.csv", index=False)
    return lcsim.fit(folder / "curve.csv", folder / "scenario.toml", overrides=QUICK | overrides)


def test_the_command_fits_a_plain_csv(folder, table):
    table[["time_utc", "mag", "mag_err"]].to_csv(folder / "plain.csv", index=False)
    arguments = "fit", folder / "plain.csv", "--scenario", folder / "scenario.toml"
    result = json.loads(support.lcsim(*arguments, "--json").stdout)
    best = result["solutions"][0]
    assert (result["fits"], result["trust"], best["model"]) == (True, "good", "spin")
    assert pd.Timestamp(best["epoch_utc"]) == table["time_utc"][0]
    assert np.abs(best["rate_rad_s"]) == pytest.approx([0.1, 0.12, 0.2], abs=1e-3)
    assert best["chi2"] / best["dof"] == pytest.approx(1, abs=0.25)
    printed = support.lcsim(*arguments, "--plot", folder / "fit.png").stdout
    assert "Trust: good" in printed
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_tdm_brings_its_own_orbit_and_site(folder):
    lcsim.simulate(folder / "scenario.toml", folder / "curve.tdm")
    result = lcsim.fit(folder / "curve.tdm", folder / "object.toml")
    assert result["solutions"][0]["speed_rad_s"] == pytest.approx(SPEED, rel=1e-3)
    assert not result["warnings"]


def test_uncalibrated_range_normalised_and_spoilt_curves_fit(folder, table):
    flux = pd.DataFrame({"time_utc": table["time_utc"], "flux": 1e7 * 10 ** (-0.4 * table["mag"])})
    assert fit(folder, flux)["solutions"][0]["speed_rad_s"] == pytest.approx(SPEED, rel=1e-3)
    reduced = table[["time_utc", "mag_err"]].assign(mag=table["mag"] - 5 * np.log10(table["range_km"] / 1000))
    assert fit(folder, reduced, **{"data.normalised_range_km": 1000})["solutions"][0]["offset_mag"] == 0
    spoilt = table.assign(mag=table["mag"] + 0.4 - 2 * (table.index % 30 == 7))
    result = fit(folder, spoilt)
    assert result["solutions"][0]["offset_mag"] == pytest.approx(0.4, abs=0.02)
    assert (result["trust"], "outliers" in result["verdict"]) == ("rough", True)


def test_a_wrong_shape_gives_no_solutions_but_a_verdict(folder, table):
    result = fit(folder, table, **{"object.shape": "plate"})
    assert (result["fits"], result["solutions"], result["trust"]) == (False, [], "none")
    assert result["closest"]["chi2"] > 5 * result["closest"]["dof"]
    assert result["verdict"].startswith("No fit")


def test_too_short_a_curve_is_refused(folder, table):
    with pytest.raises(InputError, match="only 3 of 3 samples"):
        fit(folder, table[:3])


def test_wrong_materials_fit_once_they_are_estimated(folder, table):
    wrong = {"object.material": {"diffuse": 0.7, "specular": 0.15, "exponent": 25}, "estimator.offset": False}
    assert not fit(folder, table, **wrong)["fits"]
    result = fit(folder, table, **wrong, **{"estimator.fit_materials": ["diffuse", "specular", "exponent"]})
    assert result["solutions"][0]["also_estimated"]["specular"] == pytest.approx(0.3, abs=0.03)


def test_a_guess_from_the_truth_is_replaced_by_a_search(folder, table):
    table.to_csv(folder / "curve.csv", index=False)
    with pytest.warns(InputWarning, match="a search supplies the guess"):
        result = lcsim.fit(
            folder / "curve.csv",
            folder / "scenario.toml",
            overrides={"estimator": {"kind": "ukf", "guess": support.NEAR}},
        )
    assert result["solutions"][0]["speed_rad_s"] == pytest.approx(SPEED, rel=1e-3)


def test_two_sites_fit_together(tmp_path):
    sites = [
        {"name": "north", "latitude_deg": 37, "longitude_deg": -122},
        {"name": "south", "latitude_deg": -30, "longitude_deg": -70},
    ]
    scenario = {
        "object": {"shape": "box"},
        "orbit": {"preset": "geo"},
        "site": sites,
        "observation": {"duration_s": 100},
    }
    lcsim.simulate(scenario, tmp_path / "both.csv")
    result = lcsim.fit(tmp_path / "both.csv", scenario)
    assert (result["samples"], len(result["solutions"]), result["warnings"]) == (402, 1, [])
    with pytest.raises(InputError, match="'south'"):
        lcsim.fit(tmp_path / "both.csv", scenario | {"site": sites[:1]})


def doubts_about(folder, table, name="doubtful.csv"):
    table.to_csv(folder / name, index=False)
    tables = {"observation": {"file": name}, "estimator": {"kind": "search"}}
    with pytest.warns(InputWarning) as caught:
        Campaign.load(folder / "scenario.toml", overrides=tables).check_inputs()
    return " ".join(str(warning.message) for warning in caught)


def test_doubts_are_raised_with_figures(folder, table):
    late = doubts_about(folder, table.assign(time_utc=table["time_utc"] + pd.Timedelta(days=40, hours=1)))
    assert "stale" in late
    assert "azimuth and elevation lie" in late
    whole_orbit = table.assign(time_utc=table["time_utc"][0] + pd.to_timedelta(20 * table.index, "s"))
    said = doubts_about(folder, whole_orbit)
    assert "below the horizon for" in said
    assert "in Earth's shadow for" in said
    assert "lie 2.00°" in doubts_about(folder, table.assign(elevation_deg=table["elevation_deg"] - 2))


def test_another_objects_tle_is_questioned(folder, table):
    (folder / "other.csv").write_text("# NORAD = 22076\n" + table[["time_utc", "mag"]].to_csv(index=False))
    with pytest.warns(InputWarning, match="object 22076 but the TLE is of 5"):
        assert lcsim.fit(folder / "other.csv", folder / "scenario.toml")["trust"] == "rough"


def test_a_campaign_takes_its_times_and_noise_from_an_observed_file(folder, table, tmp_path):
    observed = table.drop(range(100, 150)).assign(mag_err=0.08)
    observed.to_csv(folder / "observed.csv", index=False)
    tables = {
        "observation": {"file": "observed.csv"},
        "attitude": {},
        "estimator": {"kind": "search", "model": "spin"},
    }
    trials = lcsim.run(
        folder / "scenario.toml", tmp_path / "run", trials=3, overrides=tables, in_process=True
    )
    assert set(zip(trials["samples"], trials["noise_mag"], trials["start_utc"], strict=True)) == {
        (351, 0.08, table["time_utc"][0])
    }
    assert trials["recovered"].all()


def test_the_period_command_gives_a_spinning_boxs_period_or_none(tmp_path):
    scenario = {
        "object": {"shape": "box"},
        "orbit": {"preset": "geo"},
        "attitude": {"rate_rad_s": [0.2, 0.25, 0.3]},
    }
    table = lcsim.simulate(scenario, tmp_path / "spin.csv")
    found = json.loads(support.lcsim("period", tmp_path / "spin.csv", "--json").stdout)
    assert (found["period_s"], found["samples"]) == (
        pytest.approx(2 * np.pi / np.linalg.norm([0.2, 0.25, 0.3]), rel=0.01),
        601,
    )
    table.assign(mag=np.random.default_rng(0).normal(10, 0.1, 601)).to_csv(
        tmp_path / "noise.csv", index=False
    )
    assert (
        "Period: none" in support.lcsim("period", tmp_path / "noise.csv", "--plot", tmp_path / "p.png").stdout
    )
