"""Draws, a metric and a threshold give the same rows wherever they run, and after a killed driver."""

import shutil
import sys

import pytest

import lcsim
from tests.campaign.bench import Bench, LocalCluster, assert_same, wait_until

TRIALS = 72
DEFINITION = """
object.shape = "box"
orbit.preset = "leo"
observation.duration_s = 60
estimator = { kind = "ukf", guess = { rate_error_rel = 0.01 } }
grid."observation.cadence_s" = [1, 2]
draws.file = "draws.csv"
scoring.metrics = "mine.py:measure"
threshold = { key = "estimator.guess.attitude_error_deg", range = [0, 120], rate = "close" }
"""
MINE = """
import os, time

def measure(trial):
    time.sleep(float(os.environ.get("PAUSE_S", 0)))
    return {"close": (trial.row.get("attitude_error_deg") or 99) < 8, "peak_mag": trial.curve["mag"].min()}
"""
FILES = {
    "campaign.toml": DEFINITION,
    "mine.py": MINE,
    "draws.csv": "attitude.spin_period_s\n" + "".join(f"{20 + row / 3}\n" for row in range(TRIALS)),
}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    assert len(lcsim.run(folder / "campaign.toml", folder / "run", in_process=True)) == 2 * TRIALS
    return folder / "run"


def start(bench, reference, *flags, **environment):
    for name in FILES:
        shutil.copy(reference.parent / name, bench.folder)
    command = sys.executable, "-m", "lcsim", "run", "campaign.toml", "--out", "run", *flags
    return bench.spawn(*command, env=bench.environment | environment)


@pytest.mark.slow
def test_on_embedded_ray_after_a_killed_driver(bench, reference):
    driver = start(bench, reference, "--in-process", PAUSE_S="0.3")
    wait_until(lambda: bench.saved() > 50)
    driver.kill()
    driver.wait()
    assert bench.saved() < 2 * TRIALS
    code, said = bench.finish(start(bench, reference, "--workers", 2))
    assert code == 0, said
    assert_same(bench.out, reference)


@pytest.mark.parametrize("where", [pytest.param("embedded", marks=pytest.mark.slow), "cluster"])
def test_on_ray(bench, reference, tmp_path_factory, where):
    owner, flags, environment = Bench(tmp_path_factory.mktemp("cluster")), (), {}
    try:
        if where == "cluster":
            cluster = LocalCluster(owner, jobs=False)
            flags, environment = ("--address", cluster.address), cluster.environment
        code, said = bench.finish(start(bench, reference, *flags, **environment))
    finally:
        owner.close()
    assert code == 0, said
    assert_same(bench.out, reference)
