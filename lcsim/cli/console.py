"""What the commands share: their register, printing, and turning bad input into one message."""

import functools
import json
import logging
import math
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import typer

from lcsim.errors import InputError, InputWarning

PANELS = CAMPAIGNS, RESULTS, ONE_OBJECT, OWN_DATA = "Campaigns", "Results", "One object", "Your own data"
COMMANDS: list[tuple[str, str, Callable[..., None]]] = []


def command(name: str, panel: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Make a function in any module of this package a command, listed under `panel` in the help."""

    def register(function: Callable[..., None]) -> Callable[..., None]:
        COMMANDS.append((name, panel, function))
        return function

    return register


def note(text: str) -> None:
    """Say something on standard error, which leaves standard output to the result."""
    print(text, file=sys.stderr, flush=True)


def paragraph(text: str) -> None:
    print(textwrap.fill(text, min(shutil.get_terminal_size((100, 24)).columns, 100)))


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    """Strict JSON: what is not finite becomes null."""
    print(json.dumps(_finite(value), indent=2, default=str))


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1, wrap: bool = False
) -> None:
    """The first `left` columns are aligned left. Cells are plain text, never markup, and are never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if wrap else 10_000, highlight=False).print(table)


def duration(seconds: float) -> str:
    for limit, size, unit in ((120, 1, "s"), (7200, 60, "min")):
        if seconds < limit:
            return f"{seconds / size:.2g} {unit}" if seconds < 10 else f"{seconds / size:.0f} {unit}"
    return f"{seconds / 3600:,.1f} h"


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def friendly(function: Callable[..., None]) -> Callable[..., None]:
    """Bad input exits 2 with one message, and each warning about the input is one line, given once."""

    @functools.wraps(function)
    def wrapped(*arguments: Any, **options: Any) -> None:
        logger, said = logging.getLogger("lcsim"), set()
        logger.handlers, logger.propagate = [_Notes()], False
        logger.setLevel(logging.INFO)

        def warn(message: Warning | str, *_: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                note(f"Warning: {message}")

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", InputWarning)
                warnings.showwarning = warn  # type: ignore[assignment]
                function(*arguments, **options)
        except InputError as error:
            note(f"Error: {error}")
            raise typer.Exit(2) from None
        except OSError as error:
            if isinstance(error, BrokenPipeError) or error.filename is None:
                raise
            note(f"Error: cannot use {error.filename}: {error.strerror}. Check the path and its permissions.")
            raise typer.Exit(2) from None

    return wrapped
