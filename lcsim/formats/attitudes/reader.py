"""A history of quaternions, from a table or a CCSDS AEM."""

import re
from collections.abc import Sequence

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError, cached_with_warnings
from lcsim.formats import ccsds
from lcsim.formats.attitudes.aem import aem_stretches
from lcsim.formats.attitudes.stretches import in_gcrs, stretches_of
from lcsim.formats.curves.curve import CurveOptions
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.files.text import read_text_table
from lcsim.formats.curves.tables.names import TIME_ROLES, Column, describe
from lcsim.formats.curves.tables.samples import timed_rows
from lcsim.formats.curves.tables.stated import frame_of, with_statements
from lcsim.formats.curves.tables.times import read_times
from lcsim.formats.source import Source
from lcsim.world.dynamics.steered import AttitudeRecord, Stretch

_PART = re.compile(r"(?:true)?(?:quaternion|quat|q)([xyzwsc0-4])|([xyzw])")
_RATE = re.compile(r"(?:true)?(?:bodyrate|rate|omega|w)([xyz])(rad|deg)(?:per)?s(?:ec)?")
"""A body rate counts only if its name gives its unit."""
_ROLE_OF_ENDING = dict(zip("xyz123", "xyzxyz", strict=True))
"""Any other ending marks the scalar."""
_CLEAN_TABLE = (
    "Give the columns time_utc (or seconds), qx, qy, qz and qw, with times such as 2025-03-14T21:05:30.25Z."
)


def _columns(names: Sequence[str], options: CurveOptions, where: str, notes: list[str]) -> dict[str, Column]:
    described = [describe(name)._replace(position=index) for index, name in enumerate(names)]
    found = {
        each.role: each for each in sorted(described, key=lambda each: -each.rank) if each.role in TIME_ROLES
    }
    has_time, parts = (
        bool(found),
        [(each, match) for each in described if (match := _PART.fullmatch(each.key))],
    )
    parts = [(each, match) for each, match in parts if match[1]] or parts  # a bare x may be a position
    found |= {_ROLE_OF_ENDING.get(match[1] or match[2], "w"): each for each, match in parts}
    if not (has_time and len(parts) == 4 and found.keys() >= set("xyzw")):
        raise InputError(f"{where} does not have one time and one quaternion in each row. {_CLEAN_TABLE}")
    for each in described:
        if rate := _RATE.fullmatch(re.sub(r"[\W_]", "", names[each.position].casefold())):
            found[f"rate_{rate[1]}"] = each._replace(unit=rate[2])
    return found


def _frame(table: CellTable, dated: bool) -> str | None:
    """The one to which the quaternions take the body, if the table states it."""
    try:
        frame = frame_of(table, "w")
    except InputError as error:
        raise InputError(f"{table.header.name}: {error} Give the attitude in GCRS, TEME or ITRF.") from None
    if frame and not dated and not frame.startswith(("GC", "IC", "J2000", "EME")):
        raise InputError(f"{table.header.name} is in {frame}, which turns, so it needs dates. {_CLEAN_TABLE}")
    return frame


def _rates(table: CellTable) -> Floats | None:
    roles = [f"rate_{axis}" for axis in "xyz"]
    if not table.cells.keys() >= set(roles):
        return None
    units = [table.columns[role].unit for role in roles]
    rates = np.column_stack([table.numbers(role) for role in roles]) * np.where(
        np.equal(units, "deg"), np.pi / 180, 1
    )
    return rates if np.isfinite(rates).all() else None


def _from_table(text: str, name: str) -> AttitudeRecord:
    options = CurveOptions(need_dates=False)
    try:
        table = with_statements(timed_rows(read_text_table(text, name, options, _columns)))
        times, clock = read_times(table, options)
        dated = bool(clock)
        quaternions = np.column_stack([table.numbers(part) for part in "xyzw"])
    except InputError as error:  # the mends for a light curve do not apply
        if "light curve" in str(error):
            raise InputError(f"{name} holds no table that can be recognised. {_CLEAN_TABLE}") from None
        if "[data]" in str(error):
            raise InputError(f"{str(error).partition('. ')[0]}. {_CLEAN_TABLE}") from None
        raise
    frame, rates = _frame(table, dated), _rates(table)
    stretches = tuple(
        Stretch(own, in_gcrs(frame, own, rows, name) if frame else rows, (own[0], own[-1]))
        for own, rows in stretches_of(
            times - (0 if dated else times.min()), quaternions, table.lines, name, rates
        )
    )
    return AttitudeRecord(name, stretches, dated)


@cached_with_warnings
def read_attitudes(source: Source) -> AttitudeRecord:
    """A table's quaternions take the body to GCRS. Their scalar part is known by its column's name."""
    text = source.text()
    with np.errstate(all="ignore"):
        if ccsds.is_xml(text) or re.search(r"CCSDS_\w+_VERS|META_START", text[:50_000], re.IGNORECASE):
            record = AttitudeRecord(
                source.name, tuple(aem_stretches(ccsds.entries(text, source.name), source.name))
            )
        else:
            record = _from_table(text, source.name)
    if not record.stretches:
        raise InputError(
            f"{source.name} has no two attitudes to go between. Give a table of quaternions or a CCSDS AEM."
        )
    return record
