"""summary."""

from lcsim.cli.console import RESULTS, DirectoryArgument, JsonOption, command, print_json, print_table


def print_summary(directory: str) -> None:
    from lcsim.results.run import Run

    run = Run(directory)
    table, axes = run.summary(), run.manifest["axes"]
    shares = [name for name in table if name not in axes and not name.endswith(("_low", "_high"))][4:]
    rows = [
        [*(row[key] for key in axes), row["trials"], *(f"{row[name]:.0%}" for name in shares)]
        for row in table.to_dict("records")
    ]
    print_table([*axes, "trials", *shares], rows, left=len(axes))


@command("summary", RESULTS)
def summary(directory: DirectoryArgument, json: JsonOption = False) -> None:
    """Success rates for each cell of a run."""
    from lcsim.results.run import Run

    if json:
        run = Run(directory)
        print_json({"name": run.name, "cells": run.summary().to_dict("records")})
    else:
        print_summary(directory)
