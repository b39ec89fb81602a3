"""A head, two nodes and an object store, with a driver to run on them."""

import logging
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from lcsim.arrays import Floats
from verification.faults.hosts import HOME, Host, await_that, join_from_here
from verification.faults.switch import Switch

CAMPAIGN = Path(__file__).with_name("paced.toml")
TRIAL_S = 0.1
_CORES = 2
_RAY_PORT, _STORE_PORT = 6379, 9000
_STRIKE_AFTER_S = 8.0
_STORE_SETTINGS = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_ACCESS_KEY_ID": "trial",
    "AWS_SECRET_ACCESS_KEY": "trial",
}


class Cluster:
    """Each host starts with a copy of the compiled `kernels`. The head runs no trials."""

    def __init__(self, switch: Switch, kernels: Path) -> None:
        environment = _STORE_SETTINGS | {
            "LCSIM_CACHE_DIR": str(HOME / "kernels"),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "nowhere",
        }
        self.hosts = [Host(name, n, switch, environment) for n, name in enumerate(("head", "one", "two"), 1)]
        self.head, self.one, self.two = self.hosts
        self._store_address, self.store = join_from_here(switch, len(self.hosts) + 1)
        for host in self.hosts:
            host.receive(kernels, "kernels")
            (host.home / "trial_s").write_text(str(TRIAL_S))
            (host.home / "ray_bootstrap_config.yaml").write_text("{}")  # or a head would ask a cloud
        self._start_ray(
            self.head, "--head", f"--port={_RAY_PORT}", "--include-dashboard=false", "--num-cpus=0"
        )
        self.start_nodes()
        self.struck = np.inf
        self.exit_codes: list[int] = []

    @staticmethod
    def _start_ray(host: Host, *options: str) -> None:
        memory = "--object-store-memory=200000000"
        host.run("ray", "start", f"--node-ip-address={host.address}", memory, *options)

    def start_nodes(self) -> None:
        """A new Ray node on each host but the head, as an autoscaler would start for those that were lost."""
        for host in (self.one, self.two):
            self._start_ray(host, f"--address={self.head.address}:{_RAY_PORT}", f"--num-cpus={_CORES}")

    def serve_a_bucket(self) -> str:
        """Return the URI of a run directory in it."""
        from moto.server import ThreadedMotoServer
        from pyarrow import fs

        os.environ.update(_STORE_SETTINGS)
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        ThreadedMotoServer(self._store_address, _STORE_PORT, verbose=False).start()
        options = f"scheme=http&region=us-east-1&endpoint_override={self._store_address}:{_STORE_PORT}"
        store, bucket = fs.FileSystem.from_uri(f"s3://results?{options}&allow_bucket_creation=true")
        store.create_dir(bucket)
        return f"s3://results/run?{options}"

    def begin(self, on: Host, out: str = "run") -> None:
        """Start the driver, and return once both nodes are up to pace. That moment is `struck`."""
        self._driver_host, self._out = on, out
        for file in (CAMPAIGN, CAMPAIGN.with_suffix(".py")):
            shutil.copy(file, on.home)
        self.resume()
        await_that(lambda: self.one.read("finished") and self.two.read("finished"), "both nodes to work")
        time.sleep(_STRIKE_AFTER_S)
        self.struck = time.monotonic()

    def resume(self) -> None:
        """Repeat the driver's command."""
        address = f"--address={self.head.address}:{_RAY_PORT}"
        command = sys.executable, "-m", "lcsim", "run", CAMPAIGN.name, "--out", self._out, address
        self._driver: subprocess.Popen[bytes] = self._driver_host.start(*command, log="driver")

    @property
    def out(self) -> str:
        """The run directory, as seen from outside."""
        return self._out if "://" in self._out else str(self._driver_host.home / self._out)

    @property
    def said(self) -> str:
        """All that the driver has printed."""
        return self._driver_host.read("driver")

    def await_words(self, words: str) -> None:
        """Until the driver has printed them."""
        await_that(lambda: words in self.said, f"the driver to say '{words}'")

    def await_end(self) -> int:
        """Return the driver's exit code."""
        await_that(lambda: self._driver.poll() is not None, "the driver to end")
        self.exit_codes.append(self._driver.returncode)
        return self._driver.returncode

    def finished_s(self, host: Host) -> Floats:
        """When each of its trials ended, from the time of the fault."""
        return np.sort(np.array(host.read("finished").split(), float)) - self.struck
