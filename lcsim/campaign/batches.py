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
_OWN_TYPES = ("bool", "float", "str")
_TYPES = {
    "bool": pa.bool_(),
    "int": pa.int64(),
    "float": pa.float64(),
    "single": pa.float32(),
    "str": pa.string(),
    "list": pa.list_(pa.float64()),
    "timestamp": pa.timestamp("us", "UTC"),
}


def wider_type(one: str, other: str) -> str:
    """For a metric's column that has values of both kinds."""
    return max(one, other, key=_OWN_TYPES.index)


def type_name(field: pa.Field) -> str:
    return next(name for name, kind in _TYPES.items() if kind == field.type)


def _joined(tables: list[pa.Table]) -> pa.Table:
    """Their metrics may have given them different columns."""
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables)
    kinds: dict[str, str] = {}
    for field in (field for table in tables for field in table.schema):
        known = kinds.setdefault(field.name, own := type_name(field))
        kinds[field.name] = known if known == own else wider_type(known, own)
    alike = [table.cast(schema_from({name: kinds[name] for name in table.schema.names})) for table in tables]
    return pa.concat_tables(alike, promote_options="default")


class Batch(NamedTuple):
    keys: Sequence[Key]
    budget_s: float = math.inf
    """After this long no further trial is started, and the rest are handed back."""
    placed: Sequence[float] = ()
    """For a threshold, the value of its key in each trial."""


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
        return cls(**{name: _joined([each.tables[name] for each in parts]) for name in parts[0].tables})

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


def _with_own_columns(table: pa.Table, rows: list[Row]) -> pa.Table:
    """`rows` have those that metrics gave. Each is of the widest kind that it holds."""
    for name in sorted(set().union(*rows)):
        values = [row.get(name) for row in rows]
        if kinds := {type(value).__name__ for value in values if value is not None}:
            kind = _TYPES[max(kinds, key=_OWN_TYPES.index)]
            if len(kinds) > 1:
                values = [pa.scalar(value).cast(kind).as_py() for value in values]
            table = table.append_column(name, pa.array(values, kind))
    return table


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
    own: list[Row] = []
    solutions: list[Row] = []
    curves: dict[str, Row] = {}
    seconds: list[float] = []
    samples = 0
    start = last = time.monotonic()
    for place, (number, replicate) in enumerate(batch.keys):
        before_each()
        cell, sought = campaign.cells[number], campaign.header.threshold
        cell = cell.at(sought.key, batch.placed[place]) if sought and batch.placed else cell
        record = campaign.record(cell, replicate, failure)
        trials.append(record.trial)
        own.append(record.own or {})
        solutions += record.solutions
        if record.curve:
            curves[record.trial["trial_id"]], samples = record.curve, samples + len(record.curve["mag"])
        now = time.monotonic()
        seconds.append(now - last)
        last = now
        if now - start > batch.budget_s or samples > _MOST_SAMPLES:
            break
    kept = _curve_table(curves, campaign.curve_columns) if campaign.curve_columns else None
    table = _with_own_columns(_table(trials, campaign.columns), own)
    return Results(table, _table(solutions, campaign.solution_columns), seconds, kept)
