"""An Ethernet switch whose links can be cut, delayed or made to lose frames. It needs no netem in the kernel."""

import contextlib
import fcntl
import os
import random
import selectors
import struct
import threading
import time
from collections import deque
from dataclasses import dataclass, field

_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x0002 | 0x1000
_LARGEST_FRAME = 2048
_LONGEST_WAIT_S = 0.1


@dataclass(eq=False)
class Link:
    """Between one network interface and the switch. Its faults apply each way, and can be changed at any time."""

    descriptor: int
    is_cut: bool = False
    delay_s: float = 0.0
    loss: float = 0.0
    """The share of frames."""
    on_the_way: deque[tuple[float, bytes]] = field(default_factory=deque)
    """Frames for the interface, each with the time at which it arrives."""


class Switch:
    """It forwards frames, on a thread of its own, for the length of a `with` block."""

    def __init__(self) -> None:
        self._links: list[Link] = []
        self._behind: dict[bytes, Link] = {}
        self._ready, self._random = selectors.DefaultSelector(), random.Random(0)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._forward, daemon=True)

    def __enter__(self) -> "Switch":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join()
        for link in self._links:
            os.close(link.descriptor)

    def plug(self, interface: str) -> Link:
        """Make an interface of that name in this network namespace. It may then be moved to another."""
        link = Link(os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK))
        fcntl.ioctl(link.descriptor, _TUNSETIFF, struct.pack("16sH", interface.encode(), _TAP_WITHOUT_HEADER))
        self._links.append(link)
        self._ready.register(link.descriptor, selectors.EVENT_READ, link)
        return link

    def _forward(self) -> None:
        while not self._stopped.is_set():
            due = [link.on_the_way[0][0] - time.monotonic() for link in self._links if link.on_the_way]
            for key, _ in self._ready.select(min(due, default=_LONGEST_WAIT_S)):
                with contextlib.suppress(OSError):  # its interface is being moved
                    self._take(key.data, os.read(key.fd, _LARGEST_FRAME))
            for link in self._links:
                while link.on_the_way and link.on_the_way[0][0] <= time.monotonic():
                    with contextlib.suppress(OSError):  # its interface is not up yet
                        os.write(link.descriptor, link.on_the_way.popleft()[1])

    def _take(self, source: Link, frame: bytes) -> None:
        receiver, sender = frame[:6], frame[6:12]
        self._behind[sender] = source
        for target in [self._behind[receiver]] if receiver in self._behind else self._links:
            path = source, target
            if source is not target and not any(
                link.is_cut or self._random.random() < link.loss for link in path
            ):
                target.on_the_way.append((time.monotonic() + source.delay_s + target.delay_s, frame))
