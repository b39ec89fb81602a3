"""A user's function as the estimator."""

import functools
import gc
import sys
import types

import numpy as np
import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.own import loading, reference
from tests.support import SPINNING_BOX, campaign
from tests.support import lcsim as command

MINE = """import lcsim
from helper import SCALE

def estimate(problem, rng, scale=1.0):
    if scale < 0:
        raise ZeroDivisionError("on purpose")
    return lcsim.Solution(quaternion=problem.guess.quaternion, rate_rad_s=SCALE * scale * problem.guess.rate_rad_s)
"""
DEFINITION = """trials = 2
object.shape = "box"
orbit.preset = "leo"
observation.duration_s = 60
[estimator]
kind = "Mine.py:estimate"
guess = { attitude_error_deg = 0, rate_error_rel = 0 }
[grid]
"estimator.options.scale" = [1, 2, -1]
"""
EXACT = {"attitude_error_deg": 0, "rate_error_rel": 0}


def as_guessed(problem, rng, **more):
    return lcsim.Solution(problem.guess.quaternion, problem.guess.rate_rad_s, **more)


def record(function, **changes):
    loaded = campaign(estimator__kind=function, estimator__guess=EXACT, **changes)
    return loaded.record(loaded.cells[0], 0)


@pytest.fixture
def folder(tmp_path):
    for name, text in (("Mine.py", MINE), ("helper.py", "SCALE = 1.0\n"), ("own.toml", DEFINITION)):
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_file_is_scored_and_its_options_are_gridded(folder):
    trials = lcsim.run(folder / "own.toml", folder / "run", in_process=True)
    assert trials["outcome"].tolist() == ["truth"] * 2 + ["wrong"] * 4
    assert trials["status"].tolist() == ["ok"] * 4 + ["error"] * 2
    assert trials.groupby("replicate")["mean_mag"].nunique().tolist() == [1, 1]
    assert trials["message"][5] == "ZeroDivisionError: on purpose"
    assert 'File "Mine.py", line 6' in trials["traceback"][5]
    assert trials["truth_in_95_set"][:4].isna().all()


def test_stored_code_runs_only_with_the_flag(folder):
    witness = folder / "imported"
    (folder / "helper.py").write_text(f"open({str(witness)!r}, 'w').close()\nSCALE = 1.0\n")
    failed = lcsim.run(folder / "own.toml", folder / "run", in_process=True)["trial_id"][5]
    for each in (witness, folder / "Mine.py", folder / "helper.py"):
        each.unlink()
    loading._module_of.cache_clear()
    for name in ("status", "summary", "report"):
        assert command(name, folder / "run").exit_code == 0
    repr(lcsim.Run(folder / "run"))
    refused = command("replay", folder / "run", failed)
    assert (refused.exit_code, "--run-code" in refused.stderr, witness.exists()) == (2, True, False)
    replayed = command("replay", folder / "run", failed, "--run-code")
    assert (replayed.exit_code, witness.exists()) == (0, True)
    assert 'raise ZeroDivisionError("on purpose")' in replayed.stdout


@pytest.mark.parametrize("name", ["Mine.py", "helper.py"])
def test_changed_code_cannot_continue_a_run(folder, name):
    lcsim.run(folder / "own.toml", folder / "run", in_process=True)
    (folder / name).write_text((folder / name).read_text().replace("1.0", "0.5"))
    with pytest.raises(lcsim.InputError, match=f"{name} has changed"):
        lcsim.run(folder / "own.toml", folder / "run", in_process=True)
    changed = lcsim.run(folder / "own.toml", folder / "other", in_process=True)
    assert changed["outcome"][2 if name == "helper.py" else 0] == "truth"


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"estimator.kind": "Mine.py:guess"}, "Mine.py has no function guess"),
        ({"estimator.kind": "Mine.py"}, 'as "mine.py:estimate"'),
        ({"estimator.kind": "absent.py:estimate"}, "Cannot read"),
        ({"estimator.kind": "no_such.package:estimate"}, "No module named 'no_such'"),
        ({"estimator.kind": "helper.py:SCALE"}, "is not a function"),
        ({"estimator.kind": "broken.py:estimate"}, "broken.py, line 2: NameError"),
        ({"estimator.options.particles": 3}, "unexpected keyword argument 'particles'"),
        ({"estimator.kind": "ukff"}, "Did you mean 'ukf'"),
    ],
)
def test_a_bad_reference_is_named_before_any_trial(folder, keys, says):
    (folder / "broken.py").write_text("\nundefined\n")
    with pytest.raises(lcsim.InputError, match=says):
        lcsim.check(folder / "own.toml", overrides=keys)


def test_an_installed_package_and_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text(MINE.replace("from helper import SCALE", "SCALE = 1"))
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lcsim.estimators]\nTheir-Filter = theirs:estimate\n")
    monkeypatch.syspath_prepend(tmp_path)
    reference.entry_points.cache_clear()
    grid = {"estimator.kind": ["theirs:estimate", "Their-Filter"]}
    definition = SPINNING_BOX | {"estimator": {"guess": EXACT}, "grid": grid, "trials": 1}
    assert lcsim.run(definition, tmp_path / "run", in_process=True)["recovered"].tolist() == [True, True]
    (tmp_path / "theirs.py").write_text(MINE)
    with pytest.raises(lcsim.InputError, match="the code of theirs:estimate has changed"):
        lcsim.run(definition, tmp_path / "run", in_process=True)
    reference.entry_points.cache_clear()
    del sys.modules["theirs"]


