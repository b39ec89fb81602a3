"""Times that are written as numbers: what they count, in which unit, and from when."""

import re
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.clocks import GPS_EPOCH, J2000, MIDNIGHT, POSIX_EPOCH
from lcsim.formats.curves.curve import CurveOptions, column_option, option
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.timestamps import is_atomic, parse_date, parse_instant
from lcsim.formats.units import CLOCK_DIGITS, factor
from lcsim.world.earth.time import DAY_S, POSIX_EPOCH_JD

_POSIX_EPOCH_MJD = 40587.0
_J2000_S = 946_728_000.0
_LIKELY_MJD = 50_000, 66_000
"""From 1995 to 2039. As seconds of the day, these are the afternoon at Greenwich."""
_COUNTS_YEARS_S = 3e8
"""So many seconds are counted from a standard epoch, and not from the start of a curve."""
_POSIX_2005_S = 1.1e9
"""An earlier POSIX time could as well be seconds past J2000."""
_LONGEST_NIGHT_H = 16
_KIND_OF_WORD = {"jd": "jd", "mjd": "mjd", "unix": "posix", "posix": "posix"}
_UNIT_S_OF_KIND = {"seconds": 1.0, "hours": 3600.0, "days": DAY_S}


class Counts(NamedTuple):
    seconds: Floats
    origin: float | None = None
    """What they count from, in seconds since 1970 on the file's clock. None if the column does not say."""
    of_the_day: bool = False
    system: str = ""
    """The one that goes with the origin, unless another is stated."""


def fitting_role(table: CellTable, role: str, cell: str) -> str:
    """One under which that cell of a column would be a time."""
    try:
        first = float(cell.replace(",", "."))
    except ValueError:
        return "time"
    ranges = {"mjd": (36_000, 124_000), "jd": (2.436e6, 2.524e6), "posix": (_COUNTS_YEARS_S, np.inf)}
    fallback = "days" if role in ("jd", "mjd") else "seconds"
    return next((name for name, (low, high) in ranges.items() if low < first < high), fallback)


def _from_clock_digits(values: Floats) -> Floats:
    """The seconds of the day of numbers such as 210530.25, or NaN for those that are no time."""
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    is_time = (values >= 0) & (hours < 24) & (minutes < 60) & (seconds < 61)
    return np.where(is_time, 3600 * hours + 60 * minutes + seconds, np.nan)


