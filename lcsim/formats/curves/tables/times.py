"""A table's time columns as POSIX seconds."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Bools, Floats
from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions, column_option, option
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.columns import CALENDAR_ROLES
from lcsim.formats.timestamps import (
    FIRST_INSTANT,
    LAST_INSTANT,
    AmbiguousDate,
    parse_date,
    parse_instant,
    parse_time_of_day,
    to_utc,
)
from lcsim.world.earth.time import DAY_S, POSIX_EPOCH_JD

_POSIX_EPOCH_MJD = 40587.0
_UNIT_S = {"": 1.0, "s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": DAY_S}
_NUMBER = re.compile(r"[-+−]?[\d.,\s'’]+(?:[eEdD][-+]?\d+)?")
_JD_LESS = re.compile(r"(?<!m)jd\W*(24\d{5}(?:\.5)?)", re.IGNORECASE)
_LIKELY_MJD = 50_000, 66_000
"""From 1995 to 2039. As seconds of the day, these are the afternoon at Greenwich."""
_EXAMPLE_EPOCH = "2025-03-14T21:05:00Z"


class _Readings(NamedTuple):
    """Seconds on the file's clock, except where `zoned` says that they are UTC already."""

    seconds: Floats
    zoned: Bools | bool = False
    dated: bool = True


def time_roles(table: CellTable) -> tuple[str, ...]:
    """The columns that give the time. One that has a date wins over one that counts from an epoch."""
    present = table.cells.keys()
    if present >= {"date", "time"} and not _has_date(_sample(table, "time")):
        return "date", "time"
    if present >= set(CALENDAR_ROLES):
        return CALENDAR_ROLES
    if "time" in present and _has_date(_sample(table, "time")):
        return ("time",)
    order = ("mjd", "jd", "posix", "time", "seconds", "days", "date")
    if "date" in present and ":" in _sample(table, "date") and not present & set(order[:3]):
        return ("date",)
    return (next(role for role in order if role in present),)


def read_times(table: CellTable, options: CurveOptions) -> tuple[Floats, bool]:
    """UTC instants, and whether they have a true date rather than an arbitrary zero."""
    roles = time_roles(table)
    readings = _readings(table, roles, options)
    limits = (FIRST_INSTANT, LAST_INSTANT) if readings.dated else (-1e10, 1e10)
    sound = (readings.seconds >= limits[0]) & (readings.seconds <= limits[1])
    if not sound.all():
        row = int(np.argmin(sound))
        raise InputError(
            f"{table.where(row)}: '{table.cells[roles[0]][row][:40]}' in column {table.title(roles[0])} is "
            f"not a time from 1957 to 2199. Mend it, or say what the column holds, as in "
            f"{column_option(_fitting_role(table, roles[0]), table.title(roles[0]))}."
        )
    named = next((table.columns[role].system for role in reversed(roles) if table.columns[role].system), "")
    system = options.time_system or named or table.header.values.get("time_system") or "UTC"
    if not readings.dated:
        return readings.seconds, False
    if np.all(readings.zoned) and not re.match("TAI|TT|TD|GPS", system.upper()):
        return readings.seconds, True
    if system == "LOCAL":
        raise InputError(f"{table.header.name} is in local time. Give {option('time_system', 'UTC+02:00')}.")
    if system.upper() not in ("UTC", "UT"):
        table.notes.append(f"Times were converted from {system} to UTC.")
    utc = to_utc(readings.seconds, system, table.header.name)
    # Software often ends every ISO time with Z, even on an atomic clock; a counted epoch is truly UTC.
    keep = readings.zoned if readings.zoned is True or re.search("[-+]", system) else False
    return np.where(keep, readings.seconds, utc), True


