"""What a driver asks of an autoscaler, as Ray's own planner sees it."""

import pickle
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from ray.autoscaler._private import resource_demand_scheduler as planner

from lcsim.campaign.execution.pools import OnRay
from lcsim.campaign.execution.runner import _Driver
from lcsim.campaign.store.ledger import Ledger
from lcsim.cli import run

RECIPE = yaml.safe_load((Path(__file__).parents[3] / "cluster" / "ray-aws.yaml").read_text())
CORES = 32


def nodes_launched(trials, limit, nodes=0):
    """In one round, beside those that are up already."""
    ray = SimpleNamespace(
        cloudpickle=pickle,
        put=lambda parcel: parcel,
        remote=lambda **_: lambda _: SimpleNamespace(remote=lambda *_: object()),
        cluster_resources=lambda: {"CPU": CORES * nodes},
    )
    pool = OnRay(ray, None, {}, limit, 600, may_grow=True)
    _Driver(SimpleNamespace(cells=[]), Ledger(["cell"], [trials], None), print)._feed(pool)
    waiting = [{"CPU": 1}] * max(len(pool.flights) - CORES * nodes, 0)
    kinds = {"worker": {"resources": {"CPU": CORES}, "max_workers": RECIPE["max_workers"]}}
    scorer = partial(planner._default_utilization_scorer, node_availability_summary=None)
    added, _ = planner.get_nodes_for(kinds, {"worker": nodes}, "head", RECIPE["max_workers"], waiting, scorer)
    return added.get("worker", 0)


@pytest.mark.parametrize(
    ("trials", "limit", "nodes", "launched"),
    [
        (100_000, None, 0, 16),
        (100_000, None, 1, 15),
        (100_000, 32, 0, 1),
        (100_000, 32, 1, 0),
        (100_000, 96, 1, 2),
        (300, None, 0, 1),
        (300, None, 1, 0),
    ],
)
def test_demand_is_what_the_work_can_use_at_once_and_within_the_limit(trials, limit, nodes, launched):
    assert nodes_launched(trials, limit, nodes) == launched


@pytest.mark.parametrize("address", [["--address", "n1:20001"], ["--address=n1:20001"]])
def test_the_hint_in_a_slurm_job_leaves_out_its_address(monkeypatch, address):
    monkeypatch.setattr("sys.argv", ["lcsim", "run", "a.toml", *address, "--out", "b"])
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    assert "n1:20001" in run._how_to_resume()
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    assert run._how_to_resume().endswith("\n  lcsim run a.toml --out b")
