"""The lcsim command. It parses, calls and prints; each command imports its work when it runs."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from lcsim._version import __version__
from lcsim.cli.console import COMMANDS, PANELS, friendly


def _bare_flags(parameters: list[Any]) -> list[Any]:
    """A flag takes no value, so the help should name no type for it."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_flags(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    help="Monte Carlo campaigns for satellite light curves. Start with: lcsim run quickstart",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
for _name, _panel, _command in sorted(COMMANDS, key=lambda entry: PANELS.index(entry[1])):
    app.command(_name, cls=_Command, rich_help_panel=_panel)(friendly(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"lcsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    # The matrices here are small, and idle BLAS threads spin on cores that trials could use.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="replace"
        )  # an ASCII terminal must not lose a result over a degree sign
    app(prog_name="lcsim")
