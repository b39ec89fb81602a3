"""Running whatever trials of a campaign a run directory still lacks."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from lcsim.campaign.batches import Batch, Results, run_batch
from lcsim.campaign.definition import Campaign
from lcsim.campaign.ray_session import ray_session
from lcsim.campaign.store import Store

BATCH_TRIALS = 10
FLUSH_EVERY_S = 10.0


def _missing(campaign: Campaign, store: Store) -> list[Batch]:
    done = store.read("trials", ["cell", "replicate"]).to_pandas().groupby("cell")["replicate"].agg(list)
    batches = []
    for index, cell in enumerate(campaign.cells):
        todo = np.setdiff1d(np.arange(cell.trials), done.get(cell.id, [])).tolist()
        batches += [
            Batch(index, todo[first : first + BATCH_TRIALS]) for first in range(0, len(todo), BATCH_TRIALS)
        ]
    return batches


def _on_ray(
    campaign: Campaign, batches: list[Batch], address: str | None, workers: int | None
) -> Iterator[Results]:
    with ray_session(address, workers) as ray:
        shared, task = ray.put(campaign), ray.remote(run_batch)
        waiting = batches[::-1]
        in_flight: list[object] = []
        while waiting or in_flight:
            while waiting and len(in_flight) < 2 * ray.cluster_resources()["CPU"]:
                in_flight.append(task.remote(shared, waiting.pop()))
            (ready,), in_flight = ray.wait(in_flight)
            yield ray.get(ready)


def run_campaign(
    campaign: Campaign,
    store: Store,
    *,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    campaign.check_inputs()
    store.begin(campaign)
    batches = _missing(campaign, store)
    done = campaign.total_trials - sum(len(batch.replicates) for batch in batches)
    progress(done, campaign.total_trials)
    here = in_process or not batches
    results = (
        (run_batch(campaign, batch) for batch in batches)
        if here
        else _on_ray(campaign, batches, address, workers)
    )
    held: list[Results] = []
    flushed = time.monotonic()
    try:
        for result in results:
            held.append(result)
            done += len(result.trials)
            progress(done, campaign.total_trials)
            if time.monotonic() - flushed > FLUSH_EVERY_S:
                store.append(held)
                held, flushed = [], time.monotonic()
    finally:
        if held:
            store.append(held)
