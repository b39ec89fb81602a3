"""What every benchmark shares: a result row and a timer."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """One figure, and its ratio to a baseline measured in the same run."""

    name: str
    value: float
    unit: str
    baseline: str
    ratio: float


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU seconds that `work` takes, after one call to warm caches and compile."""
    work()
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)
