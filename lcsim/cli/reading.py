"""The options of the commands that read light curves."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lcsim.errors import InputError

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
    str | None, typer.Option(help="Which track, if there are several.", rich_help_panel=_READING)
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


def data_table(columns: list[str] | None, **options: Any) -> dict[str, Any]:
    """The reading options as a [data] table."""
    named: dict[str, int | str] = {}
    for text in columns or []:
        role, equals, name = text.partition("=")
        if not equals:
            raise InputError(f"--column {text}: write it as ROLE=NAME, such as mag=V or time=1.")
        named[role] = int(name) if name.isdecimal() else name
    return {key: value for key, value in {"columns": named or None, **options}.items() if value is not None}


def plot_path(plot: Path | None, json: bool, curve: Path, kind: str) -> Path | None:
    return plot or (None if json else Path(f"{curve.stem}-{kind}.png"))
