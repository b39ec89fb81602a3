"""A table's time columns as POSIX seconds."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Bools, Floats
from lcsim.errors import InputError
from lcsim.formats import zones
from lcsim.formats.curves.curve import CurveOptions, column_option, option
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.counts import fitting_role, past_midnight, read_counts, unit_in_seconds
from lcsim.formats.curves.tables.names import CALENDAR_ROLES, COUNTED_ROLES
from lcsim.formats.timestamps import (
    FIRST_INSTANT,
    LAST_INSTANT,
    AmbiguousDate,
    is_atomic,
    parse_date,
    parse_instant,
    parse_time_of_day,
    to_utc,
)
from lcsim.world.earth.time import DAY_S

_NUMBER = re.compile(r"[-+−]?[\d.,\s'’]+(?:[eEdD][-+]?\d+)?")
_DATE_DIGITS = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(\d{6}(?:\.\d*)?)")
_DESCRIBING = (
    "mid middle midpoint midexposure centre center exposure exp of the in at decimal fraction fractional "
    "elapsed relative rel since from start first frame epoch t0 obs observed observation time date clock "
    "stamp timestamp iso isot iso8601 8601 z jd mjd unix posix topocentric end"
)
_DESCRIPTIONS = frozenset(_DESCRIBING.split())
"""Words in brackets after the name of a time that change neither its unit nor its clock."""
_LAYOUT = re.compile(r"[ymdhsft]+z?|mon|\d+|24h")
"""Such as the parts of dd/mm/yyyy hh:mm:ss.000."""
_EXAMPLE_EPOCH = "2025-03-14T21:05:00Z"


class _Readings(NamedTuple):
    """Seconds on the file's clock, except where `zoned` says that they are UTC already."""

    seconds: Floats
    zoned: Bools | bool = False
    dated: bool = True
    system: str = ""  # the clock, unless the file names another
    is_count: bool = (
        False  # from a stated or standard origin, as a Julian date is. A site's zone does not apply.
    )


class Times(NamedTuple):
    utc: Floats
    clock: str
    """The file's own, such as UTC or JST. "" if the times have an arbitrary zero, and no true date."""


def time_roles(table: CellTable) -> tuple[str, ...]:
    """The columns that give the time. One that has a date wins over one that counts from an epoch."""
    present = table.cells.keys()
    if present >= {"date", "time"} and not _has_date(_sample(table, "time")):
        return "date", "time"
    if present >= set(CALENDAR_ROLES):
        return CALENDAR_ROLES
    if "time" in present and _has_date(_sample(table, "time")):
        return ("time",)
    order = ("mjd", "jd", "posix", "time", "seconds", "days", "hours", "hhmmss", "date")
    if "date" in present and ":" in _sample(table, "date") and not present & set(order[:3]):
        return ("date",)
    return (next(role for role in order if role in present),)


def read_times(table: CellTable, options: CurveOptions) -> Times:
    roles = time_roles(table)
    options = _with_order_of_dates(table, roles, options)
    for role in roles:
        _refuse_unknown_remark(table, role, options)
    readings = _readings(table, roles, options)
    limits = (FIRST_INSTANT, LAST_INSTANT) if readings.dated else (-1e10, 1e10)
    sound = (readings.seconds >= limits[0]) & (readings.seconds <= limits[1])
    if not sound.all():
        row = int(np.argmin(sound))
        raise InputError(
            f"{table.where(row)}: '{table.cells[roles[0]][row][:40]}' in column {table.title(roles[0])} is "
            f"not a time from 1957 to 2199. Mend it, or say what the column holds, as in "
            f"{column_option(fitting_role(table, roles[0], _sample(table, roles[0])), table.title(roles[0]))}."
        )
    return _in_utc(table, roles, readings, options) if readings.dated else Times(readings.seconds, "")


