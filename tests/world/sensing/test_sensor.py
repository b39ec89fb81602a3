"""The sensor's chain, against figures worked by hand."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError, InputWarning
from lcsim.estimators.samples import Samples
from tests.support import campaign, rows, share

NIGHT = datetime(2025, 1, 10, 10, tzinfo=UTC)
CAMERA = {"aperture_m": 0.4, "throughput": 0.5, "pixel_arcsec": 2, "fwhm_arcsec": 4, "sky_mag_arcsec2": 18}
CAMERA |= {"read_noise_e": 6, "dark_current_e_s": 20, "scintillation": False}


def scenario(radius_m=1.0, **keys):
    """A steady sphere near the zenith of a site at sea level."""
    return {
        "object": {"shape": {"kind": "sphere", "radius_m": radius_m}, "material": {"model": "lambert"}},
        "orbit": {"preset": "geo"},
        "site": {"latitude_deg": keys.pop("latitude_deg", 0), "longitude_deg": -150},
        "observation": {"start": NIGHT, "duration_s": 2000, "cadence_s": 0.5} | keys,
        "attitude": {"rate_rad_s": 0},
    }


def simulate(**keys):
    table = lcsim.simulate(scenario(**keys))
    return table.assign(error=table["mag"] - table["mag_true"])


def snr_by_hand(mag):
    at_zero = 455 * 10 ** (-0.4 * 26.7) / (2.27 * 1.602e-19) * np.pi * 0.2**2 * 0.5 * 0.5
    electrons, sky = at_zero * 10 ** (-0.4 * mag), at_zero * 10 ** (-0.4 * 18) * 2**2
    return electrons / np.sqrt(electrons + np.pi * 3**2 * (sky + 20 * 0.5 + 6**2))


@pytest.mark.parametrize("radius_m", [0.5, 10])
def test_noise_follows_the_ccd_equation_and_is_stated(radius_m):
    table = simulate(radius_m=radius_m, telescope=CAMERA, exposure_s=0.5)
    expected = 1.0857 / snr_by_hand(table["mag_true"].mean())
    assert table["mag_err"].median() == pytest.approx(expected, rel=0.01)
    assert table["error"].std() == pytest.approx(expected, rel=0.04)


def test_the_stated_error_follows_from_the_reading_and_not_from_the_truth():
    table = simulate(radius_m=0.3, telescope=CAMERA, exposure_s=0.5).dropna()
    assert table["mag_err"].to_numpy() == pytest.approx(
        1.0857 / snr_by_hand(table["mag"].to_numpy()), rel=1e-3
    )


def test_half_the_samples_are_detected_at_the_least_snr():
    snr = snr_by_hand(simulate(radius_m=0.3)["mag_true"].mean())
    table = simulate(radius_m=0.3, telescope=CAMERA | {"min_snr": snr}, exposure_s=0.5)
    assert table["mag"].notna().mean() == pytest.approx(0.5, abs=0.04)


def test_scintillation_and_the_floor_add_in_quadrature():
    telescope = CAMERA | {"scintillation": True}
    table = simulate(radius_m=50, latitude_deg=52, telescope=telescope, exposure_s=0.5, noise_floor_mag=0.02)
    air_mass = 1 / np.sin(np.radians(table["elevation_deg"].mean()))
    twinkle = 1.0857 * 0.09 * 40 ** (-2 / 3) * air_mass**1.75 / np.sqrt(2 * 0.5)
    assert 0.02 < twinkle < 0.04
    assert table["mag_err"].median() == pytest.approx(np.hypot(twinkle, 0.02), rel=0.01)
    assert table["error"].std() == pytest.approx(np.hypot(twinkle, 0.02), rel=0.04)


def test_extinction_costs_light_and_only_its_error_stays_in_the_magnitudes():
    keys = {"extinction_mag": 0.4, "extinction_error_mag": 0.05}
    table = simulate(latitude_deg=52, telescope=CAMERA, exposure_s=0.5, **keys)
    air_mass = 1 / np.sin(np.radians(table["elevation_deg"].mean()))
    assert table["error"].median() == pytest.approx(0.05 * air_mass, abs=0.004)
    expected = 1.0857 / snr_by_hand(table["mag_true"].mean() + 0.45 * air_mass)
    assert table["mag_err"].median() == pytest.approx(expected, rel=0.01)


def test_counts_are_reduced_to_above_the_air_too():
    table = simulate(noise_counts=10, exposure_s=0.5, extinction_mag=0.5)
    assert table["error"].median() == pytest.approx(0, abs=0.002)
    assert table["error"].std() == pytest.approx(table["mag_err"].median(), rel=0.05)


def test_a_full_pixel_loses_the_sample():
    electrons = snr_by_hand(simulate(radius_m=50)["mag_true"].mean()) ** 2
    peak = electrons * 0.4439**2  # a Gaussian of 2 pixels' width has that share of its light in one column
    assert (
        simulate(radius_m=50, telescope=CAMERA | {"full_well_e": 1.05 * peak}, exposure_s=0.5)["gap"] == ""
    ).all()
    with pytest.warns(InputWarning, match="100% of the samples saturate"):
        table = simulate(radius_m=50, telescope=CAMERA | {"full_well_e": 0.95 * peak}, exposure_s=0.5)
    assert (table["gap"] == "saturated").all()
    assert table["mag"].isna().all()


def test_each_night_has_one_zero_point_that_is_not_stated():
    table = simulate(noise_mag=0, passes=200, duration_s=1, zero_point_sigma_mag=0.3)
    nights = table.groupby(table["time_utc"].dt.date)["error"]
    assert nights.std().max() < 1e-9
    assert nights.mean().std() == pytest.approx(0.3, rel=0.15)
    assert table["mag_err"].max() == 0


def test_clouds_come_in_spells_and_are_left_out_of_a_file(tmp_path):
    definition = scenario(duration_s=40_000, cadence_s=2, clouds={"share": 0.3, "duration_s": 60})
    cloudy = (lcsim.simulate(definition, tmp_path / "curve.csv")["gap"] == "cloud").to_numpy()
    assert cloudy.mean() == pytest.approx(0.3, abs=0.05)
    assert 2 * cloudy.sum() / np.sum(np.diff(cloudy * 1) == 1) == pytest.approx(60, rel=0.2)
    assert len(pd.read_csv(tmp_path / "curve.csv")) == np.sum(~cloudy)


def test_a_lost_sample_has_no_weight_and_no_place_in_a_bound():
    loaded = campaign(
        observation__clouds={"share": 0.5, "duration_s": 5}, observation__saturation_mag=2, observability={}
    )
    trial = loaded.scenario()
    lost = trial.truth.sensor.gaps(trial.truth.flux) != ""
    assert 0.2 < lost.mean() < 0.8
    assert np.array_equal(Samples.of(trial.observation, trial.truth.geometry).weights == 0, lost)
    cloudy, clear = rows(loaded, 8), rows(campaign(observability={}), 8)
    assert share(cloudy, "recovered") > 0.8
    assert all(
        one["rate_bound_rad_s"] > other["rate_bound_rad_s"] for one, other in zip(cloudy, clear, strict=True)
    )


def test_outliers_come_at_their_share_and_leave_the_other_samples_as_they_were():
    change = simulate(outliers={"share": 0.1, "sigma_mag": 0.7})["mag"] - simulate()["mag"]
    assert (change != 0).mean() == pytest.approx(0.1, abs=0.015)
    assert change[change != 0].std() == pytest.approx(0.7, rel=0.1)


def test_a_fast_clock_stamps_each_sample_late():
    definition = scenario(noise_mag=0, duration_s=20, angles="radec", noise_arcsec=1e-9)
    definition |= {"object": {"shape": "box"}, "attitude": {"rate_rad_s": 0.2}}
    right, fast = (
        lcsim.simulate(definition),
        lcsim.simulate(definition, overrides={"observation.clock_error_s": 1.5}),
    )
    assert fast["time_utc"].equals(right["time_utc"])
    assert fast[["mag", "ra_deg"]][3:].to_numpy() == pytest.approx(
        right[["mag", "ra_deg"]][:-3].to_numpy(), abs=1e-6
    )


def test_a_preset_can_be_refined_and_a_wrong_one_is_named():
    loaded = Campaign.load(
        scenario(telescope="40CM", exposure_s=0.1), overrides={"observation.telescope.read_noise_e": 9}
    )
    telescope = loaded.cells[0].plans[0].scenario.observation.telescope
    assert (telescope.aperture_m, telescope.read_noise_e) == (0.4, 9)
    with pytest.raises(InputError, match=r"observation.telescope: '50cm' is not a preset"):
        Campaign.load(scenario(telescope="50cm", exposure_s=0.1))
    with pytest.raises(InputError, match="exposure_s: is needed"):
        Campaign.load(scenario(telescope="1m"))
