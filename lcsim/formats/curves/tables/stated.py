"""The unit, frame and mask of each column, wherever a table states them. Each is obeyed, or refused by name."""

import re
from dataclasses import replace

import numpy as np

from lcsim.arrays import Bools, Floats
from lcsim.errors import InputError
from lcsim.formats.curves.curve import select_option
from lcsim.formats.curves.header import WEATHER, how_to_read
from lcsim.formats.curves.tables.cells import CellTable, is_blank
from lcsim.formats.curves.tables.names import TIME_ROLES, Column, describe
from lcsim.formats.orbits.frames import is_known
from lcsim.formats.units import factor, spelt

_DESCRIBING = (
    "apparent astrometric observed obs measured true geometric topocentric topo slant one way predicted "
    "computed calculated calc decimal dd dms hh mm ss sss h m s d from the in to of n e north east positive "
    "above sea level msl asl amsl geodetic wgs84 wgs 84 ellipsoid object target satellite sat observer site "
    "unit vector"
)
_DESCRIPTIONS = frozenset(_DESCRIBING.split())
"""Words in brackets that change nothing."""
_FRAMES = {
    "2000": "J2000",
    "20000": "J2000",
    "J20000": "J2000",
    "FK5": "J2000",
    "JNOW": "TOD",
    "OFDATE": "TOD",
}
_FRAMES |= {"ECI": "GCRS", "TETE": "TOD"}
_TRUE, _FALSE = ("1", "1.0", "true", "t", "yes", "y"), ("0", "0.0", "false", "f", "no", "n")


def with_unit(column: Column, unit: str) -> Column:
    """The column, in a unit that its file states apart from its name."""
    own = describe(f"time ({unit})" if column.role in TIME_ROLES else f"range ({unit})")
    clock = own.clock._replace(**{key: value for key, value in column.clock._asdict().items() if value})
    if not own.unit and own.remark:  # a rarer unit, which must not pass for a description
        return column._replace(unit=own.remark, clock=clock)
    return column._replace(unit=own.unit or column.unit, remark=own.remark or column.remark, clock=clock)


def with_statements(table: CellTable) -> CellTable:
    """With the units that comments give, and what columns such as `time_zone` or `range_unit` say of others."""
    header = replace(table.header, values=dict(table.header.values), units=dict(table.header.units))
    for position, cells in table.spare.items():
        name = table.names[position]
        if not (meaning := how_to_read(name)) or (meaning in WEATHER and len(set(cells)) > 1):
            continue
        if meaning.endswith(" unit") and not describe(meaning.removesuffix(" unit")).role:
            continue
        values = sorted({cell.casefold(): cell for cell in cells if not is_blank(cell)}.values())
        if (
            len(values) > 1 and meaning != "frame"
        ):  # a mixture of frames is refused with the columns that need one
            raise InputError(
                f"{header.name}: column {name} has several values ({', '.join(values[:4])}), "
                f"and one must hold for a whole curve. Choose with {select_option(name)}."
            )
        if values:
            header.add(name, " and ".join(values))
    units = {describe(name).role or name: unit for name, unit in header.units.items() if unit}
    columns = {}
    for role, column in table.columns.items():
        unit = units.get(role) or units.get(column.key) or (role in TIME_ROLES and units.get("time"))
        columns[role] = with_unit(column, unit) if unit and not column.unit else column
    return replace(table, header=header, columns=columns)


def _frame_named(text: str) -> str:
    if " and " in text:
        return ""
    name = re.sub(r"[\W_]", "", text).upper()
    return _FRAMES.get(name) or (name if is_known(name) else "")


def frame_of(table: CellTable, role: str) -> str | None:
    """The frame that a column's name or its table states. One that is not supported is refused."""
    column = table.columns[role]
    in_name = next(filter(None, map(_frame_named, [column.remark, *column.remark_words])), "")
    stated = in_name or table.header.values.get("frame") or "J2000" * ("2000" in column.key)
    if stated and not _frame_named(stated):
        raise InputError(f"Its frame, {stated[:40]}, is not supported.")
    return _frame_named(stated) or None


def refuse_unknown_remark(table: CellTable, role: str) -> None:
    column = table.columns[role]
    unknown = [word for word in column.remark_words if word not in _DESCRIPTIONS and not _frame_named(word)]
    if unknown and not column.is_chosen and not _frame_named(column.remark):
        raise InputError(
            f"'{column.remark[:40]}' in its name is not understood. Rename it if that does not matter."
        )


def scale_to(table: CellTable, role: str, unit: str) -> float | None:
    """What turns a column's numbers into that unit. None if it states none, and an error if it states another kind."""
    column = table.columns[role]
    may_be_unit = column.remark and not (column.unit or _frame_named(column.remark))
    if may_be_unit and (scale := factor(column.remark, unit)) is not None:
        return scale
    refuse_unknown_remark(table, role)
    if not column.unit:
        return None
    if (scale := factor(column.unit, unit)) is None:
        raise InputError(f"Its unit, {column.unit[:40]}, cannot be turned into {unit}.")
    return scale


def numbers_in(table: CellTable, role: str, unit: str) -> Floats:
    """In that unit, which is also taken if the column states none."""
    return (scale_to(table, role, unit) or 1.0) * table.numbers(role)


def ignored(table: CellTable, role: str, error: InputError) -> Floats:
    """For a column that the curve can do without, and that cannot be read: a note, and no values."""
    table.notes.append(f"Column {table.title(role)} was ignored. {error}")
    return np.full(len(table.lines), np.nan)


def unit_of(table: CellTable, role: str) -> str:
    """Of a brightness or its error, which may be in almost any. "" if it states none."""
    column = table.columns[role]
    is_unit = (
        column.remark and not column.remark.isdigit() and (len(column.remark) > 1 or spelt(column.remark))
    )
    return column.unit or (column.remark if is_unit else "")


def flags(table: CellTable, role: str) -> Bools:
    """A column of yes and no, however they are spelt. A blank is no."""
    cells = [cell.casefold() for cell in table.cells[role]]
    if others := [each for each in set(cells) if each not in _TRUE + _FALSE and not is_blank(each)]:
        raise InputError(f"It holds '{min(others)[:40]}', which is neither true nor false.")
    return np.isin(cells, _TRUE)
