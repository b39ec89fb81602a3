"""Several telescopes, several cameras, and passes that must lie close together."""

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign

CHILE = {"name": "Chile", "latitude_deg": -30.47, "longitude_deg": -70.76}
SPAIN = {"name": "Spain", "latitude_deg": 38.16, "longitude_deg": -2.33}
FRANCE = {"name": "France", "latitude_deg": 43.9, "longitude_deg": 5.7}
STAGE = {
    "object": {"shape": "box"},
    "orbit": {"elements": {"semi_major_axis_km": 7223, "inclination_deg": 71, "raan_deg": 40}},
    "observation": {"duration_s": 480, "min_duration_s": 240, "cadence_s": 2, "passes": 4},
}


def watched(places, seed=0, **plan):
    changes = {f"observation.{key}": value for key, value in plan.items()}
    return lcsim.simulate(STAGE | {"site": places, "seed": seed}, overrides=changes)


def seconds_of(curve):
    return (curve["time_utc"] - curve["time_utc"].iloc[0]).dt.total_seconds().to_numpy()


def pass_numbers(curve):
    return np.cumsum(np.diff(seconds_of(curve), prepend=0) > 600)


def test_far_sites_are_told_that_they_must_all_see_a_pass_and_how_to_lift_that():
    with pytest.raises(lcsim.InputError, match=r'All 2 sites must see a pass at once.*sites = "any"'):
        watched([CHILE, SPAIN], search_days=30)


def test_far_sites_take_passes_in_turn():
    curves = [watched([CHILE, SPAIN], seed, sites="any") for seed in range(8)]
    for curve in curves:
        assert curve.groupby(pass_numbers(curve))["site"].nunique().tolist() == [1] * 4
        assert (
            curve["elevation_deg"].min() >= 10
            and curve["phase_deg"].max() <= 90
            and curve["mag"].notna().all()
        )
    assert set(pd.concat(curves)["site"]) == {"Chile", "Spain"}


def test_each_near_site_takes_just_the_samples_that_it_sees():
    """Against each site's own curve over the same window, in deep night so that twilight decides nothing."""
    shared = 0
    for seed in range(6):
        curve = watched([SPAIN, FRANCE], seed, sites="any", passes=1, max_sun_elevation_deg=90)
        window = {
            "start": curve["time_utc"][0].isoformat(),
            "duration_s": seconds_of(curve)[-1],
            "cadence_s": 2,
        }
        for site in (SPAIN, FRANCE):
            orbit = STAGE["orbit"] | {"epoch": "2025-01-01"}
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("lcsim.campaign.definition.campaign.Campaign.check_scenario", lambda _: None)
                alone = lcsim.simulate(STAGE | {"orbit": orbit, "site": site, "observation": window})
            in_limits = alone[(alone["elevation_deg"] >= 10) & (alone["phase_deg"] <= 90)]
            assert (
                curve.loc[curve["site"] == site["name"], "time_utc"].tolist()
                == in_limits["time_utc"].tolist()
            )
        shared += curve["time_utc"].duplicated().any()
    assert shared


@pytest.mark.parametrize("sites", [[CHILE], [CHILE, SPAIN]], ids=len)
def test_passes_keep_within_their_days(sites):
    network = {"sites": "any"} if len(sites) > 1 else {}
    free, bound = (
        [watched(sites, seed, **network, **limit) for seed in range(12)] for limit in ({}, {"within_days": 3})
    )
    assert max(seconds_of(curve)[-1] for curve in free) > 3 * 86400
    for unlimited, curve in zip(free, bound, strict=True):
        assert seconds_of(curve)[-1] <= 3 * 86400 and pass_numbers(curve)[-1] == 3
        if seconds_of(unlimited)[-1] <= 3 * 86400:
            pd.testing.assert_frame_equal(curve, unlimited)


