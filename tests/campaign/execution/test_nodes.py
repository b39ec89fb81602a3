"""Nodes that stop answering. Real links are cut by `make faults`."""

import pickle
import socket
import time
from types import SimpleNamespace

import pytest
from ray.core.generated.common_pb2 import NodeDeathInfo

from lcsim.campaign.execution import nodes
from lcsim.campaign.execution.nodes import NodeWatch, Trouble
from lcsim.campaign.execution.pools import OnRay
from lcsim.campaign.execution.runner import _Driver
from lcsim.campaign.failures import RunError
from lcsim.campaign.store.ledger import Ledger
from tests.campaign.bench import wait_until


class Task:
    def __init__(self, sent, options=None):
        self.sent, self.own = sent, options or {}

    def options(self, **options):
        return Task(self.sent, options)

    def remote(self, *arguments):
        self.sent.append((arguments[2][0], self.own))
        return len(self.sent)


class FakeRay:
    """A head and two nodes, each a port on loopback. No task ever ends."""

    cloudpickle = pickle

    def __init__(self):
        self.ports = {
            name: socket.create_server(("127.0.0.1", 0), backlog=1000) for name in ("gcs", "a", "b")
        }
        self.numbers = {name: port.getsockname()[1] for name, port in self.ports.items()}
        self.deaths, self.sent = {}, []

    def nodes(self):
        return [
            {
                "NodeID": f"id-{name}",
                "NodeManagerHostname": name,
                "NodeManagerAddress": "127.0.0.1",
                "NodeManagerPort": self.numbers[name],
                "Resources": {"CPU": 2},
                "Alive": name not in self.deaths,
                "DeathReason": self.deaths.get(name, 0),
            }
            for name in ("a", "b")
        ]

    def get_runtime_context(self):
        return SimpleNamespace(gcs_address=f"127.0.0.1:{self.numbers['gcs']}")

    def put(self, parcel):
        return parcel

    def remote(self, **_):
        return lambda _: Task(self.sent)

    def wait(self, references, **_):
        return [], references

    def cut(self, name):
        """The port stays taken, so that no other program can get it."""
        self.ports[name].shutdown(socket.SHUT_RDWR)


@pytest.fixture
def ray(monkeypatch):
    for name, value in {
        "SILENT_AFTER_S": 0.3,
        "HEAD_LOST_AFTER_S": 0.6,
        "_CENSUS_EVERY_S": 0,
        "_ROUND_S": 0.2,
    }.items():
        monkeypatch.setattr(nodes, name, value)
    yield (made := FakeRay())
    for port in made.ports.values():
        port.close()


def settle(update, seconds=0.6):
    end = time.monotonic() + seconds
    wait_until(lambda: update() or time.monotonic() > end)


def test_a_node_falls_silent_answers_again_and_is_given_up(ray):
    watch = NodeWatch(ray, is_cluster=True)
    settle(watch.update)
    assert (watch.trouble, watch.cores) == (Trouble(), 4)
    ray.cut("b")
    wait_until(lambda: watch.update() or watch.trouble == Trouble(silent=("b",)))
    assert (watch.avoided, watch.cores) == ({"id-b"}, 2)
    ray.ports["b"].close()
    ray.ports["b"] = socket.create_server(("127.0.0.1", ray.numbers["b"]))
    wait_until(lambda: watch.update() or watch.trouble == Trouble())
    assert (watch.avoided, watch.cores) == (set(), 4)
    ray.deaths["b"] = NodeDeathInfo.UNEXPECTED_TERMINATION
    wait_until(lambda: watch.update() or watch.trouble == Trouble(lost=("b",)))
    assert (watch.avoided, watch.cores) == ({"id-b"}, 2)
    watch.close()


@pytest.mark.parametrize(
    ("reason", "lost"),
    [("AUTOSCALER_DRAIN_IDLE", ()), ("EXPECTED_TERMINATION", ()), ("AUTOSCALER_DRAIN_PREEMPTED", ("b",))],
)
def test_a_node_that_was_ended_on_purpose_is_no_trouble(ray, reason, lost):
    watch = NodeWatch(ray, is_cluster=True)
    ray.deaths["b"] = getattr(NodeDeathInfo, reason)
    wait_until(lambda: watch.update() or watch.cores == 2)
    assert watch.trouble == Trouble(lost=lost)
    watch.close()


def test_a_node_that_the_driver_could_never_reach_is_not_silent(ray):
    ray.cut("b")
    watch = NodeWatch(ray, is_cluster=True)
    settle(watch.update, 1.0)
    assert (watch.trouble, watch.cores) == (Trouble(), 4)
    watch.close()


def test_a_silent_head_ends_the_run_with_the_mend(ray):
    watch = NodeWatch(ray, is_cluster=True)
    settle(watch.update)
    ray.cut("gcs")
    with pytest.raises(RunError, match=r"has not answered .* repeat the command"):
        wait_until(watch.update)
    watch.close()


def test_what_a_silent_node_may_hold_is_sent_again_and_elsewhere(ray):
    pool = OnRay(ray, None, {}, None, 600, may_grow=True)
    driver = _Driver(SimpleNamespace(cells=[]), Ledger(["cell"], [2], None), print)
    driver._feed(pool)
    settle(pool.collect)
    assert ray.sent == [([(0, 0)], {}), ([(0, 1)], {})]
    ray.cut("b")
    wait_until(lambda: pool.collect() or pool.trouble().silent)
    driver._feed(pool)
    assert [keys for keys, _ in ray.sent[2:]] == [[(0, 0)], [(0, 1)]]
    assert all(
        options["label_selector"]["ray.io/node-id"].startswith("!in(id-b,") for _, options in ray.sent[2:]
    )
