"""A user's estimator on Ray, with lcsim from a wheel and no file that the workers share with the driver."""

import shutil
import sys

import pandas as pd
import pytest

import lcsim
from tests.campaign.bench import ROOT, Bench, LocalCluster, assert_same

KEYS = {
    "estimator.kind": "particle_filter.py:estimate",
    "estimator.options.particles": 100,
    "output.curves": True,
}
DRIVER = f"""
import pathlib, sys, lcsim
from lcsim.campaign.execution import runner

assert "site" in pathlib.Path(lcsim.__file__).parts
if sys.argv[2] == "function":
    import particle_filter
    keys = {{"estimator.kind": lambda problem, rng, **options: particle_filter.estimate(problem, rng, **options)}}
else:
    keys = {{}}
begin = runner._run

def begin_without_the_file(*arguments):
    pathlib.Path("particle_filter.py").unlink()
    begin(*arguments)

runner._run = begin_without_the_file
lcsim.run("race.toml", "run", trials=4, overrides={KEYS} | keys, address=sys.argv[1] or None)
"""


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    lcsim.run(ROOT / "examples" / "race.toml", folder, trials=4, overrides=KEYS, in_process=True)
    return folder


@pytest.mark.parametrize(
    ("where", "form"),
    [("embedded", "file"), pytest.param("cluster", "file", marks=pytest.mark.slow), ("cluster", "function")],
)
def test_the_particle_filter_runs_unchanged(bench, reference, installed_wheel, tmp_path_factory, where, form):
    for name in ("race.toml", "particle_filter.py"):
        shutil.copy(ROOT / "examples" / name, bench.folder)
    owner, address = Bench(tmp_path_factory.mktemp("cluster")), ""
    for each in (bench, owner):
        each.environment["PYTHONPATH"] = str(installed_wheel)
    try:
        if where == "cluster":
            cluster = LocalCluster(owner, jobs=False)
            address, bench.environment = cluster.address, bench.environment | cluster.environment
        code, said = bench.finish(bench.spawn(sys.executable, "-c", DRIVER, address, form))
    finally:
        owner.close()
    assert code == 0, said
    assert_same(bench.out, reference)
    pd.testing.assert_frame_equal(
        *(
            lcsim.Run(each).curves().sort_values(["trial_id", "time_utc"], ignore_index=True)
            for each in (bench.out, reference)
        )
    )
