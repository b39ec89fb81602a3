"""The arguments and options that several commands take."""

from typing import Annotated, Any

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(help="A scenario: a TOML file or a bundled name.", show_default=False)
]
CampaignArgument = Annotated[
    str, typer.Argument(help="A TOML file, or a name from `lcsim list`.", show_default=False)
]
DirectoryArgument = Annotated[str, typer.Argument(help="The --out of a run.", show_default=False)]
JsonOption = Annotated[bool, typer.Option("--json", help="Write only JSON to standard output.")]
TrialsOption = Annotated[
    int | None, typer.Option(min=1, help="Trials for each cell, in place of the file's.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, such as observation.noise_mag=0.1. Repeatable."
    ),
]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    from lcsim.campaign.definition.document import parse_setting

    return dict(map(parse_setting, settings or []))
