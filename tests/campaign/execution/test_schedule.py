"""The order and size of batches, lost batches, and the stopping rule."""

import random
from collections import Counter

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from lcsim.api.run import status
from lcsim.campaign.batches import Batch, Results, run_batch
from lcsim.campaign.definition.header import Stop
from lcsim.campaign.execution import runner
from lcsim.campaign.execution.pools import Flight, InProcess
from lcsim.campaign.execution.schedule import BATCH_S, Schedule
from lcsim.campaign.store.ledger import Ledger
from lcsim.errors import InputError
from tests.campaign.bench import assert_same, table


def schedule_of(trials, stop=None):
    return Schedule(Ledger([str(cell) for cell in range(len(trials))], trials, stop))


def succeeds(cell, replicate):
    return (replicate + cell) ** 2 * 2654435761 % 1009 / 1009 < (0.5, 0.9, 1.0)[cell % 3]


def results_of(keys, cost_s=lambda cell: 0.01):
    ids = [f"{cell}-{replicate}" for cell, replicate in keys]
    rows = {"trial_id": ids, "status": ["ok"] * len(keys), "recovered": [succeeds(*key) for key in keys]}
    return Results(pa.table(rows), pa.table({"trial_id": ids}), [cost_s(cell) for cell, _ in keys])


def first_narrow_block(cell, trials, stop):
    """By SciPy, block after block."""
    for count in range(stop.block_trials, trials, stop.block_trials):
        successes = sum(succeeds(cell, replicate) for replicate in range(count))
        low, high = binomtest(successes, count).proportion_ci(method="wilson")
        if (high - low) / 2 <= stop.half_width:
            return count
    return trials


@given(
    st.lists(st.integers(1, 80), min_size=1, max_size=4),
    st.none() | st.builds(Stop, half_width=st.floats(0.05, 0.3), block_trials=st.integers(3, 25)),
    st.integers(0, 1000),
)
def test_each_needed_trial_is_kept_once_whatever_befalls_its_batches(trials, stop, seed):
    schedule, rng, flying, kept, solutions = schedule_of(trials, stop), random.Random(seed), [], [], []
    while not schedule.finished:
        while len(flying) < 5 and (batch := schedule.next_batch(3)):
            flying.append(batch)
        batch, fate = flying.pop(rng.randrange(len(flying))), rng.random()
        if fate < 0.15:
            assert not schedule.lose(batch, 0.01)
        elif fate < 0.3:
            schedule.double(batch)
            flying.append(batch)
        else:
            fresh = schedule.accept(batch, results_of(batch.keys[: rng.randint(1, len(batch.keys))]))
            kept += fresh.trials["trial_id"].to_pylist()
            solutions += fresh.solutions["trial_id"].to_pylist()
    needed = [first_narrow_block(cell, count, stop) if stop else count for cell, count in enumerate(trials)]
    assert sorted(kept) == sorted(f"{cell}-{i}" for cell, count in enumerate(needed) for i in range(count))
    assert solutions == kept


def test_a_partial_run_has_the_same_share_of_every_cell():
    schedule, seen = schedule_of([1000, 1000, 3000]), Counter()
    while schedule.done < 1000:
        batch = schedule.next_batch(2)
        schedule.accept(batch, results_of(batch.keys))
        seen.update(cell for cell, _ in batch.keys)
    assert seen[0] == pytest.approx(seen[1], rel=0.1) and seen[2] == pytest.approx(3 * seen[0], rel=0.1)


@pytest.mark.parametrize("costs_s", [(0.004, 0.004), (0.001, 0.1), (0.3, 0.3)])
def test_batches_fit_the_cost_of_trials_and_leave_no_tail(costs_s):
    """Eight workers on a made-up clock."""
    count = round(200 / sum(costs_s))
    schedule, flying, now, lengths_s = schedule_of([count, count]), [], 0.0, []
    while not schedule.finished:
        while len(flying) < 8 and (batch := schedule.next_batch(8)):
            lengths_s.append(sum(costs_s[cell] for cell, _ in batch.keys))
            flying.append((now + lengths_s[-1], batch))
        flying.sort()
        now, batch = flying.pop(0)
        schedule.accept(batch, results_of(batch.keys, costs_s.__getitem__))
    assert max(lengths_s) < 2 * BATCH_S
    assert len(lengths_s) < 1.6 * 200 / BATCH_S
    assert now < 200 / 8 + max(costs_s) + 0.05


def test_a_batch_that_overruns_hands_the_rest_back(bench):
    results = run_batch(bench.campaign(sleep_s=0.02), Batch([(0, i) for i in range(20)], budget_s=0.01))
    assert results.trials["replicate"].to_pylist() == [0]


def test_the_trials_of_a_frozen_worker_go_to_an_idle_one(bench, monkeypatch):
    class OneWorkerFreezes(InProcess):
        def workers(self):
            return 2

        def has_room(self, usable_workers):
            return 0 not in self.flights

        def collect(self):
            if "frozen" not in self.flights and len(self.flights[0].batch.keys) > 2:
                self.flights["frozen"] = Flight(self.flights.pop(0).batch, sent=-1e6)
            return super().collect() if 0 in self.flights else []

    reference = bench.reference()
    monkeypatch.setattr(runner, "InProcess", OneWorkerFreezes)
    assert len(bench.run()) == 40
    assert_same(bench.out, reference)


def test_each_cell_stops_at_a_whole_block_and_a_tighter_rule_goes_on_from_there(bench):
    loose, tight = ({"stop": {"half_width": width, "block_trials": 50}} for width in (0.08, 0.05))
    bench.run(1000, loose)
    counts = status(bench.out)
    assert counts.attrs["state"] == "finished"
    assert counts["done"].tolist() == counts["planned"].tolist()
    assert counts["done"][0] < counts["done"][1] < 1000 and not (counts["done"] % 50).any()
    assert bench.run(1000, loose) == []
    bench.run(1000, tight)
    assert_same(bench.out, bench.reference(1000, tight))
    assert len(table(bench.out)) > counts["done"].sum()
    assert bench.run(1000, loose) == []
    assert status(bench.out).attrs["state"] == "finished"


@pytest.mark.parametrize(
    ("stop", "message"),
    [
        ({"half_width": 2}, "stop.half_width"),
        ({"half_width": 0.1, "rate": "fit"}, "stop.rate"),
        ({}, "half_width"),
    ],
)
def test_a_bad_stopping_rule_is_refused(bench, stop, message):
    with pytest.raises(InputError, match=message):
        bench.run(overrides={"stop": stop})
