"""Machines as they really are: few allowed cores, homes that cannot be locked or written, and long temporary paths."""

import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import pytest

from lcsim import machine
from lcsim._kernels import jit
from lcsim.errors import InputError

NO_FLOCK = """
import fcntl, os, sys

real = fcntl.flock

def flock(file, operation):
    if os.readlink(f"/proc/self/fd/{file if isinstance(file, int) else file.fileno()}").startswith(sys.argv[2]):
        raise OSError(int(sys.argv[1]), "no locks here")
    return real(file, operation)

fcntl.flock = flock
from lcsim._kernels.jit import cache_root, is_compiling, kernel
from lcsim.campaign.store.folder import Folder
from lcsim.campaign.store.lease import Lease, live_driver

@kernel
def doubled(x):
    return 2 * x

with Lease(Folder("run")):
    print(doubled(2), is_compiling(), bool(live_driver(Folder("run"))), cache_root())
"""


@pytest.fixture
def cores(monkeypatch, tmp_path):
    def counted(groups="", files=None, **slurm):
        (tmp_path / "own").write_text(groups)
        for name, text in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
        monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
        monkeypatch.setattr(os, "environ", slurm)
        return machine.usable_cores()

    return counted


def test_the_tightest_limit_on_cores_holds(cores):
    assert cores() == cores(SLURM_CPUS_ON_NODE="64") == 16
    assert cores(SLURM_CPUS_ON_NODE="8", SLURM_CPUS_PER_TASK="2") == 2
    assert cores("0::/job/step", {"job/cpu.max": "350000 100000", "job/step/cpu.max": "max 100000"}) == 3
    first = {"cpu,cpuacct/cpu.cfs_quota_us": "50000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}
    assert cores("5:memory:/\n4:cpu,cpuacct:/unseen", first) == 1
    assert cores("4:cpu,cpuacct:/", first | {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}) == 16


def run(script, tmp_path, *arguments, **environment):
    (tmp_path / "script.py").write_text(script)
    (tmp_path / "tmp").mkdir(exist_ok=True)
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")} | environment
    command = [sys.executable, "script.py", *map(str, arguments)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    ("code", "lockless", "cache"), [(errno.ENOLCK, "home", "tmp"), (errno.ENOSYS, "", "home")]
)
def test_kernels_and_leases_work_without_flock(tmp_path, code, lockless, cache):
    home = str(tmp_path / "home")
    for _ in range(2):
        *results, root = run(NO_FLOCK, tmp_path, code, tmp_path / lockless, LCSIM_CACHE_DIR=home)
        assert results == ["4", "False", "True"] and root.startswith(str(tmp_path / cache))
        for folder in tmp_path.glob("*/script-*"):
            (folder / "doubled.lock").touch()  # as an older release leaves


def test_an_unwritable_home_gets_one_spare_cache_unless_it_is_someone_elses(tmp_path):
    def root():
        return run(
            "import lcsim.machine as m; print(m.cache_root())", tmp_path, LCSIM_CACHE_DIR="script.py/x"
        )

    first = root()
    (spare,) = (tmp_path / "tmp").iterdir()
    assert first == root() == [str(spare)]
    spare.chmod(0o777)
    assert root() != first and list((tmp_path / "tmp").iterdir()) == [spare]


def test_a_numba_that_ignores_our_cache_folder_is_refused(monkeypatch):
    monkeypatch.setattr(jit, "_CONFIG", SimpleNamespace(DISABLE_JIT=False))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(machine.cache_root() / "elsewhere"))
    with pytest.raises(InputError, match="does not keep kernels in"):
        jit.kernel(machine.short_temporary_folder)
