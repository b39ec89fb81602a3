"""Fits of angles that have the Sun's and the Moon's pull, light time or refraction in them.

The two curves in the fixtures come from an independent simulator, and are of the same 150 kg object.
"""

from pathlib import Path

import numpy as np
import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.formats.curves.reader import read_lightcurve
from lcsim.formats.source import Source

FIXTURES = Path(__file__).parents[2] / "fixtures" / "joint"
pytestmark = pytest.mark.filterwarnings("ignore::lcsim.InputWarning")


def fit(name, **keys):
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    return lcsim.fit(FIXTURES / f"{name}.csv", FIXTURES / "scenario.toml", overrides=overrides)


def estimated(result):
    return result["solutions"][0]["also_estimated"]


def test_with_the_sun_and_the_moon_the_mass_is_right():
    result = fit(
        "sun-moon-150kg", dynamics__third_bodies=["Sun", "Moon"], observation__directions="geometric"
    )
    found = estimated(result)
    assert abs(np.log(found["mass_kg"] / 150)) < 3 * found["mass_sigma_rel"] < 0.06
    assert result["warnings"] == []
    assert "assumed albedo" in result["verdict"]


def test_without_them_the_verdict_names_the_angles_and_the_key():
    result = fit("sun-moon-150kg")
    assert (result["fits"], result["misfitting"]) == (False, ["angles"])
    assert result["advice"] == {"dynamics.third_bodies": ["sun", "moon"]}
    assert "third_bodies" in result["verdict"]


def test_star_referenced_angles_need_their_kind():
    right, wrong = (
        fit("astrometric", observation__directions="astrometric", dynamics__third_bodies=[]),
        fit("astrometric"),
    )
    assert right["warnings"] == []
    assert right["residual_rms_arcsec"] < 1.02 < wrong["residual_rms_arcsec"]
    assert np.linalg.norm(
        np.subtract(estimated(right)["position_km"], estimated(wrong)["position_km"])
    ) == pytest.approx(2.9, abs=0.1)
    assert (wrong["trust"], "directions" in wrong["warnings"][0]) == ("rough", True)


LOW = {
    "object": {"shape": "box"},
    "orbit": {"preset": "leo"},
    "observation": {
        "start": "2025-01-10T02:00:00Z",
        "duration_s": 120,
        "cadence_s": 2,
        "ut1_minus_utc_s": 0.4,
    },
    "attitude": {"quaternion": [0, 0, 0, 1], "rate_rad_s": [0.01, 0.02, 0.03]},
}
ORBIT_ONLY = {"kind": "joint-ukf", "model": "spin", "states": ["orbit"], "measurements": "angles"}


@pytest.mark.parametrize(
    ("angles", "kind"), [("radec", "astrometric"), ("radec", "apparent"), ("azel", "apparent")]
)
def test_a_tdm_of_ours_tells_its_kind_and_the_filter_follows_it(tmp_path, angles, kind):
    seen = {"observation.angles": angles, "observation.directions": kind}
    lcsim.simulate(LOW, tmp_path / "pass.tdm", overrides=seen)
    true = Campaign.load(LOW).scenario().truth.geometry.positions[-1] / 1e3
    scenario = LOW | {
        "estimator": ORBIT_ONLY
        | {"guess": LOW["attitude"] | {"position_sigma_km": 0.01, "velocity_sigma_km_s": 1e-5}}
    }
    result = lcsim.fit(tmp_path / "pass.tdm", scenario)
    assert np.linalg.norm(estimated(result)["position_km"] - true) < 0.005
    assert not any("directions" in each for each in result["warnings"])
    assert (
        lcsim.fit(tmp_path / "pass.tdm", scenario, overrides={"observation.directions": "geometric"})[
            "residual_rms_arcsec"
        ]
        > 1.05 * result["residual_rms_arcsec"]
    )


@pytest.mark.parametrize(
    ("lines", "kind"),
    [
        ("CORRECTION_ABERRATION_YEARLY = 0.005\nCORRECTIONS_APPLIED = YES", "apparent"),
        ("CORRECTION_ABERRATION_YEARLY = 0.005\nCORRECTIONS_APPLIED = NO", "astrometric"),
        ("COMMENT Angles are corrected for annual aberration", "apparent"),
        ("COMMENT Angles are not corrected for annual aberration", "astrometric"),
        ("", None),
    ],
)
def test_the_kind_that_a_tdm_tells(lines, kind):
    data = "".join(
        f"{key} = 2025-01-10T02:00:0{t} {t + 5}\n" for t in range(6) for key in ("ANGLE_1", "ANGLE_2", "MAG")
    )
    text = f"CCSDS_TDM_VERS = 2.0\nMETA_START\nANGLE_TYPE = RADEC\n{lines}\nMETA_STOP\nDATA_START\n{data}DATA_STOP\n"
    told = read_lightcurve(Source("pass.tdm", text.encode())).directions
    assert (told and told.kind) == kind
    assert kind != "apparent" or told.pressure_hpa == 0


def test_a_low_object_needs_ut1(tmp_path):
    lcsim.simulate(LOW, tmp_path / "pass.tdm", overrides={"observation.angles": "radec"})
    scenario = LOW | {"observation": {"start": LOW["observation"]["start"], "duration_s": 120}}
    result = lcsim.fit(
        tmp_path / "pass.tdm", scenario | {"estimator": ORBIT_ONLY | {"guess": LOW["attitude"]}}
    )
    assert any("ut1_minus_utc_s" in each for each in result["warnings"])
