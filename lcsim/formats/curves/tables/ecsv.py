"""Astropy's ECSV, whose header gives each column's unit, and the format and scale of its times."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any

import yaml

from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.tables.cells import CellTable, table_of
from lcsim.formats.curves.tables.columns import TIME_ROLES, Column, describe, find_columns
from lcsim.words import plural

_LONGEST_HEADER = 200_000
_ROLE_OF_FORMAT = {"jd": "jd", "mjd": "mjd", "unix": "posix"}
_ROLE_OF_FORMAT |= dict.fromkeys(("isot", "iso", "fits", "datetime", "datetime64"), "time")
_ANGLE_UNITS = ("deg", "rad", "h")
_UNITS = dict.fromkeys(("azimuth", "elevation", "ra", "dec"), _ANGLE_UNITS) | {"range": ("km", "m")}


def _merged(node: Any) -> dict[str, Any]:
    """A mapping, whether it is written as one or as an ordered list of them."""
    parts = node if isinstance(node, list) else [node]
    return {key: value for part in parts if isinstance(part, dict) for key, value in part.items()}


def _described(lines: list[str], name: str) -> dict[str, Any]:
    text = "\n".join(line[2:] for line in lines[1:] if line.startswith("# "))
    try:
        if len(text) > _LONGEST_HEADER:
            raise yaml.YAMLError(f"it has over {_LONGEST_HEADER:,} characters")
        return _merged(yaml.load(text, yaml.BaseLoader))  # which makes only text, lists and dicts
    except (yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).split())[:120]
        raise InputError(
            f"{name}: the ECSV header cannot be read ({cause}). Write the table again."
        ) from None


def _clock(meta: dict[str, Any], names: list[str], name: str) -> tuple[str, str, str] | None:
    """The column, role and time system of the first of astropy's `Time` columns."""
    for column, about in _merged(meta.get("__serialized_columns__")).items():
        text = {key: value for key, value in _merged(about).items() if isinstance(value, str)}
        if not text.get("__class__", "").endswith(".Time"):
            continue
        if {f"{column}.jd1", f"{column}.jd2"} <= set(names):
            return f"{column}.jd1", "jd", text.get("scale", "")
        if (form := text.get("format", "isot")) not in _ROLE_OF_FORMAT:
            raise InputError(
                f"{name} has times in astropy's format '{form[:20]}'. Set their format to 'isot', and write it again."
            )
        return column, _ROLE_OF_FORMAT[form], "utc" if form == "unix" else text.get("scale", "")
    return None


def _rows(lines: list[str], first: int, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The names, and then the rows. A Julian date in two parts is summed into the first."""
    names: list[str] = []
    for number, line in enumerate(lines[first:], first + 1):
        if line.strip(" ,\t") and not line.startswith("#"):
            try:
                row = [
                    cell.strip()
                    for cell in next(csv.reader([line.strip()], delimiter=delimiter, skipinitialspace=True))
                ]
                if len(row) != len(names := names or row):
                    raise csv.Error(f"it has {plural(len(row), 'cell')} where the header has {len(names)}")
                for place in (
                    place
                    for place, each in enumerate(names[:-1])
                    if each.endswith(".jd1") and row is not names
                ):
                    row[place] = str(Decimal(row[place]) + Decimal(row[place + 1]))
            except (csv.Error, InvalidOperation, ArithmeticError) as error:
                cause = error if isinstance(error, csv.Error) else "its Julian date is not a number"
                raise InputError(f"{name}, line {number}: {cause}. Mend or remove the line.") from None
            yield number, row


def read_ecsv_table(text: str, name: str, options: CurveOptions) -> CellTable:
    lines = text.lstrip().split("\n")
    first = next((index for index, line in enumerate(lines) if line.strip() and line[0] != "#"), len(lines))
    described = _described(lines[:first], name)
    rows = _rows(lines, first, "," if described.get("delimiter") == "," else " ", name)
    names, meta = next(rows, (0, []))[1], _merged(described.get("meta"))
    clock = _clock(meta, names, name)
    types = described.get("datatype")
    units = {
        str(each.get("name")): each["unit"].replace("hourangle", "h")
        for each in map(_merged, types if isinstance(types, list) else [])
        if isinstance(each.get("unit"), str)
    }

    def find(names: Sequence[str], options: CurveOptions, where: str, notes: list[str]) -> dict[str, Column]:
        if clock and not options.columns.keys() & set(TIME_ROLES):
            options = replace(options, columns={clock[1]: clock[0], **options.columns})
        columns = {}
        for role, column in find_columns(names, options, where, notes).items():
            if stated := units.get(title := names[column.position]):
                column = column._replace(unit=describe(f"x {stated}").unit)
                if role in _UNITS and column.unit not in _UNITS[role]:
                    notes.append(f"Column {title} was ignored, as it is not in {' or '.join(_UNITS[role])}.")
                    continue
            columns[role] = (
                column._replace(system=clock[2].upper()) if clock and title == clock[0] else column
            )
        return columns

    comments = meta.get("comments")
    said = [f"{key} = {value}" for key, value in meta.items() if isinstance(value, str)]
    said += [each for each in comments if isinstance(each, str)] if isinstance(comments, list) else []
    return table_of(Header.parse(enumerate(said), name), "ECSV", names, rows, options, [], find)
