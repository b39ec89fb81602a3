"""report."""

from pathlib import Path
from typing import Annotated

import typer

from lcsim.cli.console import RESULTS, command
from lcsim.cli.options import DirectoryArgument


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
