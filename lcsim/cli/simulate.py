"""simulate."""

from pathlib import Path
from typing import Annotated

import typer

from lcsim.cli.console import ONE_OBJECT, command
from lcsim.cli.options import ScenarioArgument, SetOption, overrides
from lcsim.words import plural


@command("simulate", ONE_OBJECT)
def simulate(
    scenario: ScenarioArgument,
    out: Annotated[
        Path,
        typer.Option(
            help="Ends in .csv, .parquet, .tdm or .xml; or .aem, for the true attitude.", show_default=False
        ),
    ],
    settings: SetOption = None,
) -> None:
    """Simulate one light curve."""
    from lcsim.api import simulate as api

    table = api.simulate(scenario, out, overrides=overrides(settings))
    counts = f"{plural(len(table), 'sample')}, {table['mag'].count():,} detected"
    print(f"Wrote {out}: {counts}. Shadows: {table.attrs['shadows']}.")
