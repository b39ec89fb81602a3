"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lcsim.errors import InputError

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


_READING = "Reading the file"
CurveArgument = Annotated[
    Path, typer.Argument(help="A light curve: a table, Parquet or a TDM.", show_default=False)
]
CurvesArgument = Annotated[
    list[Path],
    typer.Argument(help="Light curves of one object: tables, Parquet or TDMs.", show_default=False),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="ROLE=NAME", help="Name a column, such as mag=V.", rich_help_panel=_READING
    ),
]
Epoch = Annotated[
    str | None, typer.Option(help="What seconds count from, or the date.", rich_help_panel=_READING)
]
TimeSystem = Annotated[
    str | None, typer.Option(help="UTC, TAI, TT, GPS and so on.", rich_help_panel=_READING)
]
Band = Annotated[str | None, typer.Option(help="Which band, if there are several.", rich_help_panel=_READING)]
Track = Annotated[
    str | None, typer.Option(help="Which track or object, if there are several.", rich_help_panel=_READING)
]
Select = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="Read only such rows. Repeatable.", rich_help_panel=_READING),
]
Normalised = Annotated[
    float | None,
    typer.Option(help="The range that magnitudes are reduced to; 0 if apparent.", rich_help_panel=_READING),
]
DayFirst = Annotated[
    bool | None, typer.Option(help="Whether 01/02/2024 is in February.", rich_help_panel=_READING)
]
DecimalComma = Annotated[
    bool | None, typer.Option(help="Whether 1,234 is just over 1.", rich_help_panel=_READING)
]


def _pairs(flag: str, given: list[str] | None, form: str) -> dict[str, str]:
    for text in given or []:
        if "=" not in text:
            raise InputError(f"--{flag} {text}: write it as {form}.")
    return {key: value for key, _, value in (text.partition("=") for text in given or [])}


def data_table(columns: list[str] | None, select: list[str] | None, **options: Any) -> dict[str, Any]:
    """The reading options as a [data] table."""
    roles = _pairs("column", columns, "ROLE=NAME, such as mag=V or time=1")
    tables = {
        "columns": {role: int(name) if name.isdecimal() else name for role, name in roles.items()} or None,
        "select": _pairs("select", select, "COLUMN=VALUE, such as camera=2") or None,
    }
    return {key: value for key, value in (tables | options).items() if value is not None}


def plot_path(plot: Path | None, json: bool, subject: str | Path, kind: str) -> Path | None:
    return plot or (None if json else Path(f"{Path(subject).stem}-{kind}.png"))


def columns_in(by: list[str] | None) -> list[str]:
    """`--by` may be repeated, or list several with commas."""
    return [key.strip() for given in by or () for key in given.split(",") if key.strip()]
