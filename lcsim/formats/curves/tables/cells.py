"""A table's cells, and their reading as numbers however they are spelt."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.curves.curve import MAX_ROWS, CurveOptions, option
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.tables.columns import find_columns, position_of
from lcsim.formats.curves.tables.names import LABEL_ROLES, Column

_BLANKS = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "nat", "indef", "nd", "?", "."}
_BLANKS |= {"-", "--", "---", "–", "—", "#value!", "#num!", "#div/0!", "<na>", "missing", "\\n"}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e"} | dict.fromkeys(" \u00a0\u202f\u2009'’"))
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ",."}
_DEFAULT_UNITS = {"mag": "mag", "mag_err": "mag"} | dict.fromkeys(
    ("azimuth", "elevation", "ra", "dec"), "deg"
)
_NEVER_THOUSANDS = ("mag", "mag_err", "azimuth", "elevation", "ra", "dec", "second")
_UNLINED = {"Parquet": "row", "JSON": "record", "ECSV": "row", "FITS": "row"}
MOST_GROUPS, SAMPLED_ROWS = 12, 1000
"""A column without a role is kept if it has no more values than the first among as many rows as the second."""

Finder = Callable[[Sequence[str], CurveOptions, str, list[str]], dict[str, Column]]
"""Gives each role its column, as `find_columns` does."""


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return cell[1:] if re.match(r"'['\s]*[-=+@]", cell) else cell


@dataclass(frozen=True)
class CellTable:
    """The text of the columns that have a role, with the line of each row."""

    header: Header
    format: str
    names: Sequence[str]
    columns: dict[str, Column]
    cells: dict[str, list[str]]
    lines: Sequence[int]
    decimal_comma: bool | None = None
    notes: list[str] = field(default_factory=list)
    semicolons: bool = False  # the separator of spreadsheets that write a thousand as 1.000
    spare: dict[int, list[str]] = field(default_factory=dict)  # by position: see `spare_positions`

    def where(self, row: int) -> str:
        return f"{self.header.name}, {_UNLINED.get(self.format, 'line')} {self.lines[row]}"

    def title(self, role: str) -> str:
        position = self.columns[role].position
        return self.names[position] or str(position + 1)

    def only(self, rows: Sequence[int]) -> "CellTable":
        cells = {role: [column[row] for row in rows] for role, column in self.cells.items()}
        spare = {position: [column[row] for row in rows] for position, column in self.spare.items()}
        return replace(self, cells=cells, spare=spare, lines=[self.lines[row] for row in rows])

    def where_equal(self, labels: Sequence[str], kept: str) -> "CellTable":
        rows = [row for row, label in enumerate(labels) if label == kept]
        return self if len(rows) == len(labels) else self.only(rows)

    def numbers(self, role: str) -> Floats:
        """A column as floats, with NaN for blanks and for limits such as >14.2."""
        cells = self.cells[role]
        comma = self._has_decimal_comma(role)
        if not comma and "_" not in "".join(cells):
            try:
                return np.array([float(cell or "nan") for cell in cells])
            except ValueError:
                pass
        values = np.full(len(cells), np.nan)
        unit = self.columns[role].unit or _DEFAULT_UNITS.get(role, "")
        for row, cell in enumerate(cells):
            if not is_blank(cell) and not (role in ("mag", "flux") and cell[0] in "<>"):
                try:
                    values[row] = _number(cell.removesuffix(unit).rstrip(), comma, role in _NEVER_THOUSANDS)
                except ValueError:
                    raise InputError(
                        f"{self.where(row)}: '{cell[:40]}' in column {self.title(role)} is not a number. "
                        "Mend it, or leave the cell empty."
                    ) from None
        return values

    def _has_decimal_comma(self, role: str) -> bool:
        """Only 1,234 and 1.234 could be either; the rest of the column decides, or else the others."""
        if self.decimal_comma is not None:
            return self.decimal_comma
        own = _decimal_mark(role, self.cells[role])
        if own is not None:
            return own == ","
        numeric = self.cells.keys() - {*LABEL_ROLES, "date", "frame", "mask"}
        marks = {_decimal_mark(other, self.cells[other]) for other in numeric} - {None}
        unsure = "[.,]" if self.semicolons else ","
        doubtful = next((row for row, cell in enumerate(self.cells[role]) if re.search(unsure, cell)), None)
        if len(marks) == 1 or doubtful is None or role in _NEVER_THOUSANDS:
            return marks == {","}
        raise InputError(
            f"{self.where(doubtful)}: the mark in '{self.cells[role][doubtful][:40]}' could set off decimals "
            f"or thousands. Say {option('decimal_comma')} or --no-decimal-comma."
        )


def spare_positions(
    names: Sequence[str],
    columns: dict[str, Column],
    first_cells: Callable[[int], Sequence[str]],
    options: CurveOptions,
) -> list[int]:
    """The columns without a role that `select` names, or whose few values may set groups of rows apart."""
    selected = {position_of(name, names) for name in options.select}
    unused = sorted(set(range(len(names))) - {column.position for column in columns.values()})
    return [each for each in unused if each in selected or len(set(first_cells(each))) <= MOST_GROUPS]


def table_of(
    header: Header,
    form: str,
    names: Sequence[str],
    rows: Iterable[tuple[int, Sequence[str]]],
    options: CurveOptions,
    notes: list[str],
    find: Finder = find_columns,
) -> CellTable:
    """From rows as wide as `names`, each with its line."""
    columns, rows = find(names, options, header.name, notes), iter(rows)
    if not (first := list(islice(rows, SAMPLED_ROWS))):
        raise InputError(f"{header.name} has a header but no rows. Export it again with its data.")
    spare = spare_positions(names, columns, lambda position: [row[position] for _, row in first], options)
    kept = {position: list[str]() for position in (*(column.position for column in columns.values()), *spare)}
    lines, appenders = [], [(cells.append, position) for position, cells in kept.items()]
    for line, row in islice(chain(first, rows), MAX_ROWS + 1):
        lines.append(line)
        for append, position in appenders:
            append(row[position])
    if len(lines) > MAX_ROWS:
        raise InputError(f"{header.name} has more than {MAX_ROWS:,} rows. Split or thin the file.")
    cells = {role: kept[column.position] for role, column in columns.items()}
    spare_cells = {position: kept[position] for position in spare}
    return CellTable(
        header, form, names, columns, cells, lines, options.decimal_comma, notes, spare=spare_cells
    )


def _decimal_mark(role: str, cells: list[str]) -> str | None:
    """The mark that the first telling cell uses for decimals."""
    for cell in cells:
        last = max(cell.rfind(","), cell.rfind("."))
        if last >= 0 and ":" not in cell and cell[last + 1 : last + 2].isdigit():
            mark = cell[last]
            if cell.count(mark) > 1:
                return "," if mark == "." else "."
            if role in _NEVER_THOUSANDS or not _GROUPED[mark].fullmatch(cell):
                return mark
    return None


def _number(cell: str, decimal_comma: bool, small: bool) -> float:
    if re.search(r"[_²³¹]|\d\s+(?!\d{3}(?!\d))\d", cell):
        raise ValueError(cell)
    text = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).rstrip("°")
    decimal, group = ",." if decimal_comma else ".,"
    whole, mark, fraction = text.partition(decimal)
    if not small and _GROUPED[group].fullmatch(whole):
        text = whole.replace(group, "") + mark + fraction
    return float(text.replace(",", "."))
