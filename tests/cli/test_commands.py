import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.support import lcsim


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_check_run_and_summary_follow_one_another(tmp_path):
    assert lcsim("init").exit_code == 0
    assert json.loads(lcsim("check", "campaign.toml", "--json").stdout) | {"cpu_s": 0} == {
        "name": "my-campaign",
        "cells": 4,
        "trials": 400,
        "cpu_s": 0,
    }
    assert (
        lcsim(
            "run", "campaign.toml", "--out", "out", "--trials", 3, "--in-process", "--set", "seed=7"
        ).exit_code
        == 0
    )
    trials = pd.read_parquet("out/trials")
    fixed = {
        "trial_id",
        "status",
        "message",
        "converged",
        "fits",
        "outcome",
        "recovered",
        "attitude_error_deg",
    }
    fixed |= {"rate_error_rel", "nees", "samples", "cpu_s", "orbit", "attitude.rate_deg_s.magnitude"}
    assert fixed <= set(trials)
    assert trials["trial_id"].nunique() == len(trials) == 12
    assert set(pd.read_parquet("out/solutions")["trial_id"]) == set(trials["trial_id"])
    assert len(json.loads(lcsim("summary", "out", "--json").stdout)["cells"]) == 4


def test_init_copies_a_bundled_campaign_with_its_files_and_never_overwrites(tmp_path):
    assert lcsim("init", "mine/q.toml", "--like", "quickstart").exit_code == 0
    assert lcsim("check", "mine/q.toml", "--no-timing").stdout.startswith("quickstart is valid")
    (tmp_path / "mine/q.toml").write_text("precious")
    assert lcsim("init", "mine/q.toml").exit_code == 2
    assert (tmp_path / "mine/q.toml").read_text() == "precious"


def test_list_names_the_bundled_campaigns():
    assert {"quickstart", "rush-ukf", "blind-search"} <= {
        each["name"] for each in json.loads(lcsim("list", "--json").stdout)
    }
    assert "quickstart" in lcsim("list").stdout


def test_simulate_writes_the_promised_columns_and_no_infinity(tmp_path):
    (tmp_path / "s.toml").write_text('[object]\nshape = "plate"\n[orbit]\npreset = "geo"\n')
    assert lcsim("simulate", "s.toml", "--out", "curve.csv").exit_code == 0
    table = pd.read_csv("curve.csv")
    assert list(table)[:7] == [
        "time_utc",
        "mag",
        "mag_true",
        "range_km",
        "phase_deg",
        "azimuth_deg",
        "elevation_deg",
    ]
    assert 0 < table["mag"].count() < len(table) == 601
    assert "inf" not in (tmp_path / "curve.csv").read_text()


def test_shape_prints_and_draws(tmp_path):
    assert "4 rotations" in lcsim("shape", "box-wing").stdout
    assert (tmp_path / "box-wing-shape.png").read_bytes().startswith(b"\x89PNG")
    facts = json.loads(lcsim("shape", "box", "--json", "--set", "object.shape.size_m=[1, 2, 3]").stdout)
    assert (facts["surface_area_m2"], facts["projected_area_m2"]["mean"]) == pytest.approx(
        (22, 22 / 4), rel=2e-3
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "quickstrat"], "Did you mean 'quickstart'"),
        (["check", "absent.toml"], "no file absent.toml"),
        (["check", "broken.toml"], "line 2"),
        (["check", "quickstart", "--set", "trials"], "key=value"),
        (["simulate", "empty.toml", "--out", "a.csv"], "is missing"),
        (["summary", "."], "not a run directory"),
        (["period", "empty.toml"], "empty.toml"),
        (["fit", "absent.csv", "--scenario", "empty.toml"], "absent.csv"),
        (["shape", "bux"], "Did you mean 'box'"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, arguments, message):
    (tmp_path / "broken.toml").write_text("seed = 1\ntrials = \n")
    (tmp_path / "empty.toml").write_text("")
    result = lcsim(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.count("\n") == 1
    assert message in result.stderr


@pytest.mark.parametrize(
    ("code", "banned"),
    [
        ("import lcsim.cli", ["numpy", "pydantic"]),
        (
            "from lcsim.campaign.definition.campaign import Campaign; Campaign.load('blind-search')",
            ["numba", "scipy", "pandas", "ray"],
        ),
    ],
)
def test_help_and_validation_import_nothing_slow(code, banned):
    script = f"{code}\nimport sys\nprint([name for name in {banned} if name in sys.modules])"
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.strip()
        == "[]"
    )
