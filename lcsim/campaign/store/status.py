"""The state of a run directory, whether or not a driver is at work in it."""

from collections import Counter
from typing import Any, NamedTuple

import pyarrow.compute as pc

from lcsim.campaign.progress import Progress
from lcsim.campaign.store.lease import live_driver
from lcsim.campaign.store.ledger import Ledger
from lcsim.campaign.store.store import Store

STATUSES = ("ok", "diverged", "no_pass", "error")
_MESSAGES_SHOWN = 5


class Status(NamedTuple):
    name: str
    state: str
    """running, finished or unfinished."""
    done: int
    """Trials that are saved. A driver's own count runs a little ahead."""
    planned: int
    driver: dict[str, Any] | None
    cells: list[dict[str, Any]]
    errors: list[dict[str, Any]]
    """The commonest messages, each with its count and one trial that gave it."""


def _driver(store: Store) -> dict[str, Any] | None:
    if (note := live_driver(store.folder)) is None:
        return None
    known = {name: note.get(name) for name in ("host", "pid", "done", "workers", "trials_per_s")}
    known |= {name: note.get(name) or [] for name in ("silent_nodes", "lost_nodes")}
    progress = Progress(*map(note.get, Progress._fields))  # type: ignore[arg-type]
    return known | {"left_s": progress.left_s if known["done"] is not None else None}


def _errors(store: Store) -> list[dict[str, Any]]:
    rows = store.read("trials", ["message", "trial_id"], pc.field("status") == "error")
    groups = rows.group_by("message").aggregate([("trial_id", "count"), ("trial_id", "min")])
    commonest = groups.sort_by([("trial_id_count", "descending"), ("message", "ascending")])[:_MESSAGES_SHOWN]
    return [
        {"message": row["message"], "trials": row["trial_id_count"], "trial_id": row["trial_id_min"]}
        for row in commonest.to_pylist()
    ]


def status_of(store: Store) -> Status:
    manifest, driver = store.manifest(), _driver(store)
    definition, planned = manifest["definition"], manifest["cells"]
    ledger = Ledger.of_manifest(manifest)
    trials = store.read("trials", [name for name in ledger.columns if name in manifest["columns"]])
    for rows in trials.to_batches():
        ledger.enter(rows)
    groups = trials.group_by(["cell", "status"]).aggregate([([], "count_all")]).to_pylist()
    counts = Counter({(row["cell"], row["status"]): row["count_all"] for row in groups})
    cells = []
    for cell, tally in zip(planned, ledger.tallies, strict=True):
        tally.review()
        each = {status: counts[cell["id"], status] for status in STATUSES}
        done = sum(each.values())
        cells.append(cell["values"] | {"planned": done + tally.ceiling - tally.done, "done": done} | each)
    done, total = (sum(cell[key] for cell in cells) for key in ("done", "planned"))
    state = "running" if driver else "finished" if done == total else "unfinished"
    errors = _errors(store) if any(cell["error"] for cell in cells) else []
    return Status(definition.get("name", "campaign"), state, done, total, driver, cells, errors)
