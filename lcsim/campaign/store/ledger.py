"""Which trials are done, one byte each, and how far the stopping rule lets each cell go."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lcsim.campaign.definition.header import Stop

MISSING, ERROR, NO_PASS, FAILURE, SUCCESS = range(5)
_Z = NormalDist().inv_cdf(0.975)


def half_width(successes: int, trials: int) -> float:
    """Of the 95% Wilson interval."""
    if not trials:
        return math.inf
    return _Z * math.sqrt(successes * (trials - successes) / trials + _Z**2 / 4) / (trials + _Z**2)


def marks_of(trials: pa.Table, stop: Stop | None) -> np.ndarray:
    """Each row's mark. Without a stopping rule, nothing counts as a success."""
    marks = np.full(len(trials), FAILURE, np.uint8)
    if stop and stop.rate in trials.schema.names:
        marks[np.asarray(pc.fill_null(trials[stop.rate], False), bool)] = SUCCESS
    for status, mark in (("no_pass", NO_PASS), ("error", ERROR)):
        marks[np.asarray(pc.equal(trials["status"], status), bool)] = mark
    return marks


class Tally:
    """One cell. Its replicates below `allowed` are certain to be needed; `ceiling` is the most that may be."""

    def __init__(self, trials: int, stop: Stop | None) -> None:
        self.marks, self.ceiling, self._stop = bytearray(), trials, stop
        self.allowed = 0 if stop else trials
        self._judged = self._successes = self._counted = 0

    def has(self, replicate: int) -> bool:
        return replicate < len(self.marks) and self.marks[replicate] != MISSING

    def mark(self, replicate: int, mark: int) -> None:
        if replicate >= len(self.marks):
            self.marks += bytes(replicate + 1 - len(self.marks))
        self.marks[replicate] = mark

    def first_missing(self, start: int) -> int:
        found = self.marks.find(MISSING, start)
        return found if found >= 0 else max(start, len(self.marks))

    @property
    def done(self) -> int:
        """Of the trials below the ceiling."""
        return min(len(self.marks), self.ceiling) - self.marks.count(MISSING, 0, self.ceiling)

    def review(self) -> None:
        """Apply the rule to each block that is whole, in order, so that the order of arrival cannot matter."""
        while self._stop and self.first_missing(self._judged) >= self.allowed and self.allowed < self.ceiling:
            judged = self.marks[self._judged : self.allowed]
            self._successes += judged.count(SUCCESS)
            self._counted += len(judged) - judged.count(NO_PASS)
            self._judged = self.allowed
            if half_width(self._successes, self._counted) <= self._stop.half_width:
                self.ceiling = self.allowed
            else:
                self.allowed = min(self.allowed + self._trials_before_any_stop(self._stop), self.ceiling)

    def _trials_before_any_stop(self, stop: Stop) -> int:
        """Blocks after which even a run of identical results would be too wide may all be sent out at once."""
        rarer, more = min(self._successes, self._counted - self._successes), stop.block_trials
        while (
            self.allowed + more < self.ceiling and half_width(rarer, self._counted + more) > stop.half_width
        ):
            more += stop.block_trials
        return more


class Ledger:
    def __init__(self, cell_ids: Sequence[str], trials: Sequence[int], stop: Stop | None) -> None:
        self.stop, self.tallies = stop, [Tally(count, stop) for count in trials]
        self._ids = pa.array(cell_ids, pa.string())

    def enter(self, trials: pa.Table) -> bool:
        """Mark stored rows as done; or mark none, and return False, if any is foreign or is done already."""
        cells = pc.index_in(trials["cell"], self._ids).to_pylist()
        keys = list(zip(cells, trials["replicate"].to_pylist(), strict=True))
        if any(cell is None or self.tallies[cell].has(replicate) for cell, replicate in keys):
            return False
        for (cell, replicate), mark in zip(keys, marks_of(trials, self.stop).tolist(), strict=True):
            self.tallies[cell].mark(replicate, mark)
        return True

    def count(self, *marks: int) -> int:
        return sum(tally.marks.count(mark) for tally in self.tallies for mark in marks)
