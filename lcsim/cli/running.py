"""run."""

from pathlib import Path
from typing import Annotated

import typer

from lcsim.cli.console import CAMPAIGNS, CampaignArgument, SetOption, TrialsOption, command, overrides
from lcsim.cli.summarising import print_summary


@command("run", CAMPAIGNS)
def run(
    campaign: CampaignArgument,
    out: Annotated[str | None, typer.Option(help="The run directory.", show_default="runs/NAME")] = None,
    trials: TrialsOption = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Worker processes.", show_default="all cores")
    ] = None,
    address: Annotated[str | None, typer.Option(help="Join this Ray cluster.")] = None,
    in_process: Annotated[bool, typer.Option("--in-process", help="Run without Ray, for debugging.")] = False,
    settings: SetOption = None,
) -> None:
    """Run a campaign, or resume it."""
    from rich.console import Console
    from rich.progress import Progress

    from lcsim.campaign.definition import Campaign
    from lcsim.campaign.runner import run_campaign
    from lcsim.campaign.store import Store

    loaded = Campaign.load(campaign, trials=trials, overrides=overrides(settings))
    out = out or str(Path("runs", Path(campaign).stem))
    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("trials")
        run_campaign(
            loaded,
            Store(out),
            workers=workers,
            address=address,
            in_process=in_process,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    print_summary(out)
