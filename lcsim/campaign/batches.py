"""Running a batch of trials into Arrow tables."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from lcsim.campaign.definition.campaign import Campaign
from lcsim.measures import Columns, Row
from lcsim.trials.columns import Timestamp

Key: TypeAlias = tuple[int, int]
"""A trial: its cell's position in the campaign, and its replicate number."""

_TYPES = {
    "bool": pa.bool_(),
    "int": pa.int64(),
    "float": pa.float64(),
    "str": pa.string(),
    "list": pa.list_(pa.float64()),
    "timestamp": pa.timestamp("us", "UTC"),
}


class Batch(NamedTuple):
    keys: Sequence[Key]
    budget_s: float = math.inf
    """After this long no further trial is started, and the rest are handed back."""


class Results(NamedTuple):
    """The rows of a batch's first trials, in its order, and the wall time that each took."""

    trials: pa.Table
    solutions: pa.Table
    seconds: Sequence[float] = ()


def type_names(columns: Columns) -> dict[str, str]:
    return {name: kind.__name__.lower() for name, kind in columns.items()}


def schema_from(names: Mapping[str, str]) -> pa.Schema:
    """The inverse of `type_names`, as a manifest holds them."""
    return pa.schema([(name, _TYPES[kind]) for name, kind in names.items()])


def _table(rows: list[Row], columns: Columns) -> pa.Table:
    arrays = []
    for name, kind in columns.items():
        values = [row.get(name) for row in rows]
        if kind is Timestamp:
            values = [None if seconds is None else round(seconds * 1e6) for seconds in values]
        arrays.append(pa.array(values, _TYPES[kind.__name__.lower()]))
    return pa.Table.from_arrays(arrays, names=list(columns))


def run_batch(
    campaign: Campaign,
    batch: Batch,
    failure: str | None = None,
    before_each: Callable[[], None] = lambda: None,
) -> Results:
    """With `failure`, the trials are not run, and are recorded as errors with that message."""
    trials: list[Row] = []
    solutions: list[Row] = []
    seconds: list[float] = []
    start = last = time.monotonic()
    for cell, replicate in batch.keys:
        before_each()
        record = campaign.record(campaign.cells[cell], replicate, failure)
        trials.append(record.trial)
        solutions += record.solutions
        now = time.monotonic()
        seconds.append(now - last)
        last = now
        if now - start > batch.budget_s:
            break
    return Results(_table(trials, campaign.columns), _table(solutions, campaign.solution_columns), seconds)
