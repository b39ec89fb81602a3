"""`fit` with a body that does not fit as given, and with several files."""

import json
import tomllib
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.errors import InputError
from tests import support
from tests.estimators.pipeline.test_rough_solvers import HINGED

SCENARIO = """
[object]
shape = "box"
[orbit]
epoch = 2025-01-01T00:00:00Z
elements = { semi_major_axis_km = 7714, inclination_deg = 66 }
[site]
latitude_deg = 45
longitude_deg = 10
"""
GIVEN = tomllib.loads(SCENARIO)
MOTION = {"quaternion": [0.1, 0.5, -0.3, 0.8], "rate_rad_s": [0.1, -0.12, 0.2]}
REAL = GIVEN | {
    "object": {"shape": {"kind": "box", "size_m": [4.3, 1.15, 2.2]}, "finishes": {}},
    "observation": {"duration_s": 400, "cadence_s": 1, "noise_mag": 0.03},
    "attitude": MOTION,
}
REFINING = {"estimator": {"kind": "search", "model": "spin", "refine": "all"}}


def axis_error_deg(solution):
    true = support.unit(Rotation.from_quat(MOTION["quaternion"]).apply(MOTION["rate_rad_s"]))
    ra, dec = np.radians([solution["axis_ra_deg"], solution["axis_dec_deg"]])
    return np.degrees(np.arccos(true @ [np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rough")
    (folder / "given.toml").write_text(SCENARIO)
    lcsim.simulate(REAL)[["time_utc", "mag", "mag_err"]].to_csv(folder / "curve.csv", index=False)
    return folder


def test_it_refines_by_itself_and_prints_a_body_that_gives_the_curve_again(folder):
    printed = support.lcsim(
        "fit", folder / "curve.csv", "--scenario", folder / "given.toml", "--plot", folder / "fit.png"
    ).stdout
    assert "The body was refined" in printed
    result = lcsim.fit(folder / "curve.csv", GIVEN, overrides=REFINING)
    best = result["solutions"][0]
    assert axis_error_deg(best) < best["axis_radius_95_deg"] < 10
    assert tomllib.loads(printed[printed.index("[object]") :])["object"].keys() == best["body"].keys()
    again = {
        "object": best["body"],
        "attitude": {key: best[key] for key in MOTION},
        "observation": {"file": str(folder / "curve.csv")},
    }
    left = lcsim.simulate(GIVEN | again)["mag_true"] - lcsim.simulate(REAL)["mag"]
    assert np.sqrt(np.mean(left**2)) == pytest.approx(result["residual_rms_mag"], rel=0.02)
    assert result["residual_rms_mag"] < 0.04


def test_a_scenario_with_its_own_estimator_is_advised_to_refine(folder):
    result = lcsim.fit(folder / "curve.csv", GIVEN, overrides={"estimator.model": "spin"})
    assert (result["trust"], result["advice"]) == ("none", {"estimator.refine": "all"})


def test_several_files_share_a_motion_and_keep_their_own_zero_points(folder):
    table = lcsim.simulate(REAL)
    for name, part, zero_point in (("early", table[:250], 20.0), ("late", table[250:], 23.0)):
        flux = 10 ** (0.4 * (zero_point - part["mag"]))
        part[["time_utc"]].assign(flux=flux, flux_err=0.028 * flux).to_csv(
            folder / f"{name}.csv", index=False
        )
    settings = "--set", "estimator.refine=all", "--set", "estimator.model=spin"
    printed = support.lcsim(
        "fit",
        folder / "late.csv",
        folder / "early.csv",
        "--scenario",
        folder / "given.toml",
        *settings,
        "--json",
    )
    result = json.loads(printed.stdout)
    assert (result["samples"], result["zero_points_mag"]) == (401, [pytest.approx(3, abs=0.05), 0])
    assert axis_error_deg(result["solutions"][0]) < 5


def test_files_from_two_sites_settle_what_one_cannot(tmp_path):
    window = {"start": datetime(2025, 1, 10, 4, tzinfo=UTC), "duration_s": 100}
    orbit = {"epoch": window["start"], "elements": {"semi_major_axis_km": 42_164, "mean_anomaly_deg": 75}}
    body, paths = {"object": {"shape": "box"}, "orbit": orbit}, []
    for latitude, longitude in ((37, -122), (-30, -70)):
        site = {"latitude_deg": latitude, "longitude_deg": longitude}
        paths.append(tmp_path / f"{latitude}.tdm")
        lcsim.simulate(
            body | {"site": site, "observation": window, "attitude": MOTION, "seed": latitude % 7}, paths[-1]
        )
    assert [lcsim.fit(some, body)["trust"] for some in (paths[:1], paths)] == ["ambiguous", "good"]


def test_a_file_given_twice_is_refused(folder):
    with pytest.raises(InputError, match="twice"):
        lcsim.fit([folder / "curve.csv"] * 2, GIVEN)


def test_the_real_topex_pass_fits_and_is_not_called_good(real_data):
    (curve,) = real_data.glob("lightcurves/result_22076_*.phV")
    bus, panel = HINGED["parts"]
    shape = {"parts": [bus, panel | {"position_m": [0, 6.5, 0], "hinge": {"axis": [0, 1, 0]}}]}
    result = lcsim.fit(curve, {"object": {"shape": shape}} | REFINING)
    assert (result["trust"], result["residual_rms_mag"] < 0.35) == ("rough", True)
    assert result["solutions"][0]["spin_period_s"] == pytest.approx(9.485, abs=0.03)
    assert "more than are listed" in result["verdict"]


def test_a_refined_fit_can_start_a_drag_forecast(folder):
    result = lcsim.fit(folder / "curve.csv", GIVEN, overrides=REFINING)
    low = GIVEN | {"orbit": {"preset": "leo"}, "drag": {"orbits": 0.1}}
    assert lcsim.drag(low, fit=result).summary["drag_sigma_unscented_rel"] > 0
