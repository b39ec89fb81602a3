"""The clock that a phrase states, such as "Time (JST)" or "seconds past J2000"."""

import re
from typing import NamedTuple

from lcsim.formats import zones
from lcsim.formats.timestamps import TIME_SYSTEMS

MIDNIGHT, J2000, GPS_EPOCH, POSIX_EPOCH = "midnight", "J2000", "1980-01-06", "1970-01-01"

_WORD = re.compile(r"[^\W_]+")
_OFFSET = re.compile(rf"(?:(?=UT|GMT)|(?<=[(\[])|^){zones.OFFSET}(?!\d)", re.IGNORECASE)
_PLACE = re.compile(r"[A-Za-z]+(?:/[A-Za-z_+\d-]+)+")
_JD_LESS = re.compile(
    r"(?:(?<=jd)|(?<=\) )|(?<=\)))\s*[-−_ ]\s*(24\d{5}(?:\.\d)?|[3-6]\d000)(?![\d-])", re.IGNORECASE
)
_SINCE = re.compile(r"(?<![^\W_])(?:since|past|from|after)[ _]+(?:the[ _]+)?([^()\[\]]+)", re.IGNORECASE)
_NAMED_ORIGINS = {
    MIDNIGHT: r"midnight|of[ _]?(?:the[ _])?day|0h",
    J2000: r"j2000(?:\.0)?|j2k",
    POSIX_EPOCH: r"(?:unix[ _]?epoch|(?<=since.)1970(?![-/]))",
}
_OWN_START = re.compile(r"(?:start|epoch|first|begin|t0|gps[ _]?epoch).*|", re.IGNORECASE)
_OTHER_NAMES = {"ZULU": "UTC", "GPST": "GPS"}


class Clock(NamedTuple):
    """Each part is empty if it is not stated."""

    system: str = ""
    """A time system or a zone."""
    origin: str = ""
    """What numbers count from: `MIDNIGHT`, `J2000`, or a date as it was written."""
    less_days: float = 0.0
    """What was taken from a Julian date, as in JD-2450000."""


def _without(match: re.Match[str]) -> str:
    return f"{match.string[: match.start()]} {match.string[match.end() :]}"


def _system_in(text: str) -> tuple[str, str]:
    """An offset is surest, then a place, then a name that has one meaning."""
    found = []
    if offset := _OFFSET.search(text):
        found.append("UTC" + offset[0].strip().upper().lstrip("UTCGM "))
        text = _without(offset)
    if place := next((each for each in _PLACE.finditer(text) if zones.is_place(each[0])), None):
        found.append(place[0])
        text = _without(place)
    for names in (zones.HOURS_AHEAD, (*TIME_SYSTEMS, *_OTHER_NAMES), zones.AMBIGUOUS):
        while word := next((each for each in _WORD.finditer(text) if each[0].upper() in names), None):
            found.append(_OTHER_NAMES.get(word[0].upper(), word[0].upper()))
            text = _without(word)
    return text, next(iter(found), "")


def _origin_in(text: str) -> tuple[str, str]:
    for origin, pattern in _NAMED_ORIGINS.items():
        if match := re.search(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", text, re.IGNORECASE):
            return re.sub(r"(?i)(?:since|past|from|after)[ _]+(?:the[ _]+)?", "", _without(match)), origin
    if (since := _SINCE.search(text)) and not _OWN_START.fullmatch(origin := since[1].strip(" _,")):
        return _without(since), origin
    return text, ""


def split_clock(phrase: str) -> tuple[str, Clock]:
    """The phrase without the words that state a clock, and that clock."""
    less = _JD_LESS.search(phrase)
    text, system = _system_in(_without(less) if less else phrase)
    text, origin = _origin_in(text)
    return text, Clock(system, origin, float(less[1]) if less else 0.0)
