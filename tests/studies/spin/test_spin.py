"""`lcsim spin`, from files to words."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.cli import app
from lcsim.errors import InputError
from lcsim.estimators.gaps import BETWEEN_PASSES
from lcsim.estimators.pipeline.proposals.periods import Limits
from lcsim.formats.source import Source
from lcsim.studies.spin.coming_passes import disagreement
from lcsim.studies.spin.observed import ObservedPasses
from lcsim.studies.spin.spinning import ObservedSpin
from lcsim.world.earth.frames import ECLIPTIC_TO_GCRS
from lcsim.world.sphere import separation
from tests.spinning import LEO, Spinner, leo_geometry
from tests.support import VANGUARD_TLE

pytestmark = pytest.mark.usefixtures("one_thread")
BODY = Spinner(11, 19.4)
SCENARIO = LEO | {"orbit": LEO["orbit"] | {"epoch": "2025-01-01T00:00:00Z"}}


def written(table, path):
    table.to_csv(path, index=False)
    return path


def check_the_best(found):
    best = found["solutions"][0]
    assert BODY.error_deg(best["axis_ra_deg"], best["axis_dec_deg"]) < 5 < best["axis_radius_95_deg"] < 20
    assert best["spin_period_s"] == pytest.approx(BODY.period_s, rel=3e-4)


def test_a_file_for_each_pass_in_any_order(tmp_path):
    geometry = leo_geometry(4, 11)
    parts = BODY.table(geometry).groupby(BETWEEN_PASSES.numbers(geometry.track.seconds))
    paths = [written(part, tmp_path / f"{number}.csv") for number, part in parts]
    found = lcsim.spin(paths[::-1], SCENARIO, plot=tmp_path / "spin.png")
    check_the_best(found)
    assert found["determined"]
    assert [each["file"] for each in found["passes"]] == list(map(str, paths))
    assert all(0.04 < each["residual_rms_mag"] < 0.1 for each in found["passes"])
    assert not found["coming_passes"] and (tmp_path / "spin.png").stat().st_size > 10_000


@pytest.mark.parametrize("without", [["seconds"], ["range_km", "time_utc"]])
def test_a_curve_with_its_own_geometry_needs_no_scenario(tmp_path, without):
    table = BODY.table(leo_geometry(4, 11), vectors=True).assign(seconds=leo_geometry(4, 11).track.seconds)
    path = written(table.drop(columns=without), tmp_path / "own.csv")
    found = json.loads(CliRunner().invoke(app, ["spin", str(path), "--json"]).stdout)
    check_the_best(found)
    assert any("no range" in note for note in found["notes"]) == ("range_km" in without)


def test_fit_takes_a_curves_own_geometry_too(tmp_path):
    scenario = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "observation": {"duration_s": 120}}
    trial, table = (
        Campaign.load(scenario).scenario(),
        lcsim.simulate(scenario)[["time_utc", "mag", "mag_err"]],
    )
    table[[f"{whose}_{axis}" for whose in ("sun", "observer") for axis in "xyz"]] = (
        trial.truth.geometry.directions
    )
    path = written(table, tmp_path / "own.csv")
    found = lcsim.fit(path, {"object": {"shape": "box"}}, plot=tmp_path / "fit.png")
    assert found["solutions"][0]["speed_rad_s"] == pytest.approx(0.2, rel=0.01)
    with pytest.raises(InputError, match="needs one even if the curve has its own geometry"):
        lcsim.fit(path, {"object": {"shape": "box"}, "estimator": {"kind": "joint-ukf"}})


def test_one_pass_says_which_coming_passes_would_help(tmp_path, monkeypatch):
    geometry = leo_geometry(1, 11)
    path = written(BODY.table(geometry), tmp_path / "one.csv")
    spin = ObservedSpin.find(Campaign.load(SCENARIO).scenario(), [Source.read(path)], Limits())
    coming = spin.description["coming_passes"]
    assert len(coming) == 3 and all(each["start_utc"] > spin.description["epoch_utc"] for each in coming)
    again = np.degrees(disagreement(geometry, spin.finding.regions, spin.finding.passes))
    assert coming[0]["disagreement_deg"] >= coming[2]["disagreement_deg"] > again
    monkeypatch.setattr(ObservedSpin, "find", lambda *_: spin)
    monkeypatch.chdir(tmp_path)
    printed = CliRunner().invoke(app, ["spin", "one.csv"]).stdout
    assert (
        "undetermined" in printed
        and coming[0]["start_utc"][:19] in printed
        and (tmp_path / "one-spin.png").exists()
    )


def test_each_pass_of_one_file_takes_its_nearest_tle(tmp_path):
    def dated(day):
        first, second = VANGUARD_TLE.replace("00179.78495062", f"00{day}.78495062").splitlines()[-2:]
        return f"{first[:68]}{sum(int(c) if c.isdigit() else c == '-' for c in first[:68]) % 10}\n{second}\n"

    (tmp_path / "history.tle").write_text(dated(179) + dated(199))
    days = np.concatenate([51722.8 + day + np.arange(300) / 86400 for day in (0, 20)])
    source = Source.read(written(pd.DataFrame({"mjd": days, "mag": 9.0}), tmp_path / "two.csv"))
    campaign = Campaign.load({"orbit": {"file": str(tmp_path / "history.tle")}, "site": LEO["site"]})
    with pytest.warns(lcsim.InputWarning, match="below the horizon"):
        first, second = ObservedPasses.read(campaign.scenario().plan.scenario, campaign.files, [source]).each
    assert second.view.orbit.epoch - first.view.orbit.epoch == pytest.approx(20 * 86400)


def test_bad_input_names_its_mend(tmp_path):
    table = BODY.table(leo_geometry(1), vectors=True)
    path = written(table, tmp_path / "curve.csv")
    with pytest.raises(InputError, match="No period lies between 30 s and 20 s"):
        lcsim.spin(path, min_period_s=30, max_period_s=20)
    with pytest.raises(InputError, match="given twice"):
        lcsim.spin([path, path])
    with pytest.raises(InputError, match="have 20 samples in full sunlight"):
        lcsim.spin(written(table[:20], tmp_path / "short.csv"))
    with pytest.raises(InputError, match=r"Add \[site\]"):
        lcsim.spin(written(table[["time_utc", "mag"]], tmp_path / "bare.csv"))
    with pytest.raises(InputError, match="lacks the Sun's or the observer's vector at"):
        lcsim.spin(written(table.assign(sun_x=table["sun_x"].mask(table.index == 7)), tmp_path / "hole.csv"))
    with pytest.raises(InputError, match="Use `lcsim spin`"):
        lcsim.fit(path, {"estimator": {"kind": "spin-axis"}})


@pytest.mark.parametrize(
    ("name", "hours", "poles"),
    [
        ("43_ariadne", 5.761981, [(253, -17), (70, -15)]),
        ("216_kleopatra", 5.385283, [(72, 21), (236, 37)]),
        ("9_metis", 5.079176, [(180, 21), (359, 9)]),
    ],
)
def test_asteroids_give_the_poles_and_periods_of_convex_inversion(real_data, name, hours, poles):
    period = 3600 * hours
    found = lcsim.spin(
        real_data / "asteroids" / f"{name}.lc", min_period_s=period - 2, max_period_s=period + 2
    )

    def vectors(degrees):
        longitude, latitude = np.radians(degrees).T
        return (
            np.array([np.cos(longitude), np.sin(longitude), np.tan(latitude)]).T * np.cos(latitude)[:, None]
        )

    axes = vectors([(each["axis_ra_deg"], each["axis_dec_deg"]) for each in found["solutions"][:2]])
    assert np.degrees(separation(axes @ ECLIPTIC_TO_GCRS, vectors(poles)[:, None])).min(axis=1).max() < 5
    assert found["solutions"][0]["spin_period_s"] == pytest.approx(period, abs=0.05)


def test_one_pass_of_topex_gives_its_period_and_no_axis(real_data):
    found = lcsim.spin(next((real_data / "lightcurves").glob("result_22076*")))
    assert not found["determined"] and found["solutions"][0]["spin_period_s"] == pytest.approx(
        9.485, rel=0.005
    )
