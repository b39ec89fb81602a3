"""Running a batch of trials, which is all that a worker does."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from lcsim.campaign.definition import Campaign
from lcsim.studies.columns import Columns, Row, Timestamp

_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    list: pa.list_(pa.float64()),
    Timestamp: pa.timestamp("us", "UTC"),
}


class Batch(NamedTuple):
    """Some replicates of the campaign's cell number `cell`."""

    cell: int
    replicates: Sequence[int]


class Results(NamedTuple):
    trials: pa.Table
    solutions: pa.Table


def schema_of(columns: Columns) -> pa.Schema:
    return pa.schema([(name, _TYPES[kind]) for name, kind in columns.items()])


def _table(rows: list[Row], columns: Columns) -> pa.Table:
    arrays = []
    for name, kind in columns.items():
        values = [row.get(name) for row in rows]
        if kind is Timestamp:
            values = [None if seconds is None else round(seconds * 1e6) for seconds in values]
        arrays.append(pa.array(values, _TYPES[kind]))
    return pa.Table.from_arrays(arrays, names=list(columns))


def run_batch(campaign: Campaign, batch: Batch, failure: str | None = None) -> Results:
    """With `failure`, the trials are not run, and are recorded as errors with that message."""
    records = [
        campaign.record(campaign.cells[batch.cell], replicate, failure) for replicate in batch.replicates
    ]
    return Results(
        _table([record.trial for record in records], campaign.columns),
        _table([row for record in records for row in record.solutions], campaign.solution_columns),
    )
