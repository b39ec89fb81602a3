"""The Asteroid Lightcurve Data Exchange Format: blocks of metadata, each followed by its samples."""

import re
from collections.abc import Iterator

from lcsim.errors import InputError
from lcsim.formats import ccsds
from lcsim.formats.curves.curve import TO_THE_MIDDLE, CurveOptions
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.tables.cells import CellTable, table_of
from lcsim.formats.units import quantity
from lcsim.world.earth.time import DAY_S

_NAMES = ("jd", "mag", "mag_err", "track", "object", "band", "site_latitude", "site_longitude")
_Block = tuple[dict[str, str], list[ccsds.Entry]]


def is_alcdef(head: str) -> bool:
    return bool(re.search(r"^\s*STARTMETADATA\s*$", head, re.IGNORECASE | re.MULTILINE))


def _blocks(text: str, name: str) -> list[_Block]:
    blocks: list[_Block] = [({}, [])]
    for entry in ccsds.entries(text, name):
        if not entry.key and entry.value.upper() == "STARTMETADATA":
            blocks.append(({}, []))
        elif entry.key == "DATA":
            blocks[-1][1].append(entry)
        else:
            blocks[-1][0][entry.key] = entry.value
    return [block for block in blocks if block[1]]


def _to_mid_exposure_s(meta: dict[str, str], name: str, notes: list[str]) -> float:
    if (edge := meta.get("EXPJD", "").upper()) in ("", "MID", "UNKNOWN"):
        return 0.0
    if edge not in TO_THE_MIDDLE:
        raise InputError(f"{name}: EXPJD is '{edge[:40]}'. Set it to START, MID or END.")
    if not 0 < (exposure := quantity(meta.get("EXPOSURE", ""), "s") or 0) < DAY_S:
        notes.append(f"EXPJD is {edge}, but with no EXPOSURE times were left as they are.")
        return 0.0
    notes.append(f"EXPJD is {edge}, so times were moved to the middle of each {exposure:g} s exposure.")
    return TO_THE_MIDDLE[edge] * exposure


def _later(date: str, seconds: float) -> str:
    """What is not a number is left for the table to refuse."""
    try:
        return f"{float(date.replace(',', '.')) + seconds / DAY_S:.10f}" if seconds else date
    except ValueError:
        return date


def _rows(blocks: list[_Block], name: str, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    for number, (meta, samples) in enumerate(blocks, 1):
        shift_s = _to_mid_exposure_s(meta, name, notes)
        target = meta.get("OBJECTNAME") or meta.get("MPCDESIG") or meta.get("OBJECTNUMBER", "")
        band = meta.get("MAGBAND") or meta.get("FILTER", "")
        about = [str(number), target, band, meta.get("OBSLATITUDE", ""), meta.get("OBSLONGITUDE", "")]
        for line, _, sample in samples:
            mark = next((mark for mark in "|\t;," if mark in sample), None)
            if len(cells := [cell.strip() for cell in sample.split(mark)]) < 2:
                raise InputError(f"{name}, line {line}: expected DATA=JD|MAG|ERROR. Mend or remove the line.")
            yield line, [_later(cells[0], shift_s), *cells[1:], ""][:3] + about


def read_alcdef_table(text: str, name: str, options: CurveOptions) -> CellTable:
    """Each block is a track, numbered from 1."""
    blocks, names, notes = _blocks(text, name), list(_NAMES), list[str]()

    def says(key: str, *values: str) -> bool:
        return any(meta.get(key, "").upper() in values for meta, _ in blocks)

    if says("DIFFERMAGS", "TRUE") or says("REDUCEDMAGS", "AVERAGE", "POINT"):
        names[1] = "instrumental_mag"
        notes.append("The file's magnitudes are differential or reduced, so they are taken as uncalibrated.")
    if says("LTCAPP", "AVERAGE", "POINT"):
        notes.append("The file's times are already less the light time, and were left so.")
    return table_of(Header(name), "ALCDEF", names, _rows(blocks, name, notes), options, notes)
