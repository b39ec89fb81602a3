"""The score card, from estimators whose errors and claims are set by hand."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from tests import support

SCENARIO = {
    "object": {"shape": "box"},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 30, "cadence_s": 1},
    "attitude": {"quaternion": [0, 0, 0, 1], "rate_rad_s": [0, 0, 0.2]},
    "scoring": {"attitude_tolerance_deg": 10, "rate_tolerance_rel": 0.03},
}


def claim(error_deg, radius_deg=None, speed=0.2, speed_sigma=1e-6, **others):
    """A spin whose axis is so far from the true one, with that 95% radius."""
    sigma = None if radius_deg is None else np.radians(radius_deg) / np.sqrt(-2 * np.log(0.05))
    covariance = sigma and np.diag([sigma**2] * 3 + [1e-14, 1e-14, speed_sigma**2])
    attitude = Rotation.from_rotvec([error_deg, 0, 0], degrees=True).as_quat()
    return lcsim.Solution(attitude, [0, 0, speed], covariance=covariance, **others)


def row_of(answers, **changes):
    definition = SCENARIO | changes | {"estimator": {"kind": lambda problem, rng: answers}}
    return support.rows(Campaign.load(definition), 1)[0]


@pytest.mark.parametrize(
    ("answers", "grade", "sure"),
    [
        (claim(9, 12), "right", True),
        (claim(9, 2), "right", True),
        (claim(9, 40), "right", False),
        (claim(15, 18), "unsure", True),
        (claim(15, 12), "outside", True),
        (claim(21, 19), "sure_yet_wrong", True),
        (claim(30, 40), "unsure", False),
        (claim(50, 40), "outside", False),
        (claim(50, 5, converged=False), "outside", False),
        (claim(50), "sure_yet_wrong", True),
        (claim(50, converged=False), "unsure", False),
        (claim(1, 5, speed=0.4), "sure_yet_wrong", True),
        (claim(1, 5, speed=0.21, speed_sigma=0.01), "unsure", False),
        ([claim(90, 5, weight=0.9), claim(2, 5, weight=0.1)], "unsure", False),
        ([claim(90, 5, weight=0.97), claim(2, 5, weight=0.03)], "sure_yet_wrong", True),
        ([claim(90, 5, weight=0.6), claim(92, 5, weight=0.4)], "sure_yet_wrong", True),
        ([claim(1, 5, speed=0.4, weight=0.6), claim(1, 5, weight=0.4)], "unsure", False),
        (claim(0, 5, speed=0), "unsure", False),
        (None, "unsure", False),
        (claim(0, speed=np.nan), "failed", False),
        ("no solution at all", "failed", False),
    ],
)
def test_each_kind_of_answer_gets_its_grade(answers, grade, sure):
    row = row_of(answers)
    assert (row["grade"], row["sure"], row["sure_yet_wrong"]) == (grade, sure, grade == "sure_yet_wrong")


def test_the_figures_behind_a_grade():
    row = row_of(claim(12, 12, speed=0.25))
    figures = [
        row[name] for name in ("momentum_error_deg", "region_radius_deg", "region_level", "period_error_rel")
    ]
    assert figures == pytest.approx([12, 12, 0.95, 0.2], rel=1e-3)
    caps = row_of([claim(0, 30), claim(5, 10), claim(120, 40)])["region_radius_deg"]
    assert 1 - np.cos(np.radians(caps)) == pytest.approx(2 - np.cos(np.radians([30, 40])).sum(), rel=1e-3)


def test_any_sure_spin_of_a_steered_body_is_wrong():
    for law in ("nadir", "sun"):
        assert row_of(claim(0, 5), attitude={"pointing": law})["grade"] == "sure_yet_wrong"
        assert row_of(None, attitude={"pointing": law})["grade"] == "unsure"


def test_a_tumblers_radius_is_the_spread_of_its_momentum():
    """Against draws from the whole covariance, whose inertia trades against its rate."""
    changes = {"estimator__kind": "least-squares", "estimator__model": "tumble", "object__inertia": [2, 3, 4]}
    loaded = support.campaign(**changes, estimator__guess__inertia_error_rel=0.01)
    (solution,) = loaded.scenario().estimate.solutions
    steps = np.random.default_rng(0).multivariate_normal(
        0 * solution.covariance[0], solution.covariance, 3000
    )
    states = [solution.unknowns.apply(solution.state, step) for step in steps]
    axes = support.unit(
        np.array([Rotation.from_quat(s.quaternion).apply(s.inertia @ s.rate) for s in states])
    )
    longest = np.degrees(np.sqrt(5.991 * np.linalg.eigvalsh(np.cov(axes.T))[-1]))
    assert support.rows(loaded, 1)[0]["region_radius_deg"] == pytest.approx(longest, rel=0.05)


def scattered(problem, rng, understated=1):
    """Its axis is off by a Gaussian of 9° on each axis, which it states `understated` times too small."""
    error = Rotation.from_rotvec([*rng.normal(0, 9, 2), 0], degrees=True)
    covariance = np.diag([np.radians(9 / understated) ** 2] * 3 + [1e-14] * 3)
    return lcsim.Solution(error.as_quat(), [0, 0, 0.2], covariance=covariance)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    grid = {"estimator.options.understated": [1, 3]}
    definition = SCENARIO | {"estimator": {"kind": scattered}, "grid": grid, "trials": 400}
    lcsim.run(definition, folder := tmp_path_factory.mktemp("card") / "run", in_process=True)
    return folder


def test_the_shares_are_those_of_the_gaussian(run):
    def within(degrees):
        return 1 - np.exp(-((degrees / 9) ** 2) / 2)

    radius, (honest, cocksure) = 9 * np.sqrt(5.991), lcsim.score_card(run).to_dict("records")
    expected = [
        (honest, {"right": within(10), "outside": 0.05, "sure_yet_wrong": 0, "region_holds": 0.95}),
        (
            cocksure,
            {"unsure": 0, "sure_yet_wrong": 1 - within(20), "region_holds": within(radius / 3), "sure": 1},
        ),
    ]
    for row, shares in expected:
        for name, share in shares.items():
            assert row[name] == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / 400))
        assert sum(row[name] for name in ("right", "unsure", "outside", "sure_yet_wrong")) == pytest.approx(1)
    assert (honest["region_radius_deg"], cocksure["region_radius_deg"]) == pytest.approx((radius, radius / 3))
    assert 0 < honest["cpu_s"] <= honest["cpu_p95_s"]


def test_the_plot_shows_stated_against_real_confidence(run):
    charts = [figure for figure in lcsim.Run(run).figures() if "real confidence" in figure.get_label()]
    (stated, honest), (_, cocksure) = (figure.axes[0].lines[0].get_data() for figure in charts)
    np.testing.assert_allclose(honest, stated, atol=8)
    np.testing.assert_allclose(cocksure, 100 * (1 - (1 - stated / 100) ** (1 / 9)), atol=8)


def test_the_summary_and_the_report_lead_with_sure_yet_wrong(run):
    share = lcsim.summary(run, by=[])["sure_yet_wrong"][0]
    sentence = f"The estimator was sure yet wrong in {share:.0%} of trials"
    assert share > 0.02 and sentence in "".join(support.lcsim("summary", run).stdout.splitlines()[:3])
    page = Path(lcsim.report(run)).read_text("utf-8")
    assert sentence in page.partition('id="finding"')[2].partition("</p>")[0] and 'id="score-card"' in page


def test_a_small_share_is_given_but_is_no_headline(tmp_path):
    lcsim.run(SCENARIO, tmp_path, estimator=scattered, trials=20, in_process=True)
    printed = support.lcsim("summary", tmp_path).stdout
    assert "sure yet wrong" in printed and "was sure yet wrong in" not in printed


def test_the_command_prints_draws_and_exports(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = support.lcsim("score-card", run).stdout
    card = lcsim.score_card(run)
    assert f"{card['right'][0]:.0%}" in printed and (tmp_path / "run-score-card.png").stat().st_size > 10_000
    cells = json.loads(support.lcsim("score-card", run, "--json").stdout)["cells"]
    assert [cell["sure_yet_wrong"] for cell in cells] == card["sure_yet_wrong"].tolist()
    assert "| 100% (99-100) |" in support.lcsim("score-card", run, "--format", "markdown").stdout


def test_a_run_without_grades_says_why(tmp_path):
    old = shutil.copytree(Path(__file__).parents[1] / "fixtures" / "run-format-1", tmp_path / "old")
    with pytest.raises(lcsim.InputError, match="a release that gave no grades"):
        lcsim.score_card(old)
    lcsim.run(
        SCENARIO | {"scoring": {}, "output": {"curves": True}}, tmp_path / "curves", trials=1, in_process=True
    )
    with pytest.raises(lcsim.InputError, match="has no estimator"):
        lcsim.score_card(tmp_path / "curves")


def test_a_kind_takes_the_place_of_the_estimators_of_wide():
    loaded = Campaign.load("wide", overrides={"estimator.kind": scattered})
    assert list(loaded.axes) == ["stratum"] and len(loaded.cells) == 8
    assert all(cell.plans[0].estimator.is_users for cell in loaded.cells)


@pytest.mark.parametrize(("name", "own_files"), [("wide", set()), ("survey", {"made-up-stages.tle"})])
def test_a_bundled_campaign_takes_an_estimator_from_the_current_folder(
    name, own_files, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("from helper import estimate\n")
    Path("helper.py").write_text("def estimate(problem, rng):\n    return None\n")
    loaded = Campaign.load(name, overrides={"estimator.kind": "mine.py:estimate"})
    assert loaded.files.keys() == {"mine.py", "helper.py"} | own_files
