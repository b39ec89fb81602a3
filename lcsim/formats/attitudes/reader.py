"""A history of quaternions, from a table or a CCSDS AEM."""

import re
from collections.abc import Sequence

import numpy as np

from lcsim.errors import InputError, cached_with_warnings
from lcsim.formats import ccsds
from lcsim.formats.attitudes.aem import aem_stretches
from lcsim.formats.attitudes.stretches import stretches_of
from lcsim.formats.curves.curve import CurveOptions
from lcsim.formats.curves.tables.columns import TIME_ROLES, Column, describe
from lcsim.formats.curves.tables.samples import timed_rows
from lcsim.formats.curves.tables.text import read_text_table
from lcsim.formats.curves.tables.times import read_times
from lcsim.formats.source import Source
from lcsim.world.dynamics.steered import AttitudeRecord

_PART = re.compile(r"(?:true)?(?:quaternion|quat|q)([xyzwsc0-4])|([xyzw])")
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
    return found


def _from_table(text: str, name: str) -> AttitudeRecord:
    options = CurveOptions(need_dates=False)
    try:
        table = timed_rows(read_text_table(text, name, options, _columns))
        times, dated = read_times(table, options)
        quaternions = np.column_stack([table.numbers(part) for part in "xyzw"])
    except InputError as error:  # the mends for a light curve do not apply
        if "light curve" in str(error):
            raise InputError(f"{name} holds no table that can be recognised. {_CLEAN_TABLE}") from None
        if "[data]" in str(error):
            raise InputError(f"{str(error).partition('. ')[0]}. {_CLEAN_TABLE}") from None
        raise
    stretches = stretches_of(times - (0 if dated else times.min()), quaternions, table.lines, name)
    return AttitudeRecord(name, tuple(stretches), dated)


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
