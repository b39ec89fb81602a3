"""What a driver asks of an autoscaler, as Ray's own planners see it."""

import pickle
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from ray.autoscaler._private import resource_demand_scheduler as planner
from ray.autoscaler.v2.instance_manager.config import NodeTypeConfig
from ray.autoscaler.v2.scheduler import ResourceDemandScheduler, SchedulingRequest
from ray.autoscaler.v2.utils import ResourceRequestUtil

from lcsim.campaign.execution.pools import OnRay
from lcsim.campaign.execution.runner import _Driver
from lcsim.campaign.store.ledger import Ledger
from lcsim.cli import run

RECIPE = yaml.safe_load((Path(__file__).parents[3] / "cluster" / "ray-aws.yaml").read_text())
CORES = 32


def by_version_1(waiting, nodes):
    kinds = {"worker": {"resources": {"CPU": CORES}, "max_workers": RECIPE["max_workers"]}}
    scorer = partial(planner._default_utilization_scorer, node_availability_summary=None)
    demand = [{"CPU": 1}] * waiting
    added, _ = planner.get_nodes_for(kinds, {"worker": nodes}, "head", RECIPE["max_workers"], demand, scorer)
    return added.get("worker", 0)


def by_version_2(waiting, nodes):
    """The nodes that are up are busy, so they only lower the most that may be added."""
    most = RECIPE["max_workers"] - nodes
    request = SchedulingRequest(
        disable_launch_config_check=True,
        node_type_configs={"worker": NodeTypeConfig("worker", 0, most, resources={"CPU": CORES})},
        max_num_nodes=most,
        resource_requests=ResourceRequestUtil.group_by_count(
            [ResourceRequestUtil.make({"CPU": 1})] * waiting
        ),
    )
    return sum(launch.count for launch in ResourceDemandScheduler().schedule(request).to_launch)


def batches_waiting(trials, limit, nodes):
    """Once the driver has sent all that it will."""
    facts = {
        "Alive": True,
        "NodeManagerAddress": "127.0.0.1",
        "NodeManagerPort": 0,
        "Resources": {"CPU": CORES},
    }
    ray = SimpleNamespace(
        cloudpickle=pickle,
        put=lambda parcel: parcel,
        remote=lambda **_: lambda _: SimpleNamespace(remote=lambda *_: object()),
        nodes=lambda: [facts | {"NodeID": str(number)} for number in range(nodes)],
        get_runtime_context=lambda: SimpleNamespace(gcs_address="127.0.0.1:0"),
    )
    pool = OnRay(ray, None, {}, limit, 600, may_grow=True)
    _Driver(SimpleNamespace(cells=[]), Ledger(["cell"], [trials], None), print)._feed(pool)
    return max(len(pool.flights) - CORES * nodes, 0)


@pytest.mark.parametrize("nodes_launched", [by_version_1, by_version_2])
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
def test_demand_is_what_the_work_can_use_at_once_and_within_the_limit(
    nodes_launched, trials, limit, nodes, launched
):
    assert nodes_launched(batches_waiting(trials, limit, nodes), nodes) == launched


@pytest.mark.parametrize("address", [["--address", "n1:20001"], ["--address=n1:20001"]])
def test_the_hint_in_a_slurm_job_leaves_out_its_address(monkeypatch, address):
    monkeypatch.setattr("sys.argv", ["lcsim", "run", "a.toml", *address, "--out", "b"])
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    assert "n1:20001" in run._how_to_resume()
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    assert run._how_to_resume().endswith("\n  lcsim run a.toml --out b")
