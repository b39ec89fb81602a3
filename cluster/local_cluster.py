"""A Ray cluster of several nodes on this machine, on loopback alone, for trying out --address and faults.

It runs until Ctrl-C. Press Enter to add a node, and `kill -9` a node's process to lose one.
"""

import argparse
import contextlib
import logging
import os
import signal
import sys
import tempfile
from pathlib import Path

from ray.cluster_utils import Cluster

from lcsim.campaign.execution.ray_session import LONGEST_TEMPORARY_PATH, private_ray
from lcsim.machine import short_temporary_folder


def add_node(cluster: Cluster, cores: int) -> None:
    (raylet,) = cluster.add_node(num_cpus=cores).all_processes["raylet"]
    print(f"# node {len(cluster.worker_nodes)} is process {raylet.process.pid}", flush=True)


def serve(cluster: Cluster, home: Path, options: argparse.Namespace) -> None:
    head = cluster.add_node(num_cpus=0, include_dashboard=options.jobs, dashboard_port=options.jobs_port)
    for _ in range(options.nodes):
        add_node(cluster, options.cores)
    print("# In another shell, paste these and then: lcsim run quickstart --address $LCSIM_HEAD")
    if options.jobs:
        print(f"export RAY_API_SERVER_ADDRESS=http://{head.webui_url}")
    print(f"export RAY_AUTH_MODE=token\nexport RAY_AUTH_TOKEN_PATH={home / 'auth_token'}")
    print(f"export LCSIM_HEAD={cluster.address}", flush=True)
    for _ in sys.stdin:
        add_node(cluster, options.cores)
    signal.pause()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--nodes", type=int, default=2, help="worker nodes, beside a head that runs no trials"
    )
    parser.add_argument("--cores", type=int, default=1, help="workers on each node")
    parser.add_argument("--jobs", action="store_true", help="serve `ray job submit`; needs lcsim[cluster]")
    parser.add_argument("--jobs-port", type=int, default=8265)
    options = parser.parse_args()
    logging.getLogger("ray").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    place = short_temporary_folder(LONGEST_TEMPORARY_PATH - len("/lcsim-12345678"))
    with (
        tempfile.TemporaryDirectory(prefix="lcsim-", dir=place, ignore_cleanup_errors=True) as home,
        private_ray(Path(home)),
    ):
        os.environ["RAY_TMPDIR"] = home  # leaves alone the record of any other cluster on this machine
        cluster = Cluster(shutdown_at_exit=False)
        try:
            with contextlib.suppress(KeyboardInterrupt):
                serve(cluster, Path(home), options)
        finally:
            for node in filter(None, [*cluster.worker_nodes, cluster.head_node]):
                node.kill_all_processes(check_alive=False, allow_graceful=True, wait=True)


if __name__ == "__main__":
    main()
