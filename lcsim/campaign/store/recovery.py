"""Taking stock of a run directory before adding to it, and setting aside what cannot be trusted."""

import pyarrow as pa
import pyarrow.parquet as pq

from lcsim.campaign.store.folder import PARTIAL
from lcsim.campaign.store.ledger import Ledger
from lcsim.campaign.store.shards import Shard, checksum
from lcsim.campaign.store.store import Store
from lcsim.errors import warn

_PROBLEMS = {
    "damaged": "is damaged, or its solutions or curves are",
    "foreign": "was not written by lcsim under that name",
    "repeated": "repeats trials, or belongs to another campaign",
}


def _verified(store: Store, shard: Shard, columns: list[str]) -> pa.Table | None:
    """Some columns of a shard's trials, if all its files are as they were written."""
    for table, expected in reversed(shard.checksums.items()):
        try:
            data = store.folder.read(f"{table}/{shard.name}")
        except FileNotFoundError:
            return None
        if checksum(data) != expected:
            return None
    file = pq.ParquetFile(pa.BufferReader(data))
    return file.read([name for name in columns if name in file.schema_arrow.names])


def _problem(store: Store, name: str, ledger: Ledger) -> str | None:
    """Enter a shard in the ledger, or say why not."""
    if (shard := Shard.named(name)) is None:
        return "foreign"
    rows = _verified(store, shard, ledger.columns)
    if rows is None:
        return "damaged"
    return None if ledger.enter(rows) else "repeated"


def recover(store: Store, ledger: Ledger, *, retry_errors: bool) -> None:
    """Afterwards the tables hold whole, matching shards with each trial at most once, as the ledger says."""
    for name in store.folder.names():
        if name.endswith(PARTIAL):
            store.folder.delete(name)
    for name in store.files("trials"):
        if retry_errors and (shard := Shard.named(name)) and shard.holds_errors:
            store.set_aside(name, "retried")
        elif problem := _problem(store, name, ledger):
            store.set_aside(name, problem)
            warn(
                f"{store.folder.describe(f'trials/{name}')} {_PROBLEMS[problem]}. It is now in set-aside/, "
                "and any trials that this leaves missing are run again."
            )
    for name in {*store.files("solutions"), *store.files("curves")} - set(store.files("trials")):
        store.set_aside(name, "unfinished")
