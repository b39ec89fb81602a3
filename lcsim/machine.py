"""What this machine allows this process: its cores, file locks, and somewhere to keep things."""

import atexit
import contextlib
import errno
import math
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _cgroup_quotas() -> Iterator[float]:
    """In cores, of this process's control groups and of those above them, in either version."""
    with contextlib.suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota
                    words = " ".join(
                        (_CGROUPS / controllers / group / name).read_text() for name in names
                    ).split()
                    quota, period = map(int, words)
                    yield quota / period if quota > 0 else math.inf


def usable_cores() -> int:
    """The fewest that affinity, control groups and a Slurm allocation allow."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(1, int(min([affinity, *_cgroup_quotas(), int(slurm) if slurm.isdecimal() else affinity])))


@cache
def can_lock(folder: Path) -> bool:
    """Some network file systems refuse `flock`. filelock then fails, or uses files that outlive their owners."""
    if os.name != "posix":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno == errno.EWOULDBLOCK
    return True


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _own_temporary_folder() -> Path | None:
    """The same one each time. Its contents are run as code, so it must be no one else's."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"lcsim-cache-{user}")
    try:
        with contextlib.suppress(FileExistsError):
            folder.mkdir(0o700)
        found = folder.lstat()
    except OSError:
        return None
    is_private = user is None or (found.st_uid == user and not found.st_mode & 0o022)
    return folder if stat.S_ISDIR(found.st_mode) and is_private and _is_writable(folder) else None


@cache
def cache_root() -> Path:
    """`LCSIM_CACHE_DIR`, else the user's cache folder; or a temporary one if that cannot be written or locked."""
    import platformdirs

    wanted = Path(os.environ.get("LCSIM_CACHE_DIR") or platformdirs.user_cache_dir("lcsim")).absolute()
    if (is_writable := _is_writable(wanted)) and can_lock(wanted):
        return wanted
    if (spare := _own_temporary_folder()) and (can_lock(spare) or not is_writable):
        return spare
    if is_writable:
        return wanted
    passing = Path(tempfile.mkdtemp(prefix="lcsim-cache-"))
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return passing


def short_temporary_folder(longest: int, wanted: str | None = None) -> str:
    """A place for sockets, whose whole paths may have only 103 bytes on macOS and 107 on Linux."""
    wanted = wanted or tempfile.gettempdir()
    short = (each for each in (wanted, "/tmp", "/var/tmp", "/dev/shm") if len(os.fsencode(each)) <= longest)
    return next((each for each in short if os.access(each, os.W_OK)), wanted)
