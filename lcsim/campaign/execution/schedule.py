"""Which trials to send out next, in batches sized by what such trials have cost so far."""

import heapq
import random
from collections import Counter, deque
from collections.abc import Iterable, Sequence

import pyarrow as pa

from lcsim.campaign.batches import Batch, Key, Results
from lcsim.campaign.store.ledger import ERROR, MISSING, Ledger, marks_of

BATCH_S = 1.0
"""Long beside the cost of a Ray task, and short beside a run."""
BATCHES_PER_S = 50
"""On a large cluster batches grow longer, so that the driver handles no more than about this many."""
SHORTEST_BATCH_S = 0.05
MAX_BATCH_TRIALS = 2000
WORTH_A_WORKER_S = 20.0
"""A new node takes about this long to import and compile, once it has booted."""
MAX_DEATHS = 3.0
"""A trial is recorded as an error once this many workers have died with it."""
_OVERRUN = 3.0
"""A batch hands back what is left once it has taken this many times its share."""
_FIRST_BATCH_TRIALS = 4
_LONGEST_RUN = 16
"""Of replicates of one cell in a batch."""
_SMOOTHING = 0.3
"""The weight of the latest batch in a cell's cost."""


class Schedule:
    """The cell that is least far along goes next, so that a partial run is a fair sample of the whole."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._tallies = ledger, ledger.tallies
        for tally in self._tallies:
            tally.review()
        self.done = sum(tally.done for tally in self._tallies)
        self.total = sum(tally.ceiling for tally in self._tallies)
        self.errors = ledger.count(ERROR)
        cells = range(len(self._tallies))
        self._turn = random.Random(0).sample(cells, len(cells))
        self._next = [tally.first_missing(0) for tally in self._tallies]
        self._queue: list[tuple[float, int, int]] = []
        self._queued: set[int] = set()
        for cell in cells:
            self._enqueue(cell)
        self._handed_back: deque[Key] = deque()
        self._alone: deque[Key] = deque()
        self._doubled: set[Key] = set()
        self._deaths: dict[Key, float] = {}
        self._cost_s: dict[int, float] = {}
        self._sampled: set[int] = set()
        self._typical_s = BATCH_S

    @property
    def finished(self) -> bool:
        return self.done >= self.total

    @property
    def usable_workers(self) -> int:
        """How many would each have `WORTH_A_WORKER_S` of what is left. An untried trial is taken to last a second."""
        left = self.total - self.done
        return min(left, int(left * self._typical_s / WORTH_A_WORKER_S))

    def _enqueue(self, cell: int) -> None:
        tally = self._tallies[cell]
        if cell not in self._queued and self._next[cell] < tally.allowed:
            self._queued.add(cell)
            heapq.heappush(self._queue, (self._next[cell] / tally.ceiling, self._turn[cell], cell))

    def is_missing(self, key: Key) -> bool:
        return not self._tallies[key[0]].has(key[1])

    def _cost_of(self, cell: int) -> float:
        """An unmeasured cell is taken for typical once; after that it fills a batch, until its cost is known."""
        return self._cost_s.get(cell, BATCH_S if cell in self._sampled else self._typical_s)

    def expected_s(self, batch: Batch) -> float:
        return sum(self._cost_of(cell) for cell, _ in batch.keys)

    def next_batch(self, workers: int) -> Batch | None:
        """None if there is nothing to send until more results are in. Batches shrink towards the end."""
        while self._alone:
            if self.is_missing(key := self._alone.popleft()):
                return self._ledger.placed(Batch([key]))
        share_s = (self.total - self.done) * self._typical_s / (4 * workers)
        target_s = max(min(max(BATCH_S, workers / BATCHES_PER_S), share_s), SHORTEST_BATCH_S)
        proven = max(self.done - self.errors, _FIRST_BATCH_TRIALS)  # a hopeless campaign must be seen early
        most = min(MAX_BATCH_TRIALS, proven, 1 + (self.total - self.done) // (2 * workers))
        keys: list[Key] = []
        left_s = target_s
        while left_s > 0 and len(keys) < most and (self._handed_back or self._queue):
            run = [self._handed_back.popleft()] if self._handed_back else self._take(left_s, most - len(keys))
            keys += run
            left_s -= len(run) * self._cost_of(run[0][0])
            self._sampled.add(run[0][0])
        return self._ledger.placed(Batch(sorted(keys), _OVERRUN * target_s)) if keys else None

    def _take(self, left_s: float, most: int) -> list[Key]:
        """A few replicates of one cell, which share a worker's caches; never many beside those already sent."""
        cell = heapq.heappop(self._queue)[2]
        self._queued.remove(cell)
        tally, replicate = self._tallies[cell], self._next[cell]
        run: list[Key] = []
        affordable = int(left_s / self._cost_s[cell]) if cell in self._cost_s else 1
        wanted = max(1, min(_LONGEST_RUN, most, affordable, replicate // _LONGEST_RUN))
        while len(run) < wanted and replicate < tally.allowed:
            run.append((cell, replicate))
            replicate = tally.first_missing(replicate + 1)
        self._next[cell] = replicate
        self._enqueue(cell)
        return run

    def accept(self, batch: Batch, results: Results) -> Results:
        """Enter a batch's results, and return those of them that no other batch has given already."""
        marks = marks_of(results.trials, self._ledger.rule).tolist()
        ran = batch.keys[: len(marks)]
        self._handed_back.extend(batch.keys[len(marks) :])
        fresh = [self.is_missing(key) for key in ran]
        for (cell, replicate), mark, is_fresh in zip(ran, marks, fresh, strict=True):
            if is_fresh:
                self._tallies[cell].mark(replicate, mark)
                self.errors += mark == ERROR
        self.done += sum(fresh)
        self._learn_costs(ran, results.seconds)
        if self._ledger.rule:
            self._review({cell for cell, _ in ran})
        return results if all(fresh) else results.only(pa.array(fresh))

    def _review(self, cells: Iterable[int]) -> None:
        for cell in cells:
            tally, ceiling = self._tallies[cell], self._tallies[cell].ceiling
            tally.review()
            if tally.ceiling < ceiling:
                beyond = tally.marks[tally.ceiling : ceiling]  # left by an earlier run with another rule
                self.done -= len(beyond) - beyond.count(MISSING)
                self.total -= ceiling - tally.ceiling
            self._enqueue(cell)

    def _learn_costs(self, keys: Sequence[Key], seconds: Sequence[float]) -> None:
        if not seconds:
            return
        spent_s: dict[int, float] = {}
        for (cell, _), took_s in zip(keys, seconds, strict=True):
            spent_s[cell] = spent_s.get(cell, 0.0) + took_s
        for cell, count in Counter(cell for cell, _ in keys).items():
            self._cost_s[cell] = _updated(self._cost_s.get(cell), spent_s[cell] / count)
        self._typical_s = _updated(self._typical_s, sum(seconds) / len(seconds))

    def double(self, batch: Batch) -> None:
        """Send out a spare copy of each trial, alone. Only one, or a hung trial would take over the cluster."""
        self._alone.extend(key for key in batch.keys if key not in self._doubled)
        self._doubled.update(batch.keys)

    def send_again(self, batch: Batch) -> None:
        """Its node may be gone, which is no fault of its trials."""
        self._handed_back.extend(filter(self.is_missing, batch.keys))

    def lose(self, batch: Batch, blame: float) -> bool:
        """A batch's worker died. Retry its trials one by one; or return True for a lone one out of chances."""
        missing = list(filter(self.is_missing, batch.keys))
        for key in missing:
            self._deaths[key] = self._deaths.get(key, 0.0) + blame
        if len(batch.keys) == 1 and missing and self._deaths[missing[0]] >= MAX_DEATHS:
            return True
        self._alone.extend(missing)
        return False


def _updated(estimate_s: float | None, measured_s: float) -> float:
    """A running mean that drops quickly, since a worker's first trial includes imports and compiling."""
    measured_s = max(measured_s, 1e-6)
    if estimate_s is None:
        return measured_s
    return min(estimate_s + _SMOOTHING * (measured_s - estimate_s), 4 * measured_s)
