"""Which trials are done, one byte each, and how far a stopping rule or a threshold lets each cell go."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lcsim.campaign.batches import Batch
from lcsim.campaign.definition.header import Header, Stop, Threshold
from lcsim.campaign.threshold import Posterior, first_round, values_of
from lcsim.trials.columns import conditions_of

MISSING, ERROR, NO_PASS, FAILURE, SUCCESS = range(5)
_Z = NormalDist().inv_cdf(0.975)
_RELATIVE_GROWTH = 0.1
"""A relative precision is judged again once a cell has grown by this share, so that a long one has few pauses."""


def half_width(successes: int, trials: int) -> float:
    """Of the 95% Wilson interval."""
    if not trials:
        return math.inf
    return _Z * math.sqrt(successes * (trials - successes) / trials + _Z**2 / 4) / (trials + _Z**2)


def marks_of(trials: pa.Table, rule: Stop | Threshold | None) -> np.ndarray:
    """Each row's mark. Without a rule, nothing counts as a success."""
    marks, succeeded = np.full(len(trials), FAILURE, np.uint8), np.full(len(trials), rule is not None)
    for name, value in conditions_of(rule.rate).items() if rule else ():
        is_known = name in trials.schema.names and trials[name].type == pa.scalar(value).type
        succeeded &= is_known and np.asarray(pc.fill_null(pc.equal(trials[name], value), False), bool)
    marks[succeeded] = SUCCESS
    for status, mark in (("no_pass", NO_PASS), ("error", ERROR)):
        marks[np.asarray(pc.equal(trials["status"], status), bool)] = mark
    return marks


class Tally:
    """One cell. Its replicates below `allowed` are certain to be needed; `ceiling` is the most that may be."""

    def __init__(self, trials: int, stop: Stop | None) -> None:
        self.marks, self.ceiling, self._stop = bytearray(), trials, stop
        self.allowed = 0 if stop else trials
        self.values: dict[int, float] = {}
        """Of a threshold's key, by replicate. Those of stored trials stand, wherever this release would put them."""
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
            if self._is_narrow(self._stop):
                self.ceiling = self.allowed
            else:
                self.allowed = min(self.allowed + self._trials_before_any_stop(self._stop), self.ceiling)

    def _is_narrow(self, stop: Stop) -> bool:
        rarer = min(self._successes, self._counted - self._successes) / max(self._counted, 1)
        widest = max(stop.half_width or 0, (stop.relative_half_width or 0) * rarer)
        return half_width(self._successes, self._counted) <= widest

    def _trials_before_any_stop(self, stop: Stop) -> int:
        """Blocks after which even a run of identical results would be too wide may all be sent out at once."""
        rarer, more = min(self._successes, self._counted - self._successes), stop.block_trials
        if stop.half_width is None or stop.relative_half_width is not None:
            return more * max(int(_RELATIVE_GROWTH * self.allowed / more), 1)
        while (
            self.allowed + more < self.ceiling and half_width(rarer, self._counted + more) > stop.half_width
        ):
            more += stop.block_trials
        return more


class PlacingTally(Tally):
    """One cell of a threshold. Each round is placed from all the rounds before it, and only once they are whole."""

    def __init__(self, trials: int, sought: Threshold, is_count: bool) -> None:
        super().__init__(trials, None)
        self._sought, self._is_count, self.allowed = sought, is_count, 0

    def _posterior(self) -> Posterior:
        marks = np.frombuffer(bytes(self.marks[: self.allowed]), np.uint8)
        places = np.array([self._sought.place_of(self.values[index]) for index in range(self.allowed)])
        return Posterior(self._sought, places[marks != NO_PASS], marks[marks != NO_PASS] == SUCCESS)

    def _is_found(self, posterior: Posterior) -> bool:
        if self._sought.half_width is None:
            return False
        _, low, high = values_of(posterior.crossing, self._sought, self._is_count)
        return high - low <= 2 * self._sought.half_width

    def review(self) -> None:
        while self.first_missing(0) >= self.allowed and self.allowed < self.ceiling:
            posterior = self._posterior() if self.allowed else None
            if posterior and self._is_found(posterior):
                self.ceiling = self.allowed
                return
            places = posterior.next_round(self.allowed) if posterior else first_round(self._sought)
            for replicate, value in enumerate(map(self._sought.value_at, places.tolist()), self.allowed):
                self.values.setdefault(replicate, round(value) if self._is_count else value)
            self.allowed = min(self.allowed + len(places), self.ceiling)


class Ledger:
    def __init__(
        self,
        cell_ids: Sequence[str],
        trials: Sequence[int],
        rule: Stop | Threshold | None,
        is_count: bool = False,
    ) -> None:
        """`is_count` says that a threshold's key takes whole numbers."""
        self.rule, self._ids = rule, pa.array(cell_ids, pa.string())
        self._key = rule.key if isinstance(rule, Threshold) else None
        self.tallies = [
            PlacingTally(count, rule, is_count) if isinstance(rule, Threshold) else Tally(count, rule)
            for count in trials
        ]

    @classmethod
    def of_manifest(cls, manifest: dict[str, Any]) -> "Ledger":
        header = Header(**{key: manifest["definition"].get(key) for key in ("stop", "threshold")})
        ids, trials = ([cell[key] for cell in manifest["cells"]] for key in ("id", "trials"))
        return cls(ids, trials, header.rule, manifest.get("seeks_a_count", False))

    @property
    def columns(self) -> list[str]:
        """Those that `enter` reads, if the trials have them."""
        judged = conditions_of(self.rule.rate) if self.rule else {}
        return list(dict.fromkeys(["cell", "replicate", "status", *judged, *filter(None, [self._key])]))

    def placed(self, batch: Batch) -> Batch:
        """With the values of a threshold's key."""
        if self._key is None:
            return batch
        return batch._replace(placed=[self.tallies[cell].values[replicate] for cell, replicate in batch.keys])

    def enter(self, trials: pa.Table) -> bool:
        """Mark stored rows as done; or mark none, and return False, if any is foreign or is done already."""
        cells = pc.index_in(trials["cell"], self._ids).to_pylist()
        keys = list(zip(cells, trials["replicate"].to_pylist(), strict=True))
        if any(cell is None or self.tallies[cell].has(replicate) for cell, replicate in keys):
            return False
        for (cell, replicate), mark in zip(keys, marks_of(trials, self.rule).tolist(), strict=True):
            self.tallies[cell].mark(replicate, mark)
        for (cell, replicate), value in zip(
            keys, trials[self._key].to_pylist() if self._key else (), strict=False
        ):
            self.tallies[cell].values[replicate] = value
        return True

    def count(self, *marks: int) -> int:
        return sum(tally.marks.count(mark) for tally in self.tallies for mark in marks)
