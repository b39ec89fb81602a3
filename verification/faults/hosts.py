"""Hosts that share only the installed software. Each has its own network, name, processes and files."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from verification.faults.switch import Link, Switch

HOME = Path("/run")
"""Each host has its own file system there."""
_SUBNET = "10.77.0"


def await_that(condition: Callable[[], object], what: str, within_s: float = 240.0) -> None:
    """Raise `TimeoutError`, which names `what`, unless the condition comes true."""
    deadline = time.monotonic() + within_s
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {within_s:.0f} s in vain for {what}.")
        time.sleep(0.1)


def _bring_up(interface: str, address: str) -> str:
    """There is no default route, so nothing beyond the subnet can be addressed."""
    return f"ip link set lo up && ip address add {address}/24 dev {interface} && ip link set {interface} up"


def join_from_here(switch: Switch, number: int) -> tuple[str, Link]:
    """Give this process's own network namespace an address on the switch."""
    link, address = switch.plug("here"), f"{_SUBNET}.{number}"
    subprocess.run(["sh", "-c", _bring_up("here", address)], check=True)
    return address, link


class Host:
    """It lasts until the PID namespace that it was made in ends."""

    def __init__(self, name: str, number: int, switch: Switch, environment: Mapping[str, str]) -> None:
        self.name, self.address, self.link = name, f"{_SUBNET}.{number}", switch.plug(name)
        private = " && ".join(f"mount -t tmpfs none {place}" for place in (HOME, "/dev/shm"))
        # With no default route, Ray finds a host's address by its name.
        names = f"printf '127.0.0.1 localhost\\n{self.address} {name}\\n' >{HOME}/hosts"
        named = f"hostname {name} && {names} && mount --bind {HOME}/hosts /etc/hosts"
        script = f"{private} && {named} && echo && exec sleep infinity"
        self._holder = subprocess.Popen(
            ["unshare", "--net", "--uts", "--pid", "--fork", "--mount-proc", "sh", "-c", script],
            stdout=subprocess.PIPE,
        )
        assert self._holder.stdout is not None
        self._holder.stdout.readline()
        self._environment = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": os.environ.get("PYTHONPATH", ""),
            **dict.fromkeys(("HOME", "TMPDIR", "RAY_TMPDIR"), str(HOME)),
            **environment,
        }
        subprocess.run(["ip", "link", "set", name, "netns", str(self._holder.pid)], check=True)
        self.run("sh", "-c", _bring_up(name, self.address))

    @property
    def home(self) -> Path:
        """As seen from outside."""
        return Path(f"/proc/{self._holder.pid}/root{HOME}")

    def receive(self, folder: Path, name: str) -> None:
        """A copy, in its home."""
        shutil.copytree(folder, self.home / name, dirs_exist_ok=True)

    def start(self, *command: str, log: str = "log") -> "subprocess.Popen[bytes]":
        """In its home, where what the command prints is added to the file `log`."""
        inside = ["nsenter", f"--target={self._holder.pid}", "--net", "--uts", "--mount"]
        # A driver takes any Ray node whose process it can see to be on its own host.
        inside.append(f"--pid=/proc/{self._holder.pid}/ns/pid_for_children")
        with (self.home / log).open("ab") as said:
            return subprocess.Popen(
                [*inside, "env", f"--chdir={HOME}", *command],
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=said,
                stderr=said,
            )

    def run(self, *command: str) -> None:
        """Raise `RuntimeError`, with what it printed, if it fails."""
        if self.start(*command).wait():
            raise RuntimeError(f"{command[0]} failed on {self.name}: {self.read('log')[-2000:]}")

    def read(self, name: str) -> str:
        """A file in its home; nothing if there is none yet."""
        return (self.home / name).read_text() if (self.home / name).exists() else ""