def _in_utc(table: CellTable, roles: tuple[str, ...], readings: _Readings, options: CurveOptions) -> Times:
    """The option wins over a column's name, and that over the header."""
    header, named = table.header, [table.columns[role].clock.system for role in reversed(roles)]
    in_header = [header.clock("time_system"), "" if readings.is_count else header.clock("zone")]
    stated = list(filter(None, [options.time_system, *named, readings.system, *in_header]))
    if stated and stated[0].upper() in zones.AMBIGUOUS and in_header[1]:
        stated[0] = in_header[1]  # it says which local time is meant
    system = next(iter(stated), "UTC")
    if np.all(readings.zoned) and not is_atomic(system):
        return Times(readings.seconds, "UTC")
    if system.upper() in zones.AMBIGUOUS:
        what = "local time" if system.upper() == "LOCAL" else f"{system}, which is the name of several zones"
        raise InputError(f"{header.name} is in {what}. Give {option('time_system', 'UTC+02:00')}.")
    utc = to_utc(readings.seconds, system, header.name)
    if system.upper() not in ("UTC", "UT"):
        hours = zones.HOURS_AHEAD.get(system.upper())
        table.notes.append(
            f"Times were converted from {system}{'' if hours is None else f' (UTC{hours:+g})'} to UTC."
        )
    # Software often ends every ISO time with Z, even on an atomic clock; a counted epoch is truly UTC.
    keep = readings.zoned if readings.zoned is True or not is_atomic(system) else False
    return Times(np.where(keep, readings.seconds, utc), system)


def _with_order_of_dates(table: CellTable, roles: tuple[str, ...], options: CurveOptions) -> CurveOptions:
    """A name may give it, as in "Date (dd/mm/yyyy)"."""
    layout = re.match(r"(dd?\W?mm?|mm?\W?dd?)\W?yy", table.columns[roles[0]].remark.casefold())
    return (
        replace(options, day_first=layout[1][0] == "d") if layout and options.day_first is None else options
    )


def _refuse_unknown_remark(table: CellTable, role: str, options: CurveOptions) -> None:
    """It may be a unit or a zone, unless the user has said which holds."""
    column, title = table.columns[role], table.title(role)
    is_number = bool(_NUMBER.fullmatch(sample := _sample(table, role))) and not _DATE_DIGITS.fullmatch(sample)
    is_counted = is_number and not (role == "date" and len(time_roles(table)) > 1)
    unknown = [word for word in column.remark_words if word not in _DESCRIPTIONS]
    if not is_counted or column.unit:
        unknown = [word for word in unknown if not _LAYOUT.fullmatch(word)]
    if {"start", "end"} & set(column.remark_words) and not {"since", "from"} & set(column.remark_words):
        table.notes.append(f"Column {title} gives an edge of each exposure, and was not moved to its middle.")
    if not unknown or (is_counted and not column.unit and unit_in_seconds(table, role)):
        return
    lacks_unit = is_counted and not column.unit and role not in ("jd", "mjd", "posix")
    if (column.is_chosen and role in COUNTED_ROLES) or (options.time_system and not lacks_unit):
        return
    mend = column_option("seconds", title) if lacks_unit else option("time_system", "UTC")
    raise InputError(
        f"{table.header.name}: '{column.remark[:40]}' in the name of column {title} is not a unit or clock that is "
        f"known. State one such as ms or UTC+02:00 in its place, or say {mend}."
    )


def _sample(table: CellTable, role: str) -> str:
    return next((cell for cell in table.cells[role] if re.search(r"\d", cell)), "")


def _has_date(cell: str) -> bool:
    return not _NUMBER.fullmatch(cell) and not re.match(r"\d\d?:", cell)


def _readings(table: CellTable, roles: tuple[str, ...], options: CurveOptions) -> _Readings:
    if roles == CALENDAR_ROLES:
        parts = zip(*(table.cells[role] for role in roles), strict=True)
        return _written(table, ["{}-{}-{} {}:{}:{}".format(*part) for part in parts], options)
    role = roles[-1]
    cells, numeric = table.cells[role], bool(_NUMBER.fullmatch(_sample(table, role)))
    if role in ("time", "date") and _DATE_DIGITS.fullmatch(_sample(table, role)):
        return _written(table, [_DATE_DIGITS.sub(r"\1T\2", cell) for cell in cells], options)
    if roles == ("date", "time") and not numeric:
        dates = [re.sub(r"[ T]0?0:00(:00(\.0+)?)?$", "", date) for date in table.cells["date"]]
        return _written(table, [f"{date} {time}" for date, time in zip(dates, cells, strict=True)], options)
    if numeric or role not in ("time", "date"):
        return _counted(table, role, options)
    if _has_date(_sample(table, role)):
        return _written(table, cells, options)
    return _times_of_day(table, cells, options)


