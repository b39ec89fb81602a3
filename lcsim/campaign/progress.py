"""How far a run has got, and how fast it is going."""

import time
from collections import deque
from typing import NamedTuple

_WINDOW_S = 60.0
_SETTLING_S = 1.0


class Progress(NamedTuple):
    done: int
    total: int
    """With a stopping rule, the most that may be needed."""
    errors: int
    workers: int | None = None
    """None until the workers have been started or joined."""
    trials_per_s: float | None = None
    silent_nodes: tuple[str, ...] = ()
    """The names of those that have stopped answering."""
    lost_nodes: tuple[str, ...] = ()
    """Of the latest that were given up."""

    @property
    def left_s(self) -> float | None:
        return (self.total - self.done) / self.trials_per_s if self.trials_per_s else None


class Speedometer:
    """The rate over the last minute or so, which leaves out starting up and follows a changing cluster."""

    def __init__(self, done: int) -> None:
        self._done = done
        self._readings: deque[tuple[float, int]] = deque()

    def rate(self, done: int) -> float | None:
        now, readings = time.monotonic(), self._readings
        if done != self._done and (not readings or now - readings[-1][0] > _SETTLING_S):
            readings.append((now, done))
        self._done = done
        while len(readings) > 10 and now - readings[0][0] > _WINDOW_S:
            readings.popleft()
        return (done - readings[0][1]) / (now - readings[0][0]) if len(readings) > 1 else None