def _fitting_role(table: CellTable, role: str) -> str:
    """One under which the column's first number would be a time."""
    try:
        first = float(_sample(table, role).replace(",", "."))
    except ValueError:
        return "time"
    ranges = {"mjd": (36_000, 124_000), "jd": (2.436e6, 2.524e6), "posix": (3e8, np.inf)}
    fallback = "days" if role in ("jd", "mjd") else "seconds"
    return next((name for name, (low, high) in ranges.items() if low < first < high), fallback)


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
    seconds, zoned, _ = _each(table, cells, parse_time_of_day)
    seconds = seconds + DAY_S * np.round((np.unwrap(seconds, period=DAY_S) - seconds) / DAY_S)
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
    values, unit = table.numbers(role), table.columns[role].unit
    if base := _JD_LESS.search(table.title(role)):  # as in JD-2450000
        return _Readings((values + (float(base[1]) - POSIX_EPOCH_JD)) * DAY_S)
    kind = role if role not in ("time", "date") else _kind_of_count(table, role, values, options)
    if kind == "jd":
        return _Readings((values - POSIX_EPOCH_JD) * DAY_S)
    if kind == "mjd":
        return _Readings((values - _POSIX_EPOCH_MJD) * DAY_S)
    if kind == "posix":
        # Instants since 1973 take 9 or 10 digits in seconds, and three more for each finer unit.
        thousands = np.clip((np.log10(max(np.median(values), 1.0)) - 8) // 3, 0, 3)
        return _Readings(values / 1000.0**thousands)
    seconds = values * (DAY_S if kind == "days" else _UNIT_S.get(unit, 1.0))
    if "date" in table.cells and role != "date" and options.epoch is None:
        if not unit and role == "time":
            raise InputError(
                f"{table.where(0)}: '{table.cells[role][0][:40]}' beside a date could be hours or seconds. "
                f"Add the unit to the column's name, as in {table.title(role)}_h or {table.title(role)}_s."
            )
        days = _each(table, table.cells["date"], lambda cell: (parse_date(cell, options.day_first), False))
        return _Readings(days.seconds + seconds)
    start = _start(
        table, options, f"times in column {table.title(role)} that count from no stated epoch", or_date=False
    )
    return _Readings(seconds, dated=False) if start is None else _Readings(start[0] + seconds, start[1])


def _look_like_days(values: Floats) -> bool:
    """Whether numbers the size of an MJD would make a stranger curve as seconds than as days."""
    steps = np.diff(np.unique(values))
    step, span = np.median(steps), np.ptp(values)
    is_even = np.mean(np.abs(steps / step - 1) < 0.01) > 0.9
    hours = np.sort(values % 1)
    has_daytime = (
        np.diff(hours, append=hours[0] + 1).max() > 0.3 and len(values) >= 20 and not (is_even and step > 0.3)
    )
    steady_seconds = (
        step > 0.3
        and abs(step - round(step * 2) / 2) < 0.05
        and np.mean(np.abs(steps / step - 1) < 0.2) > 0.9
    )
    is_round_in_minutes = (
        abs(step * 1440 - round(step * 1440)) < 0.01 and abs(step * 100 - round(step * 100)) > 0.01
    )
    is_brief = span < (30 if is_round_in_minutes else 5) and step < 0.3 and len(values) >= 5
    return bool(is_brief or (has_daytime and span >= 5 and not steady_seconds))


def _kind_of_count(table: CellTable, role: str, values: Floats, options: CurveOptions) -> str:
    """What a column called just `time` counts, from the size of its numbers and of their steps."""
    unit, typical, title = table.columns[role].unit, np.median(values), table.title(role)
    steps = np.diff(np.unique(values))
    if unit in ("", "d") and 2.43e6 < typical < 2.53e6:
        return "jd"
    if unit in ("", "s", "ms") and typical > (1e11 if unit == "ms" else 3e8):
        return "posix"
    # As seconds, steps this small would be faster than 500 samples a second.
    in_days = unit == "d" or (not unit and len(steps) > 0 and np.median(steps) < 2e-3)
    if not unit and re.search("(?i)jd", title):
        in_days = True
    has_epoch = (
        options.epoch is not None
        or "epoch" in table.header.values
        or ("date" in table.cells and role != "date")
    )
    is_open = not (unit or in_days or has_epoch) and len(steps) > 0
    in_days = in_days or (is_open and 36_000 < typical < _LIKELY_MJD[1] and _look_like_days(values))
    if in_days and _LIKELY_MJD[0] < typical < 80_000:
        otherwise = "" if unit else f" If it counts seconds, say {column_option('seconds', title)}."
        table.notes.append(f"Column {title} was read as Modified Julian Date.{otherwise}")
        return "mjd"
    if in_days and (typical > 30_000 or not unit) and options.epoch is None:
        mjd = f"mjd={title} or " * bool(36_000 < typical < 124_000)
        raise InputError(
            f"{table.where(0)}: '{table.cells[role][0][:40]}' could be days, such as a spreadsheet's day number, or "
            f"seconds. Export it as a date and time, or say {column_option('days', title)} or {mjd}seconds={title}."
        )
    if is_open and _LIKELY_MJD[0] < typical < _LIKELY_MJD[1]:
        table.notes.append(
            f"Column {title} was read as seconds. If it is a Modified Julian Date, say {column_option('mjd', title)}."
        )
    return "seconds"
