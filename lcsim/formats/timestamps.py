"""Dates and times as people write them, and the time systems that files keep them in."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats import zones
from lcsim.world.earth.time import DAY_S, TT_MINUS_TAI_S, tai_minus_utc

FIRST_INSTANT = datetime(1957, 1, 1, tzinfo=UTC).timestamp()
LAST_INSTANT = datetime(2200, 1, 1, tzinfo=UTC).timestamp()

# UT1 is within 0.9 s of UTC and TDB within 2 ms of TT.
_LIKE_UTC = ("UTC", "UT", "UT1", "GMT", "Z")
_AHEAD_OF_TAI_S = {
    "TAI": 0.0,
    "GPS": -19.0,
    "TT": TT_MINUS_TAI_S,
    "TDT": TT_MINUS_TAI_S,
    "TDB": TT_MINUS_TAI_S,
}
TIME_SYSTEMS = (*_LIKE_UTC[:-1], *_AHEAD_OF_TAI_S)

_POSIX_EPOCH = datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?(?:[.,]\d*)?))? ?(?:(?P<half>[AP])\.?M\.?)? ?"
    rf"(?P<zone>{zones.OFFSET}|Z|UTC?|GMT|{'|'.join(zones.HOURS_AHEAD)})?$",
    re.IGNORECASE | re.ASCII,
)
_ISO_START = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d|\d{8}T\d{6}")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_DATE_PARTS = re.compile(r"([0-9]+)(?:st|nd|rd|th)?|([^\W_]+)")


class AmbiguousDate(ValueError):
    """A date whose day and month could be either way round."""


def parse_instant(text: str, day_first: bool | None = None) -> tuple[float, bool]:
    """Seconds since 1970 on the text's own clock, and whether it named a zone (which is then removed).

    Raises ValueError for what is no date and time, and AmbiguousDate for one such as 01/02/2024 when
    `day_first` is None. A leap second reads as the second after it.
    """
    if _ISO_START.match(text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            if moment.tzinfo:
                return moment.timestamp(), True
            return (moment - _POSIX_EPOCH).total_seconds(), False
    text = " ".join(text[:100].split())
    clock = _CLOCK.search(text)
    if not clock:
        raise ValueError(text)
    seconds, zoned = _clock_seconds(clock)
    return parse_date(text[: clock.start()].rstrip("Tt_:- ,"), day_first) + seconds, zoned


def parse_time_of_day(text: str) -> tuple[float, bool]:
    """Seconds since midnight, and whether the text named a zone."""
    clock = _CLOCK.match(" ".join(text.split()))
    if not clock:
        raise ValueError(text)
    return _clock_seconds(clock)


def parse_date(text: str, day_first: bool | None = None) -> float:
    """The midnight that begins a date. With a four-digit year last, dots mean that the day comes first."""
    parts = [number or word for number, word in _DATE_PARTS.findall(_WEEKDAY.sub("", text[:100].lower()))]
    sizes = [len(part) for part in parts]
    if sizes == [8]:
        parts, sizes = [parts[0][:4], parts[0][4:6], parts[0][6:]], [4, 2, 2]
    if sizes == [4, 3]:
        day = datetime(int(parts[0]), 1, 1)
        if not 1 <= int(parts[1]) <= day.replace(month=12, day=31).timetuple().tm_yday:
            raise ValueError(text)
        return (day - _POSIX_EPOCH + timedelta(int(parts[1]) - 1)).total_seconds()
    if len(parts) != 3:
        raise ValueError(text)
    named = [index for index, part in enumerate(parts) if part[:3] in _MONTHS]
    if named:
        parts[named[0]] = str(_MONTHS.index(parts[named[0]][:3]) + 1)
    first, second, last = map(int, parts)
    if max(first, second, last) > 9999:
        raise ValueError(text)
    if first > 999:
        return (datetime(first, second, last) - _POSIX_EPOCH).total_seconds()
    if named:
        day_first = named[0] == 1
    elif day_first is None:
        if sizes[2] < 4 or (first != second and max(first, second) <= 12 and "." not in text):
            raise AmbiguousDate(text)
        day_first = second <= 12
    year = last if last > 99 else last + (2000 if last < 57 else 1900)
    day = datetime(year, second, first) if day_first else datetime(year, first, second)
    return (day - _POSIX_EPOCH).total_seconds()


def _clock_seconds(clock: re.Match[str]) -> tuple[float, bool]:
    hour, minute, second = int(clock["h"]), int(clock["m"]), float((clock["s"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            raise ValueError(clock[0])
        hour = hour % 12 + 12 * (clock["half"].upper() == "P")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or (hour > 23 and seconds != DAY_S):
        raise ValueError(clock[0])
    zone = (clock["zone"] or "").upper()
    return seconds - zones.offset_s(clock) - 3600 * zones.HOURS_AHEAD.get(zone, 0), bool(zone)


def checked_instant(text: str, where: str) -> float:
    """A date and time in a CCSDS message, on the message's own clock."""
    try:
        seconds = parse_instant(text)[0]
    except ValueError:
        seconds = np.nan
    if not FIRST_INSTANT <= seconds <= LAST_INSTANT:
        raise InputError(
            f"{where}: '{text[:40]}' is not a time from 1957 to 2199. Write it as 2025-03-14T21:05:30.25."
        )
    return seconds


def instant_or_midnight(text: str, where: str) -> float:
    """As `checked_instant`, but a date by itself stands for its start."""
    try:
        midnight = parse_date(text)
    except ValueError:
        return checked_instant(text, where)
    return midnight if FIRST_INSTANT <= midnight < LAST_INSTANT else checked_instant(text, where)


def is_atomic(system: str) -> bool:
    return system.strip().upper() in _AHEAD_OF_TAI_S


def to_utc(times: Floats, system: str, where: str) -> Floats:
    """POSIX seconds of readings of a clock that keeps a time system, or a zone such as UTC+02:00 or JST."""
    name = system.strip().upper()
    if name in _LIKE_UTC:
        return times
    if (ahead := zones.ahead_of_utc_s(name, times, where)) is not None:
        return times - ahead
    if name not in _AHEAD_OF_TAI_S:
        raise InputError(
            f"{where}: the time system '{system[:40]}' is not supported. "
            f"Use {', '.join(TIME_SYSTEMS)}, or a zone such as UTC+02:00 or Asia/Tokyo."
        )
    atomic = times - _AHEAD_OF_TAI_S[name]
    return atomic - tai_minus_utc(atomic - tai_minus_utc(atomic))