def _look_like_clock_digits(values: Floats, is_time_of_day: bool, cells: list[str]) -> bool:
    """Whether they skip from 59 to 100 in one usual step; or must be a time of day, and are none as seconds."""
    if np.isnan(seconds := _from_clock_digits(values)).any():
        return False
    steps, carries = np.diff(seconds) % DAY_S, np.diff(values // 100) != 0
    can_show = values.max() > 1000 and 0 < 2 * carries.sum() < (~carries).sum()
    if can_show and 0 < np.median(steps[carries]) <= 1.5 * np.median(steps[~carries]):
        return True
    is_padded = all(re.match(r"\d{6}(?!\d)", cell) for cell in cells[:100])
    return is_padded and (is_time_of_day or cells[0][0] == "0")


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


def _either(table: CellTable, role: str, words: str, *roles: str) -> InputError:
    title = table.title(role)
    others = "".join(f" or {each}={title}" for each in roles[1:])
    return InputError(
        f"{table.where(0)}: '{table.cells[role][0][:40]}' could be {words}. Export it as a date and time, or say "
        f"{column_option(roles[0], title)}{others}."
    )


def _kind_of_bare_count(table: CellTable, role: str, values: Floats, options: CurveOptions) -> str:
    """What a column called just `time` counts if it states no unit, from the size of its numbers and steps."""
    typical, title, steps = np.median(values), table.title(role), np.diff(np.unique(values))
    is_beside_date = "date" in table.cells and role != "date"
    has_epoch = options.epoch is not None or "epoch" in table.header.values or is_beside_date
    is_time_of_day = bool(table.columns[role].clock.system) or is_beside_date

    def read_as(kind: str, words: str) -> str:
        table.notes.append(
            f"Column {title} was read as {words}. If it counts seconds, say {column_option('seconds', title)}."
        )
        return kind

    if 2.43e6 < typical < 2.53e6:
        return "jd"
    if typical > _COUNTS_YEARS_S:
        return "posix"
    if _look_like_clock_digits(values, is_time_of_day, table.cells[role]):
        return read_as("hhmmss", "hours, minutes and seconds")
    if (
        table.columns[role].clock.system
        and values[0] > 0
        and 0 <= values.min() <= values.max() < 24 + _LONGEST_NIGHT_H
    ):
        if values.max() <= 1 or np.ptp(np.unwrap(values, period=24)) > _LONGEST_NIGHT_H:
            raise _either(table, role, "hours, days or seconds", "hours", "days", "seconds")
        return read_as("hours", "decimal hours")
    # As seconds, steps this small would be faster than 500 samples a second.
    in_days = (len(steps) > 0 and np.median(steps) < 2e-3) or bool(re.search("(?i)jd", title))
    is_open = not (in_days or has_epoch) and len(steps) > 0
    in_days = in_days or (is_open and 36_000 < typical < _LIKELY_MJD[1] and _look_like_days(values))
    if in_days and _LIKELY_MJD[0] < typical < 80_000:
        return read_as("mjd", "Modified Julian Date")
    if in_days and options.epoch is None:
        mjd = ["mjd"] * bool(36_000 < typical < 124_000)
        raise _either(
            table, role, "days, such as a spreadsheet's day number, or seconds", "days", *mjd, "seconds"
        )
    if is_beside_date and options.epoch is None:
        raise InputError(
            f"{table.where(0)}: '{table.cells[role][0][:40]}' beside a date could be hours or seconds. "
            f"Add the unit to the column's name, as in {title}_h or {title}_s."
        )
    if is_open and _LIKELY_MJD[0] < typical < _LIKELY_MJD[1]:
        table.notes.append(
            f"Column {title} was read as seconds. If it is a Modified Julian Date, say {column_option('mjd', title)}."
        )
    return "seconds"


def _kind_of_count(
    table: CellTable, role: str, values: Floats, unit_s: float | None, options: CurveOptions
) -> str:
    """The role that says what the column counts."""
    column, typical = table.columns[role], np.median(values)
    if column.unit == CLOCK_DIGITS:
        return "hhmmss"
    if role not in ("time", "date"):
        is_standard = role == "seconds" and column.clock.system and typical * (unit_s or 1) > _COUNTS_YEARS_S
        return "posix" if is_standard and not column.clock.origin else role
    if kind := next(filter(None, map(_KIND_OF_WORD.get, column.remark_words)), ""):
        return kind
    if column.clock.less_days:
        return "jd" if column.clock.less_days > 2e6 else "mjd"
    if column.clock.origin:
        return "seconds"
    if unit_s is None:
        return _kind_of_bare_count(table, role, values, options)
    if unit_s == DAY_S and 2.43e6 < typical < 2.53e6:
        return "jd"
    if unit_s == DAY_S and _LIKELY_MJD[0] < typical < 80_000:
        table.notes.append(f"Column {table.title(role)} was read as Modified Julian Date.")
        return "mjd"
    if unit_s == DAY_S and typical > 30_000 and options.epoch is None:
        raise _either(
            table, role, "a spreadsheet's day number", "days", *["mjd"] * bool(36_000 < typical < 124_000)
        )
    return "posix" if unit_s <= 1 and typical * unit_s > _COUNTS_YEARS_S else "seconds"


def _from_a_standard_epoch(table: CellTable, role: str, seconds: Floats) -> Counts:
    """A count of decades. Each atomic clock has epochs of its own."""
    column, title = table.columns[role], table.title(role)
    system = column.clock.system or table.header.clock("time_system")
    if role == "posix" or set(column.remark_words) & {"unix", "posix"}:
        return Counts(seconds, 0.0)
    as_posix = f"If it counts from {POSIX_EPOCH}, say {column_option('posix', title)}."
    if system == "GPS":
        table.notes.append(f"Column {title} was read as GPS time, which counts from {GPS_EPOCH}. {as_posix}")
        return Counts(seconds, parse_date(GPS_EPOCH))
    if is_atomic(system):
        raise InputError(
            f"{table.header.name}: column {title} counts seconds of {system}, but does not say from when. "
            f'Add that to its name, as in "{title} since J2000". {as_posix}'
        )
    if np.median(seconds) < _POSIX_2005_S:
        table.notes.append(
            f'Column {title} was read as seconds since 1970. If it counts from J2000, name it "{title} since J2000".'
        )
    return Counts(seconds, 0.0)


def _from_its_origin(table: CellTable, role: str, seconds: Floats, options: CurveOptions) -> Counts:
    origin = table.columns[role].clock.origin
    if origin == J2000:
        return Counts(seconds, _J2000_S, system="TT")
    try:
        text = f"{origin}-01-01" if re.fullmatch(r"\d{4}", origin) else origin
        start = (
            parse_instant(text, options.day_first)[0] if ":" in text else parse_date(text, options.day_first)
        )
    except ValueError:
        if options.need_dates and options.epoch is None:
            raise InputError(
                f"{table.header.name}: column {table.title(role)} counts from '{origin[:40]}', which is not a date. "
                f"Give {option('epoch', '2025-03-14T21:05:00Z')}."
            ) from None
        return Counts(seconds)
    return Counts(seconds, start)


def past_midnight(seconds: Floats) -> Floats:
    """Times of day start again from zero. Rows that merely run backwards do not."""
    steps = np.diff(seconds)
    if seconds.min() < 0 or seconds.max() > DAY_S + 1 or 2 * np.sum(steps < 0) > len(steps) + 1:
        return seconds
    return seconds + DAY_S * np.cumsum(np.append(0, steps < -DAY_S / 2))


def unit_in_seconds(table: CellTable, role: str) -> float | None:
    """Of a column of numbers. None if it states no unit."""
    column = table.columns[role]
    if column.unit in ("", CLOCK_DIGITS):
        return factor(column.remark, "s") if column.remark else None
    if (seconds := factor(column.unit, "s")) is None:
        raise InputError(
            f"{table.header.name}: column {table.title(role)} is in '{column.unit[:40]}', which is not a unit of "
            "time. State one such as s, ms, min, h or d."
        )
    return seconds


def read_counts(table: CellTable, role: str, options: CurveOptions) -> Counts:
    """A stated unit, origin and clock hold. Sizes decide only what is not stated."""
    values, column, unit_s = table.numbers(role), table.columns[role], unit_in_seconds(table, role)
    kind = _kind_of_count(table, role, values, unit_s, options)
    if kind in ("jd", "mjd"):
        at_1970 = POSIX_EPOCH_JD if kind == "jd" else _POSIX_EPOCH_MJD
        days = values * ((unit_s or DAY_S) / DAY_S) + (column.clock.less_days - at_1970)
        return Counts(days * DAY_S, 0.0)
    if kind == "posix":
        # Instants since 1973 take 9 or 10 digits in seconds, and three more for each finer unit.
        thousands = np.clip((np.log10(max(np.median(values), 1.0)) - 8) // 3, 0, 3)
        return _from_a_standard_epoch(table, role, values * unit_s if unit_s else values / 1000.0**thousands)
    if kind == "hhmmss":
        return Counts(_from_clock_digits(values), of_the_day=True)
    unit_s = unit_s or _UNIT_S_OF_KIND[kind]
    seconds = values * unit_s
    if column.clock.origin not in ("", MIDNIGHT):
        return _from_its_origin(table, role, seconds, options)
    of_the_day = column.clock.origin == MIDNIGHT or bool(
        column.clock.system and unit_s > 1 and seconds.max() < 2 * DAY_S
    )
    return Counts(seconds, of_the_day=of_the_day)
