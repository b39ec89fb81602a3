"""summary."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from lcsim.cli.console import RESULTS, command, note, print_json, print_table
from lcsim.cli.options import DirectoryArgument, JsonOption, columns_in
from lcsim.errors import InputError


class Format(StrEnum):
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


def print_summary(directory: str, by: list[str] | None = None, bins: int = 5) -> None:
    from lcsim.campaign.store.store import Store
    from lcsim.results.reader import Reader
    from lcsim.results.summary_text import summary_text

    reader = Reader(Store(directory))
    for part in summary_text(reader, reader.keys(by), bins):
        if isinstance(part, str):
            print(part)
        else:
            print_table(part.headers, part.rows, left=part.keys)


def _print_data(directory: str, by: list[str] | None, bins: int, table_format: Format | None) -> None:
    from lcsim.campaign.store.store import Store
    from lcsim.results.export import WRITERS
    from lcsim.results.reader import Reader
    from lcsim.results.run import Run
    from lcsim.results.statistics.summary import extent, troubles
    from lcsim.results.wording import one_line, progress_sentence

    table, reader = Run(directory).summary(by, bins=bins), Reader(Store(directory))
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


@command("summary", RESULTS)
def summary(
    directory: DirectoryArgument,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Group by this column, in place of the cells. Repeatable."),
    ] = None,
    bins: Annotated[int, typer.Option(min=1, help="Bins for a --by column that takes many values.")] = 5,
    table_format: Annotated[Format | None, typer.Option("--format", help="Write only the table.")] = None,
    json: JsonOption = False,
) -> None:
    """Success rates and outcomes for each cell of a run."""
    if json and table_format:
        raise InputError("--json and --format each choose the output. Give one of them.")
    keys = columns_in(by) if by else None
    if json or table_format:
        _print_data(directory, keys, bins, table_format)
    else:
        print_summary(directory, keys, bins)
