"""A run in one table, and what a reader must know beside it: how far the run got, and why trials failed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from lcsim.campaign.store.status import status_of
from lcsim.measures import Measure
from lcsim.results.reader import Reader
from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.results.statistics.quantiles import QUANTILE_COLUMNS, measured, quantile_interval
from lcsim.results.statistics.rates import RATE_COLUMNS, rates
from lcsim.results.topics import TOPICS, headline_measures
from lcsim.words import without_numbers


def summary_measures(reader: Reader) -> list[Measure]:
    return [*headline_measures(reader.columns), *reader.own_measures]


def summary_columns(reader: Reader) -> list[str]:
    signs = [topic.sign for topic in TOPICS]
    return [
        *RATE_COLUMNS,
        *QUANTILE_COLUMNS,
        *signs,
        *reader.own_rates,
        *(measure.column for measure in summary_measures(reader)),
    ]


def summarise(
    trials: pd.DataFrame,
    by: Sequence[str] = (),
    bins: Bins = BINS,
    own_rates: Sequence[str] = (),
    own_measures: Sequence[Measure] = (),
) -> pd.DataFrame:
    """The rates, then `median_<column>` for each headline figure that any trial has, and for the user's numbers."""
    table, groups = rates(trials, by, bins, own_rates), Groups.of(trials, by, bins)
    for measure in (*headline_measures(trials.columns), *own_measures):
        if measure in own_measures or measure.is_in(trials):
            each = groups.split(measured(trials, measure.column))
            medians = [quantile_interval(np.sort(own[~np.isnan(own)]), 0.5)[0] for own in each]
            table[f"median_{measure.column}"] = medians
    return table


class Trouble(NamedTuple):
    """Trials that ended alike, with the message and id of one of them."""

    status: str
    trials: int
    message: str
    trial_id: str


def troubles(reader: Reader) -> list[Trouble]:
    """Why trials or their studies failed, commonest first. Messages that differ only in numbers are one cause."""
    table = reader.store.read("trials", ["status", "message", "trial_id"], ds.field("status") != "ok")
    if "failed_studies" in reader.columns:
        studies = reader.store.read("trials", table.column_names, ds.field("failed_studies").is_valid())
        table = pa.concat_tables(
            [table, studies.set_column(0, "status", pa.array(["study_error"] * len(studies), pa.string()))]
        )
    counts = table.group_by(["status", "message"]).aggregate([("trial_id", "count"), ("trial_id", "min")])
    causes: dict[tuple[str, str], Trouble] = {}
    for row in counts.sort_by("trial_id_min").to_pylist():
        status, message = row["status"], row["message"] or ""
        cause = status, without_numbers(message)
        first = causes.get(cause, Trouble(status, 0, message, row["trial_id_min"]))
        causes[cause] = first._replace(trials=first.trials + row["trial_id_count"])
    return sorted(causes.values(), key=lambda trouble: -trouble.trials)


class Extent(NamedTuple):
    done: int
    planned: int
    complete: bool


def extent(reader: Reader) -> Extent:
    """A cell that its stopping rule has ended needs no more trials."""
    if any(map(reader.manifest["definition"].get, ("stop", "threshold"))):
        status = status_of(reader.store)
        return Extent(status.done, status.planned, status.done >= status.planned)
    done, planned = len(reader.read([])), sum(cell["trials"] for cell in reader.cells)
    return Extent(done, planned, done >= planned)
