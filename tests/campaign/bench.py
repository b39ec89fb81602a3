"""A campaign in a folder of its own, with ways to run it and to look at the result."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.execution.runner import Options, run_campaign
from lcsim.campaign.store.store import Store
from lcsim.machine import cache_root
from tests.campaign import standin

ROOT = Path(__file__).parents[2]
PATIENCE_S = 240


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def table(directory, name="trials"):
    """As a user would read it, in a fixed order and without the timing columns."""
    rows = pd.read_parquet(Path(directory, name))
    rows = rows.sort_values(["trial_id", *(["rank"] if name == "solutions" else [])], ignore_index=True)
    return rows.drop(columns=[column for column in rows if column.endswith(("cpu_s", "wall_s"))])


def assert_same(directory, reference):
    for name in ("trials", "solutions"):
        pd.testing.assert_frame_equal(table(directory, name), table(reference, name), check_exact=True)


def snapshot(directory):
    return {path: path.read_bytes() for path in Path(directory).rglob("*") if path.is_file()}


class Bench:
    def __init__(self, folder):
        self.folder, self.out, self.file = folder, folder / "run", folder / "campaign.toml"
        self.home, self.log = folder / "home", folder / "log"
        self.file.write_text(standin.DEFINITION)
        shutil.copy(ROOT / "campaigns" / "vanguard-1.tle", folder / "orbit.tle")
        self.home.mkdir()
        self.log.mkdir()
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "AWS_"))
        }
        self.environment = inherited | {"HOME": str(self.home), "LCSIM_CACHE_DIR": str(cache_root())}
        self._processes = []

    def campaign(self, trials=None, overrides=None, **trouble):
        loaded = Campaign.load(self.file, trials=trials, overrides=overrides)
        return standin.StandIn(loaded.document, loaded.files, loaded.origin, trouble)

    def run(
        self, trials=None, overrides=None, *, out=None, retry_errors=False, progress=lambda _: None, **trouble
    ):
        """In this process. Returns the ids of the trials that were run."""
        campaign = self.campaign(trials, overrides, **trouble)
        run_campaign(
            campaign, Store(out or self.out), Options(in_process=True, retry_errors=retry_errors), progress
        )
        return campaign.ran

    def reference(self, trials=None, overrides=None, **trouble):
        """The directory of an undisturbed run."""
        self.run(trials, overrides, out=self.folder / "reference", **trouble)
        return self.folder / "reference"

    def spawn(self, *command, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        options = pipes | {"env": self.environment, "cwd": self.folder, "text": True} | options
        self._processes.append(subprocess.Popen(list(map(str, command)), start_new_session=True, **options))
        return self._processes[-1]

    def start(self, *flags, environment=None, **trouble):
        """`lcsim run` as a process."""
        environment = self.environment | {"TROUBLE": json.dumps(trouble)} | (environment or {})
        command = (sys.executable, standin.__file__, "run", "campaign.toml", "--out", "run", *flags)
        return self.spawn(*command, env=environment)

    def finish(self, process):
        """Its exit code and standard error."""
        _, said = process.communicate(timeout=PATIENCE_S)
        return process.returncode, said

    def saved(self):
        return len(pd.read_parquet(self.out / "trials")) if (self.out / "trials").is_dir() else 0

    def workers(self):
        """The process id of each worker that has run a trial, with its node's."""
        return dict(map(int, path.name.split("-")[1:]) for path in self.log.glob("worker-*"))

    def close(self):
        for process in reversed(self._processes):
            if process.poll() is None:
                process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(30)
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


class LocalCluster:
    def __init__(self, bench, jobs=True):
        with socket.socket() as spare:
            spare.bind(("127.0.0.1", 0))
            port = spare.getsockname()[1]
        script = ROOT / "cluster" / "local_cluster.py"
        self._process = bench.spawn(
            sys.executable, script, *["--jobs"] * jobs, "--jobs-port", port, stderr=None
        )
        self.nodes, self.environment = [], {}
        while "LCSIM_HEAD" not in self.environment:
            self._read_line()
        self.address = self.environment["LCSIM_HEAD"]

    def _read_line(self):
        line = self._process.stdout.readline()
        assert line, "the cluster has stopped"
        self.nodes += map(int, re.findall(r"is process (\d+)", line))
        self.environment.update(re.findall(r"^export (\w+)=(.*)", line))

    def add_node(self):
        print(file=self._process.stdin, flush=True)
        self._read_line()
        return self.nodes[-1]
