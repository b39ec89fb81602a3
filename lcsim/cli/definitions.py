"""init, list and check."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from lcsim.cli.console import CAMPAIGNS, command, duration, note, print_json, print_table
from lcsim.cli.options import CampaignArgument, JsonOption, SetOption, TrialsOption, overrides
from lcsim.machine import usable_cores
from lcsim.words import plural


@command("init", CAMPAIGNS)
def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("campaign.toml"),
    like: Annotated[str | None, typer.Option(help="Copy this bundled campaign instead.")] = None,
) -> None:
    """Write a commented campaign to start from."""
    from lcsim.api import definitions

    written = definitions.init(path, like=like)
    print(f"Wrote {written}. Edit it, then: lcsim run {shlex.quote(str(written))}")


@command("list", CAMPAIGNS)
def list_campaigns(json: JsonOption = False) -> None:
    """List the bundled campaigns."""
    from lcsim.api import definitions

    table = definitions.list_campaigns()
    if json:
        print_json(table.to_dict("records"))
    else:
        rows = [(row.name, row.description, f"{row.trials:,}") for row in table.itertuples()]
        print_table(["name", "what it asks", "trials"], rows, left=2, wrap=True)


@command("check", CAMPAIGNS)
def check(
    campaign: CampaignArgument,
    trials: TrialsOption = None,
    settings: SetOption = None,
    timing: Annotated[bool, typer.Option(help="Run a few trials to estimate the time.")] = True,
    json: JsonOption = False,
) -> None:
    """Validate a campaign, count its trials and estimate their time."""
    from lcsim.api.definitions import time_cells
    from lcsim.campaign.definition.campaign import Campaign

    loaded = Campaign.load(campaign, trials=trials, overrides=overrides(settings))
    loaded.check_inputs()
    facts = {"name": loaded.name, "cells": len(loaded.cells), "trials": loaded.total_trials}
    if not json:
        print(
            f"{loaded.name} is valid: {plural(loaded.total_trials, 'trial')} in {plural(len(loaded.cells), 'cell')}.",
            flush=True,
        )
    if timing:
        table = time_cells(loaded)
        facts["cpu_s"] = cpu_s = table["cpu_s"].sum()
        for message in table.loc[table["status"].isin(["error", "no_pass"]), "message"].unique()[:3]:
            note(f"Warning: a trial run failed: {message}")
        if not json:
            cores = usable_cores()
            here = f"{duration(cpu_s / cores)} on {plural(cores, 'core')} here"
            print(f"They should take about {duration(cpu_s)} of CPU: {here}.")
    if json:
        print_json(facts)
