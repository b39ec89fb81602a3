"""What goes wrong. Each function runs the campaign to its end on a fresh cluster."""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

from lcsim.campaign.store.lease import RENEW_EVERY_S
from verification.faults.cluster import TRIAL_S, Cluster
from verification.faults.pace import Pace


def _none(cluster: Cluster) -> None:
    cluster.begin(on=cluster.head)
    cluster.await_end()


def _cut_for_good(cluster: Cluster) -> None:
    cluster.begin(on=cluster.head)
    cluster.two.link.is_cut = True
    for state in ("silent", "given up"):
        cluster.await_words(f"Node two is {state}")
        time.sleep(1.5 * RENEW_EVERY_S)
        cluster.head.run(sys.executable, "-m", "lcsim", "status", "run")
        if f"two {state}" not in cluster.head.read("log"):
            raise AssertionError(f"`lcsim status` does not say that the node is {state}.")
    cluster.await_end()


def _cut_and_restored(cluster: Cluster) -> None:
    cluster.begin(on=cluster.head)
    cluster.two.link.is_cut = True
    time.sleep(15)
    cluster.two.link.is_cut = False
    cluster.await_words("Node two answers again")
    cluster.await_end()
    if not (cluster.finished_s(cluster.two) > 15).any():
        raise AssertionError("The node got no work once it was back.")


def _poor_link(cluster: Cluster) -> None:
    cluster.begin(on=cluster.head)
    cluster.two.link.delay_s, cluster.two.link.loss = 0.1, 0.01
    cluster.await_end()


def _slow_node(cluster: Cluster) -> None:
    cluster.begin(on=cluster.head)
    (cluster.two.home / "slower").write_text(str(30 * TRIAL_S))
    (cluster.two.home / "slower").replace(cluster.two.home / "trial_s")
    cluster.await_end()


def _head_cut_from_the_driver(cluster: Cluster) -> None:
    cluster.begin(on=cluster.one)
    cluster.head.link.is_cut = True
    if cluster.await_end() != 1:
        raise AssertionError("The driver did not end with exit code 1.")
    cluster.await_words("Ray's head, head, has not answered")
    time.sleep(cluster.struck + 80 - time.monotonic())  # by then the head has given up both nodes
    cluster.head.link.is_cut = False
    cluster.start_nodes()
    cluster.resume()
    cluster.await_end()


def _head_cut_with_the_driver(cluster: Cluster) -> None:
    cluster.begin(on=cluster.head)
    cluster.head.link.is_cut = True
    for host in (cluster.one, cluster.two):
        cluster.await_words(f"Node {host.name} is given up")
    cluster.head.link.is_cut = False
    cluster.start_nodes()
    cluster.await_end()


def _store_unreachable(cluster: Cluster) -> None:
    cluster.begin(on=cluster.head, out=cluster.serve_a_bucket())
    cluster.store.is_cut = True
    time.sleep(60)
    cluster.store.is_cut = False
    if cluster.await_end():
        cluster.await_words("Cannot write to s3://")
        cluster.resume()
        cluster.await_end()


class Fault(NamedTuple):
    strike: Callable[[Cluster], None]
    allows: Callable[[Pace], bool] | None = Pace.is_kept
    """Judges node one's pace. None where a run must stop for a while."""


FAULTS = {
    "none": Fault(_none, Pace.is_kept_throughout),
    "cut": Fault(_cut_for_good, Pace.is_kept_throughout),
    "cut-and-restored": Fault(_cut_and_restored),
    "poor-link": Fault(_poor_link),
    "slow-node": Fault(_slow_node),
    "head-cut-from-driver": Fault(_head_cut_from_the_driver, None),
    "head-cut-with-driver": Fault(_head_cut_with_the_driver, None),
    "store-unreachable": Fault(_store_unreachable, None),
}
