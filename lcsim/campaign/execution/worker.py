"""What runs in a Ray worker: one campaign, built once, and a watchdog over each trial."""

import contextlib
import faulthandler
import importlib
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import pyarrow as pa

from lcsim.campaign.batches import Batch, Results, run_batch
from lcsim.campaign.definition.campaign import Campaign
from lcsim.trials.preflight import adopt_tables, is_compiling

Reply: TypeAlias = tuple[dict[str, bytes], Sequence[float]]

_STDERR = 2
_campaigns: dict[str, Campaign] = {}


def _as_bytes(table: pa.Table) -> bytes:
    """Arrow's own format, which costs the driver a tenth of what unpickling a wide table does."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return sink.getvalue().to_pybytes()


def results_from(reply: Reply) -> Results:
    tables, seconds = reply
    return Results(
        seconds=seconds, **{name: pa.ipc.open_stream(data).read_all() for name, data in tables.items()}
    )


@contextlib.contextmanager
def _watchdog(timeout_s: float) -> Iterator[Callable[[], None]]:
    """End this process unless the yielded function is called every `timeout_s`. Compiling stops the clock.

    faulthandler's timer needs no interpreter lock, so it also fires while a kernel is stuck in a loop.
    """
    slack_s, ended, lock, wound = min(timeout_s / 4, 5.0), threading.Event(), threading.Lock(), -1e9

    def wind() -> None:
        nonlocal wound
        if (now := time.monotonic()) - wound > slack_s / 2:  # each winding starts a thread
            with lock:
                faulthandler.dump_traceback_later(timeout_s + slack_s, exit=True, file=_STDERR)
                wound = now

    def allow_for_compiling() -> None:
        while not ended.wait(slack_s):
            if is_compiling():
                wind()

    helper = threading.Thread(target=allow_for_compiling, daemon=True)
    helper.start()
    try:
        yield wind
    finally:
        ended.set()
        helper.join()
        faulthandler.cancel_dump_traceback_later()


def work(run_id: str, parcel: Any, batch: tuple[Any, ...], timeout_s: float) -> Reply:
    """`parcel` holds the pickled campaign and prepared tables, and is opened only for a new `run_id`."""
    if run_id not in _campaigns:
        campaign, tables = pickle.loads(parcel)
        adopt_tables(tables)
        importlib.import_module("lcsim.trials.record")  # slow, and no fault of the first trial's
        _campaigns.clear()
        _campaigns[run_id] = campaign
    with _watchdog(timeout_s) as wind:
        results = run_batch(_campaigns[run_id], Batch(*batch), before_each=wind)
    return {name: _as_bytes(table) for name, table in results.tables.items()}, results.seconds