def _each(table: CellTable, cells: list[str], parse: Callable[[str], tuple[float, bool]]) -> _Readings:
    seconds, zoned = np.empty(len(cells)), np.empty(len(cells), dtype=bool)
    for row, cell in enumerate(cells):
        try:
            seconds[row], zoned[row] = parse(cell)
        except AmbiguousDate:
            raise InputError(
                f"{table.where(row)}: the date in '{cell[:40]}' could be read more than one way. "
                f"Say {option('day_first')} for day, month, year, or --no-day-first for month, day, year."
            ) from None
        except ValueError:
            raise InputError(
                f"{table.where(row)}: '{cell[:40]}' is not a date and time. Write it as "
                f"2025-03-14 21:05:30.25, or name another column with {column_option('time')}."
            ) from None
    return _Readings(seconds, zoned)


def _written(table: CellTable, cells: list[str], options: CurveOptions) -> _Readings:
    """Dates with times. One date such as 30/07/2024 settles the order of day and month for the file."""
    day_first = options.day_first
    if day_first is None:
        dates = filter(None, (re.match(r"(\d\d?)[-/ ](\d\d?)[-/ ]\d{4}", cell) for cell in cells))
        day_first = next((int(date[1]) > 12 for date in dates if max(int(date[1]), int(date[2])) > 12), None)
    return _each(table, cells, lambda cell: parse_instant(cell, day_first))


def _times_of_day(table: CellTable, cells: list[str], options: CurveOptions) -> _Readings:
    """Each row goes on the day that puts it nearest the row before, so a curve may cross midnight."""
    short = next((row for row, cell in enumerate(cells) if not re.match(r"\d+:\d+:", cell)), None)
    if short is not None:
        raise InputError(
            f"{table.where(short)}: '{cells[short][:40]}' is not hours, minutes and seconds. If a "
            "spreadsheet shortened the times, format them as yyyy-mm-dd hh:mm:ss.000 and export again."
        )
    seconds, zoned = _each(table, cells, parse_time_of_day)[:2]
    seconds = seconds + DAY_S * np.round((np.unwrap(seconds, period=DAY_S) - seconds) / DAY_S)
    return _on_a_date(table, _Readings(seconds, zoned), options)


def _on_a_date(table: CellTable, of_the_day: _Readings, options: CurveOptions) -> _Readings:
    seconds, zoned = of_the_day[:2]
    start = _start(table, options, "times of day without a date", or_date=True)
    if start is None:
        return _Readings(seconds, dated=False)
    epoch = start[0]
    if epoch % DAY_S == 0:  # a bare date is that of the earliest row
        return _Readings(seconds + epoch - (0 if np.any(zoned) else seconds.min() // DAY_S * DAY_S), zoned)
    return _Readings(seconds + DAY_S * np.round((epoch - seconds.min()) / DAY_S), zoned)


def _start(table: CellTable, options: CurveOptions, lack: str, *, or_date: bool) -> tuple[float, bool] | None:
    start = (
        table.header.start(options.day_first, or_date=or_date)
        if options.epoch is None
        else (options.epoch, True)
    )
    if start is None and options.need_dates:
        raise InputError(f"{table.header.name} has {lack}. Give {option('epoch', _EXAMPLE_EPOCH)}.")
    return start


def _counted(table: CellTable, role: str, options: CurveOptions) -> _Readings:
    counts = read_counts(table, role, options)
    if counts.origin is not None:
        return _Readings(counts.origin + counts.seconds, system=counts.system, is_count=True)
    if "date" in table.cells and role != "date" and options.epoch is None:
        days = _each(table, table.cells["date"], lambda cell: (parse_date(cell, options.day_first), False))
        return _Readings(
            days.seconds + (counts.seconds if np.ptp(days.seconds) else past_midnight(counts.seconds))
        )
    seconds = past_midnight(counts.seconds)
    if counts.of_the_day:
        return _on_a_date(table, _Readings(seconds), options)
    start = _start(
        table, options, f"times in column {table.title(role)} that count from no stated epoch", or_date=False
    )
    return _Readings(seconds, dated=False) if start is None else _Readings(start[0] + seconds, start[1])
