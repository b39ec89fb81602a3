"""A head and worker nodes on loopback, started by the script that ships in cluster/."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import ray
import yaml

from lcsim.api.run import status
from tests.campaign.bench import ROOT, Bench, LocalCluster, assert_same, table, wait_until

NO_LOOKUPS = """
import pathlib, sys

def refuse(event, arguments):
    if event == "socket.getaddrinfo" and arguments[0] not in ("127.0.0.1", "::1", "localhost", None):
        pathlib.Path(__file__).with_name(f"looked-up-{arguments[0]}").touch()
        raise OSError("not on loopback")

sys.addaudithook(refuse)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    owner = Bench(tmp_path_factory.mktemp("cluster"))
    (owner.log / "sitecustomize.py").write_text(NO_LOOKUPS)
    owner.environment["PYTHONPATH"] = str(owner.log)
    try:
        yield LocalCluster(owner)
    finally:
        owner.close()
    assert not list(owner.home.iterdir()) and not list(owner.log.glob("looked-up-*"))


@pytest.mark.slow
def test_killing_a_worker_a_node_and_the_driver_loses_and_repeats_nothing(bench, cluster):
    trials = 300
    reference = bench.reference(trials, real=True)
    flags = ("--address", cluster.address, "--trials", trials)
    driver = bench.start(*flags, environment=cluster.environment, real=True, sleep_s=0.4, log=str(bench.log))
    wait_until(lambda: set(bench.workers().values()) == set(cluster.nodes) and bench.saved())
    orbit = (bench.folder / "orbit.tle").rename(bench.folder / "hidden")  # new workers must do without it

    worker, node = bench.workers().popitem()
    os.kill(worker, signal.SIGKILL)
    wait_until(lambda: list(bench.workers().values()).count(node) > 1)

    os.kill(node, signal.SIGKILL)
    latecomer = cluster.add_node()
    wait_until(lambda: latecomer in bench.workers().values())

    # The lost batches are made good by this driver, not by the next: the table closes up behind them.
    reached = table(bench.out)["replicate"].max() + 4
    wait_until(lambda: (table(bench.out)["replicate"] < reached).sum() == 2 * reached)
    assert driver.poll() is None
    driver.kill()
    driver.wait()
    assert status(bench.out).attrs["state"] == "unfinished"

    orbit.rename(bench.folder / "orbit.tle")
    code, said = bench.finish(bench.start(*flags, environment=cluster.environment, real=True))
    assert code == 0 and "Resuming" in said
    assert set(table(bench.out)["status"]) <= {"ok", "diverged"}
    assert table(bench.out)["trial_id"].nunique() == len(table(bench.out)) == 2 * trials
    assert_same(bench.out, reference)


def test_a_submitted_job_runs_on_the_cluster_that_it_was_sent_to(bench, cluster):
    programs = Path(sys.executable).parent
    script = ROOT / "tests" / "campaign" / "standin.py"
    trouble = f"TROUBLE={json.dumps({'log': str(bench.log)})}"
    command = ("env", trouble, sys.executable, script, "run", bench.file, "--out", bench.out)
    environment = bench.environment | cluster.environment
    job = bench.spawn(
        programs / "ray", "job", "submit", "--", *command, env=environment, stderr=subprocess.STDOUT
    )
    said, _ = job.communicate(timeout=240)
    assert job.returncode == 0 and "Ran 40 trials" in said, said
    assert set(bench.workers().values()) <= set(cluster.nodes)
    assert_same(bench.out, bench.reference())


def test_a_driver_without_the_token_is_told_so(bench, cluster):
    code, said = bench.finish(
        bench.start("--address", cluster.address, environment={"RAY_AUTH_MODE": "token"})
    )
    assert code == 2 and "token" in said and "Traceback" not in said


def test_the_launcher_config_follows_rays_schema():
    schema = json.loads((Path(ray.__file__).parent / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(yaml.safe_load((ROOT / "cluster" / "ray-aws.yaml").read_text()), schema)


def test_the_rayjob_keeps_its_ports_inside_and_asks_for_a_token():
    cluster = yaml.safe_load((ROOT / "cluster" / "rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    assert (
        cluster["authOptions"] == {"mode": "token"} and cluster["headGroupSpec"]["serviceType"] == "ClusterIP"
    )
