"""A table's angles, ranges and lines of sight."""

import re

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.curves.curve import column_option
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.names import SIGHTLINE_ROLES
from lcsim.formats.curves.tables.stated import frame_of, ignored, numbers_in, scale_to
from lcsim.formats.orbits.frames import to_gcrs
from lcsim.words import listed

_ANGLES = {"azimuth": "azimuth", "elevation": "elevation", "ra": "right_ascension", "dec": "declination"}
_SEXAGESIMAL = re.compile(r"([-+−]?)(\d{1,3})[: hd°]+(\d\d?)[: m']+(\d\d?(?:\.\d*)?)[s\"]?", re.ASCII)
_FARTHEST_KM = 150_000.0  # and nothing orbits within 150,000 m


def _sexagesimal(cell: str) -> float:
    parts = _SEXAGESIMAL.fullmatch(cell)
    if not parts:
        return np.nan
    size = int(parts[2]) + int(parts[3]) / 60 + float(parts[4]) / 3600
    return -size if parts[1] in ("-", "−") else size


def _degrees(table: CellTable, role: str) -> Floats:
    """Right ascension in three parts is in hours, unless it states degrees."""
    if role in ("ra", "dec"):
        frame_of(table, role)
    if not any(map(_SEXAGESIMAL.fullmatch, table.cells[role][:100])):
        return numbers_in(table, role, "deg")
    unit = table.columns[role].unit
    in_hours = unit == "h" or (role == "ra" and unit != "deg")
    return np.array([_sexagesimal(cell) for cell in table.cells[role]]) * (15 if in_hours else 1)


def _range_km(table: CellTable, form: str) -> Floats:
    """With no unit the size decides. UDL's are in km, and so is `Rg(Mm)` in .ph files."""
    values = table.numbers("range")
    scale = 1.0 if form.startswith("ph") or form == "UDL" else None
    if scale is None or table.columns["range"].unit:
        scale = scale_to(table, "range", "km")
    typical = np.median(known) if len(known := values[np.isfinite(values)]) else np.nan
    if scale is None and typical > _FARTHEST_KM:
        table.notes.append(f"Column {table.title('range')} states no unit, and was read as metres.")
        return values / 1e3
    if 0 < typical * (scale or 1) < 1e-3:
        raise InputError("In its stated unit, it puts the object within a metre.")
    return values * (scale or 1)


def angles_and_ranges(table: CellTable, form: str) -> dict[str, Floats]:
    """In radians and metres, by their names in `LightCurve`."""
    found = {}
    for role, key in (_ANGLES | {"range": "range_m"}).items():
        try:
            if role in table.cells:
                found[key] = (
                    1e3 * _range_km(table, form) if role == "range" else np.radians(_degrees(table, role))
                )
        except InputError as error:
            ignored(table, role, error)
    return found


def sightlines(table: CellTable, times: Floats) -> Floats | None:
    """(n, 2, 3) in GCRS. They keep their lengths."""
    missing = [role for role in SIGHTLINE_ROLES if role not in table.cells]
    if 0 < len(missing) < len(SIGHTLINE_ROLES):
        table.notes.append(
            f"The Sun's and the observer's vectors were ignored, for want of {listed(missing)}. "
            f"Name such a column as in {column_option(missing[0])}."
        )
    if missing:
        return None
    vectors = []
    for roles in (SIGHTLINE_ROLES[:3], SIGHTLINE_ROLES[3:]):
        parts, frame = [], None
        for role in roles:
            try:
                frame = frame_of(table, role)
                parts.append(numbers_in(table, role, table.columns[roles[0]].unit or "km"))
            except InputError as error:
                parts.append(ignored(table, role, error))
        vectors.append(to_gcrs(frame or "GCRS", times, np.column_stack(parts), table.header.name))
    return np.stack(vectors, axis=1)
