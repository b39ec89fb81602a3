"""Running a batch of trials into Arrow tables."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lcsim.campaign.definition.campaign import Campaign
from lcsim.measures import Columns, Row
from lcsim.trials.columns import Timestamp

Key: TypeAlias = tuple[int, int]
"""A trial: its cell's position in the campaign, and its replicate number."""

_MOST_SAMPLES = 200_000
"""Once a batch holds so many samples of curves, the rest of its trials are handed back."""
_TYPES = {
    "bool": pa.bool_(),
    "int": pa.int64(),
    "float": pa.float64(),
    "single": pa.float32(),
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
    curves: pa.Table | None = None

    @property
    def tables(self) -> dict[str, pa.Table]:
        found = {"trials": self.trials, "solutions": self.solutions, "curves": self.curves}
        return {name: table for name, table in found.items() if table is not None}

    @classmethod
    def joined(cls, parts: Sequence["Results"]) -> "Results":
        return cls(
            **{name: pa.concat_tables([each.tables[name] for each in parts]) for name in parts[0].tables}
        )

    def only(self, kept: pa.Array | pa.ChunkedArray) -> "Results":
        """Those trials, with their solutions and curves."""
        trials = self.trials.filter(kept)
        ids = trials["trial_id"].combine_chunks()
        others = {name: table for name, table in self.tables.items() if name != "trials"}
        return Results(
            trials, **{name: table.filter(pc.is_in(table["trial_id"], ids)) for name, table in others.items()}
        )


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


def _curve_table(curves: dict[str, Row], columns: Columns) -> pa.Table:
    """From each trial's columns, by its id. A column that a trial lacks is null, as is NaN."""
    schema = schema_from(type_names(columns))
    if not curves:
        return schema.empty_table()
    counts = [len(curve["mag"]) for curve in curves.values()]
    arrays = [pa.array(list(curves)).take(np.repeat(np.arange(len(counts)), counts))]
    for name, kind in list(columns.items())[1:]:
        blank = "" if kind is str else np.nan
        values = np.concatenate(
            [curve[name] if name in curve else np.full(len(curve["mag"]), blank) for curve in curves.values()]
        )
        values = np.rint(values * 1e6).astype(np.int64) if kind is Timestamp else values
        arrays.append(pa.array(values, from_pandas=True).cast(schema.field(name).type, safe=False))
    return pa.Table.from_arrays(arrays, schema=schema)


def run_batch(
    campaign: Campaign,
    batch: Batch,
    failure: str | None = None,
    before_each: Callable[[], None] = lambda: None,
) -> Results:
    """With `failure`, the trials are not run, and are recorded as errors with that message."""
    trials: list[Row] = []
    solutions: list[Row] = []
    curves: dict[str, Row] = {}
    seconds: list[float] = []
    samples = 0
    start = last = time.monotonic()
    for cell, replicate in batch.keys:
        before_each()
        record = campaign.record(campaign.cells[cell], replicate, failure)
        trials.append(record.trial)
        solutions += record.solutions
        if record.curve:
            curves[record.trial["trial_id"]], samples = record.curve, samples + len(record.curve["mag"])
        now = time.monotonic()
        seconds.append(now - last)
        last = now
        if now - start > batch.budget_s or samples > _MOST_SAMPLES:
            break
    kept = _curve_table(curves, campaign.curve_columns) if campaign.curve_columns else None
    return Results(
        _table(trials, campaign.columns), _table(solutions, campaign.solution_columns), seconds, kept
    )