def test_too_few_days_are_named():
    with pytest.raises(
        lcsim.InputError, match=r"No 4 passes of 240 s lie within 0\.05 days.*raise within_days"
    ):
        watched([CHILE], within_days=0.05, search_days=60)
    with pytest.raises(lcsim.InputError, match=r"observation\.within_days: is too short.*3\.01 days"):
        watched([CHILE], within_days=2, start="2025-01-01")


CAMERAS = {"passes": 1, "duration_s": 70, "min_duration_s": 70, "cadence_s": 0.1, "cameras": 3}


def test_cameras_overlap_out_of_step_and_each_has_its_zero_point():
    curve = watched([CHILE], noise_mag=0, zero_point_sigma_mag=0.2, **CAMERAS)
    times = curve.assign(seconds=seconds_of(curve)).groupby("channel")["seconds"]
    np.testing.assert_allclose(times.agg(["min", "max"]), [[0, 30], [20, 50], [40, 70]], atol=0.11)
    assert len(set(np.round(times.min() % 0.1, 5))) == 3 and curve["time_utc"].is_monotonic_increasing
    offsets = (curve["mag"] - curve["mag_true"]).groupby(curve["channel"])
    assert offsets.std().max() < 1e-9 and offsets.mean().round(6).nunique() == 3


def test_cameras_share_their_clouds():
    curve = watched([CHILE], clouds={"share": 0.5, "duration_s": 5}, **CAMERAS)
    changes = (curve["gap"] != curve["gap"].shift()).sum()
    assert 3 < changes < 40  # with a sky of its own for each, the overlaps would alternate hundreds of times


@pytest.mark.parametrize("suffix", [".csv", ".tdm"])
def test_the_curve_of_several_cameras_is_read_back(suffix, tmp_path):
    definition = STAGE | {"site": CHILE, "observation": CAMERAS, "attitude": {"spin_period_s": 9}}
    definition["object"] = {"shape": "box", "finishes": {}}  # a plain box looks the same twice a turn
    lcsim.simulate(definition, tmp_path / f"curve{suffix}")
    assert lcsim.period(tmp_path / f"curve{suffix}")["period_s"] == pytest.approx(9, rel=0.02)


def test_a_campaign_keeps_the_sites_and_the_channels(tmp_path):
    plan = CAMERAS | {"sites": "any"}
    definition = STAGE | {"site": [CHILE, SPAIN], "observation": plan, "output": {"curves": True}}
    lcsim.run(definition, tmp_path, trials=6, in_process=True)
    curves = lcsim.Run(tmp_path).curves()
    assert (set(curves["site"]), set(curves["channel"])) == ({"Chile", "Spain"}, {"1", "2", "3"})


def test_mean_elements_turn_their_plane_as_the_bulge_says():
    orbit = STAGE["orbit"] | {"propagator": "sgp4"}
    view = Campaign.load(STAGE | {"site": CHILE, "orbit": orbit}).scenario().view
    normals = np.cross(*view.orbit.state(view.orbit.epoch + np.array([0, 10 * 86400.0])))
    turned = np.diff(np.unwrap(np.arctan2(normals[:, 0], -normals[:, 1])))[0]
    rate = -1.5 * 1.08263e-3 * (6378.137 / 7223) ** 2 * np.sqrt(398_600.44 / 7223**3) * np.cos(np.radians(71))
    assert turned == pytest.approx(rate * 10 * 86400, rel=0.01)


def test_mean_elements_go_into_a_tdm_as_a_tle(tmp_path):
    orbit = STAGE["orbit"] | {"propagator": "sgp4"}
    curve = lcsim.simulate(STAGE | {"site": CHILE, "orbit": orbit}, tmp_path / "curve.tdm")
    again = lcsim.simulate({"object": {"shape": "box"}, "observation": {"file": str(tmp_path / "curve.tdm")}})
    np.testing.assert_allclose(again["range_km"], curve["range_km"], atol=0.5)
