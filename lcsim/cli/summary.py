"""summary, score-card and report."""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lcsim.cli.console import RESULTS, command, note, print_json, print_table
from lcsim.cli.options import DirectoryArgument, JsonOption, columns_in, plot_path
from lcsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from lcsim.results.reader import Reader
    from lcsim.results.wording import TextTable


class Format(StrEnum):
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


ByOption = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="Group by this column, in place of the cells. Repeatable."),
]
BinsOption = Annotated[int, typer.Option(min=1, help="Bins for a --by column that takes many values.")]
FormatOption = Annotated[Format | None, typer.Option("--format", help="Write only the table.")]


def _reader(directory: str) -> "Reader":
    from lcsim.campaign.store.store import Store
    from lcsim.results.reader import Reader

    return Reader(Store(directory))


def _print_text(parts: Iterable["str | TextTable"]) -> None:
    for part in parts:
        if isinstance(part, str):
            print(part)
        else:
            print_table(part.headers, part.rows, left=part.keys)


def print_summary(directory: str, by: list[str] | None = None, bins: int = 5) -> None:
    from lcsim.results.summary_text import summary_text

    reader = _reader(directory)
    _print_text(summary_text(reader, reader.keys(by), bins))


def _print_data(
    table: "pd.DataFrame", reader: "Reader", by: list[str] | None, table_format: Format | None
) -> None:
    from lcsim.results.export import WRITERS
    from lcsim.results.statistics.summary import extent, troubles
    from lcsim.results.wording import one_line, progress_sentence

    reached = extent(reader)
    if table_format is None:
        print_json(
            {
                "name": reader.name,
                "trials": reached.done,
                "planned_trials": reached.planned,
                "complete": reached.complete,
                "conditions": reader.conditions,
                "warnings": reader.warnings,
                "by": reader.keys(by),
                "cells": table.to_dict("records"),
                "troubles": [trouble._asdict() for trouble in troubles(reader)],
            }
        )
        return
    sys.stdout.buffer.write(WRITERS[table_format](table).encode())
    for sentence in (*reader.conditions, *(f"Warning: {warning}" for warning in reader.warnings)):
        note(one_line(sentence))
    if not reached.complete:
        note(progress_sentence(reached))


def _wants_data(json: bool, table_format: Format | None) -> bool:
    if json and table_format:
        raise InputError("--json and --format each choose the output. Give one of them.")
    return json or table_format is not None


@command("summary", RESULTS)
def summary(
    directory: DirectoryArgument,
    by: ByOption = None,
    bins: BinsOption = 5,
    table_format: FormatOption = None,
    json: JsonOption = False,
) -> None:
    """Success rates and outcomes for each cell of a run."""
    from lcsim.results.run import Run

    keys = columns_in(by) if by else None
    if _wants_data(json, table_format):
        _print_data(Run(directory).summary(keys, bins=bins), _reader(directory), keys, table_format)
    else:
        print_summary(directory, keys, bins)


@command("score-card", RESULTS)
def score_card(
    directory: DirectoryArgument,
    by: ByOption = None,
    bins: BinsOption = 5,
    plot: Annotated[
        Path | None, typer.Option(help="Where to draw it; by default NAME-score-card.png.")
    ] = None,
    table_format: FormatOption = None,
    json: JsonOption = False,
) -> None:
    """How often the estimator was right, honestly unsure, or sure yet wrong."""
    from lcsim.results.run import Run
    from lcsim.results.summary_text import score_card_text

    keys, wants_data = columns_in(by) if by else None, _wants_data(json, table_format)
    reader, picture = _reader(directory), plot_path(plot, wants_data, Path(directory).resolve(), "score-card")
    card = Run(directory).score_card(keys, bins=bins, plot=picture)
    if wants_data:
        _print_data(card, reader, keys, table_format)
    else:
        _print_text(score_card_text(reader, reader.keys(keys), bins))
        print(f"\nDrew {picture}")


@command("report", RESULTS)
def report(
    directory: DirectoryArgument,
    out: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="DIRECTORY/report.html")
    ] = None,
) -> None:
    """Write a run's findings as one HTML page."""
    from lcsim.api import report as api

    print(f"Wrote {api.report(directory, out)}. Open it in a browser.")
