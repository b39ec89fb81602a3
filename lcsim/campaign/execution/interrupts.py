"""Ctrl-C and SIGTERM, put off until the run is at a point where it can stop without losing anything."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

from lcsim.campaign.failures import Interrupted

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_INSISTENT = 3
"""Wrappers such as make and timeout pass a signal on, so that one key press can arrive twice."""


class Interrupts:
    """Within a `with` block a signal is noted, and is raised by `check` or at the block's end."""

    def __init__(self) -> None:
        self._received: list[int] = []
        self._at_once = False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.getsignal(number) or signal.SIG_DFL for number in _SIGNALS}
        self.install()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        if kind is None:
            self.check()

    def install(self) -> None:
        """Needed again after `ray.init`, which puts in a SIGTERM handler of its own."""
        for number in self._before:
            signal.signal(number, self.note)

    def note(self, number: int, _: object = None) -> None:
        self._received.append(number)
        if self._at_once or len(self._received) >= _INSISTENT:
            self._at_once = False
            raise Interrupted(number)

    def check(self) -> None:
        if self._received:
            raise Interrupted(self._received[0])

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """For slow work that may be dropped. It is dropped even if it swallows the exception or changes it."""
        self.check()
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False
            self.check()