def notebook_function(cell_name, scale):
    scope = {"__name__": "__main__", "lcsim": lcsim, "SCALE": np.array(scale)}
    code = "def mine(told, rng):\n    return lcsim.Solution(told.guess.quaternion, SCALE * told.guess.rate_rad_s)"
    exec(compile(code, cell_name, "exec"), scope)
    return scope["mine"]


def test_a_notebooks_function_is_stored_and_known_again_in_another_cell(tmp_path):
    def run(function, trials):
        return lcsim.run(
            SPINNING_BOX,
            tmp_path,
            trials=trials,
            estimator=function,
            in_process=True,
            overrides={"estimator.guess": EXACT},
        )

    run(notebook_function("<cell 1>", 1.0), 1)
    trials = run(notebook_function("<cell 7>", 1.0), 2)
    assert trials["recovered"].tolist() == [True, True]
    loading.LIVE.clear()
    assert lcsim.replay(tmp_path, trials["trial_id"][0], run_code=True).differences == {}
    with pytest.raises(lcsim.InputError, match="the code of function:mine has changed"):
        run(notebook_function("<cell 7>", 2.0), 3)


def test_two_functions_of_one_name_can_race():
    kinds = [functools.partial(as_guessed, offset_mag=offset) for offset in (0, 1)]
    loaded = Campaign.load(SPINNING_BOX | {"estimator": {"guess": EXACT}, "grid": {"estimator.kind": kinds}})
    rows = [loaded.record(cell, 0).trial for cell in loaded.cells]
    assert [(row["estimator.kind"], row["fits"]) for row in rows] == [
        ("function:as_guessed", True),
        ("function:as_guessed-2", False),
    ]


def arrays_within(root):
    seen, waiting = {id(root)}, [root]
    while waiting:
        if isinstance(item := waiting.pop(), np.ndarray):
            yield item
            referents = [item.base]
        else:
            referents = (
                []
                if isinstance(item, type | types.ModuleType | types.FunctionType)
                else gc.get_referents(item)
            )
        waiting += [each for each in referents if id(each) not in seen]
        seen |= set(map(id, referents))


def test_the_problem_holds_nothing_of_the_truth_and_predicts_it():
    problems = []
    loaded = campaign(
        estimator__kind=lambda problem, _: problems.append(problem), object__inertia=[2.1, 3.2, 4.3]
    )
    trial = loaded.scenario()
    assert trial.estimate.solutions == ()
    (problem,), truth = problems, trial.truth
    secrets = [*truth.start.quaternion, *truth.start.rate, 4.3, truth.flux[5]]
    held = list(arrays_within(problem))
    assert len(held) > 12
    assert not any(np.isin(secrets, each).any() for each in held if each.dtype == float)
    predicted = problem.predict(truth.start.quaternion, truth.start.rate, truth.inertia)
    assert np.std((predicted - problem.mag) / problem.mag_err) == pytest.approx(1, abs=0.15)
    assert problem.predict(
        [truth.start.quaternion] * 3, truth.start.rate, truth.inertia, samples=slice(5, 9)
    )[2] == pytest.approx(predicted[5:9], abs=1e-5)


def test_spoiling_the_problem_does_not_reach_the_scorer():
    def vandal(problem, rng):
        for each in (problem.seconds, problem.mag, problem.mag_err, problem.to_sun, problem.to_observer):
            each[:] = 0
        return as_guessed(problem, rng)

    assert record(vandal).trial["outcome"] == "truth"


def test_solutions_are_ranked_by_weight_and_judged_by_their_covariance():
    def two(problem, rng):
        wrong = lcsim.Solution([0, 0, 0, 1], [0.1, 0, 0], weight=1, covariance=1e-4 * np.eye(6))
        return [wrong, as_guessed(problem, rng, weight=3, covariance=1e-4 * np.eye(6))]

    row, solutions, *_ = record(two)
    assert [(each["outcome"], each["weight"]) for each in solutions] == [("truth", 0.75), ("wrong", 0.25)]
    assert row["truth_in_95_set"]
    assert row["nees"] < 1e-6


def test_a_known_inertia_is_the_default():
    tumbler = {"object__inertia": [2, 3, 4]}
    assert record(as_guessed, **tumbler).trial["outcome"] == "wrong"
    assert record(as_guessed, **tumbler, estimator__inertia="known").trial["outcome"] == "truth"
    assert (
        record(functools.partial(as_guessed, inertia=[4, 6, 8]), **tumbler).trial["inertia_error_rel"] < 1e-12
    )


@pytest.mark.parametrize(
    ("function", "status", "says"),
    [
        (lambda *_: None, "ok", "no solution"),
        (lambda *_: (1, 2), "error", "Return a lcsim.Solution"),
        (lambda *_: lcsim.Solution([0, 0, 1], [0, 0, 1]), "error", "last axis should have 4"),
        (lambda *_: lcsim.Solution([0, 0, 0, 1], [np.nan, 0, 1]), "diverged", "not finite"),
        (lambda *_: sys.exit(3), "error", "called exit(3)"),
    ],
)
def test_whatever_comes_back_the_trial_has_its_row(function, status, says):
    row = record(function).trial
    assert (row["status"], says in row["message"], row["recovered"]) == (status, True, False)


def test_it_can_start_from_the_search_and_fit_a_file():
    scenario = {key: SPINNING_BOX[key] for key in ("object", "orbit")} | {
        "observation": {"start": "2025-01-10T02:00:00Z", "duration_s": 100}
    }
    result = lcsim.fit(
        lcsim.simulate(scenario),
        scenario | {"estimator": {"kind": as_guessed, "guess": "search", "model": "spin"}},
    )
    assert (result["trust"], result["solutions"][0]["axis_radius_95_deg"]) == ("rough", 180)
    assert "states no uncertainty" in result["verdict"]
    assert result.figure().axes
