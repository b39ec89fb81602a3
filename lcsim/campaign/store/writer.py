"""Gathering results into shards: small and soon at first, then larger, so that a long run has few files."""

import math
import time
from concurrent.futures import Future, ThreadPoolExecutor

import pyarrow as pa

from lcsim.campaign.batches import Results
from lcsim.campaign.failures import RunError
from lcsim.campaign.store.lease import Lease
from lcsim.campaign.store.store import Store

SHORTEST_WAIT_S, LONGEST_WAIT_S = 2.0, 300.0
SHARE_OF_RUN = 0.2
"""Between those limits, a killed driver loses at most this share of the time for which it ran."""
SHARD_BYTES = 32_000_000
_SMALL_TABLES = 100


class Writer:
    """Writes on a thread of its own, one shard at a time, so that workers are fed meanwhile."""

    def __init__(self, store: Store, lease: Lease) -> None:
        self._store, self._lease = store, lease
        self._known = set(store.files("trials"))
        self._held: list[Results] = []
        self._merged = self._bytes = 0
        self._started = self._due = math.inf
        self._thread = ThreadPoolExecutor(1, "lcsim-writer")
        self._writing: Future[None] | None = None

    def add(self, results: Results) -> None:
        if self._started == math.inf:
            self._started = time.monotonic()
            self._due = self._started + SHORTEST_WAIT_S
        self._held.append(results)
        self._bytes += sum(table.get_total_buffer_size() for table in results.tables.values())
        if len(small := self._held[self._merged :]) >= _SMALL_TABLES:
            # A table of a few rows takes far more memory than its data.
            tables = {name: table.combine_chunks() for name, table in Results.joined(small).tables.items()}
            self._held[self._merged :] = [Results(**tables)]
            self._merged += 1

    def write_if_due(self) -> None:
        """Also raises the error of an earlier write. A slow store holds up the run only once a shard is full."""
        if self._writing and self._writing.done():
            self._wait()
        is_due = not self._writing and time.monotonic() >= self._due
        if self._held and (self._bytes >= SHARD_BYTES or is_due):
            self._start_writing()

    def close(self) -> None:
        with self._thread:
            if self._held:
                self._start_writing()
            self._wait()

    def _wait(self) -> None:
        writing, self._writing = self._writing, None
        if writing and (error := writing.exception()):
            self._held.clear()  # a second attempt could only hide the first error
            raise error

    def _start_writing(self) -> None:
        self._wait()
        now = time.monotonic()
        wait = SHARE_OF_RUN * (now - self._started)
        self._due = now + min(max(wait, SHORTEST_WAIT_S), LONGEST_WAIT_S)
        held, self._held, self._merged, self._bytes = self._held, [], 0, 0
        self._writing = self._thread.submit(self._write, held)

    def _write(self, held: list[Results]) -> None:
        self._lease.confirm()
        if strangers := set(self._store.files("trials")) - self._known:
            raise RunError(
                f"Something else has put {min(strangers)} in {self._store.folder.describe('trials')}, so this run "
                "has stopped rather than repeat a trial. Make sure that no other run uses the directory."
            )
        self._known.update(self._store.append(held))
        held.clear()
        pa.default_memory_pool().release_unused()
