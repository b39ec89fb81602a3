"""Time zones, by offset, abbreviation or place."""

import re
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError

OFFSET = r"(?:UTC?|GMT)? ?(?P<sign>[-+−])(?P<zone_h>[01]?\d)(?::?(?P<zone_m>[0-5]\d)|(?P<zone_part>\.\d\d?))?"

_NAMES_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT CLT",
    -3: "BRT CLST",
    0: "WET",
    1: "CET MEZ WEST",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
HOURS_AHEAD = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}
AMBIGUOUS = frozenset(
    {"LOCAL", "LT", "CST", "IST", "BST", "AST", "GST", "SST", "AMT", "ET", "CT", "MT", "PT"}
)
"""Each of these is the name of several zones, or of a zone whose offset changes with the season."""
_QUARTER_HOUR_S = 900


def offset_s(match: re.Match[str]) -> float:
    """What the groups of `OFFSET` say, or 0 if they matched nothing."""
    if not match["sign"]:
        return 0
    hours = int(match["zone_h"]) + int(match["zone_m"] or 0) / 60 + float(match["zone_part"] or 0)
    return 3600 * hours * (1 if match["sign"] == "+" else -1)


@cache
def _places() -> dict[str, str]:
    return {place.upper(): place for place in available_timezones() if "/" in place}


def is_place(name: str) -> bool:
    """Whether it is one such as Asia/Tokyo."""
    return "/" in name and name.upper().replace(" ", "_") in _places()


def _by_place(times: Floats, place: str, where: str) -> Floats:
    zone = ZoneInfo(_places()[place.upper().replace(" ", "_")])
    quarters, quarter_of_row = np.unique(times // _QUARTER_HOUR_S, return_inverse=True)
    offsets = []
    for quarter in quarters.tolist():
        reading = datetime(1970, 1, 1) + timedelta(seconds=quarter * _QUARTER_HOUR_S)
        first, second = (zone.utcoffset(reading.replace(fold=fold)) or timedelta() for fold in (0, 1))
        if first != second:
            raise InputError(
                f"{where}: the clocks of {zone.key} changed at about {reading:%Y-%m-%d %H:%M}, so that time is "
                "ambiguous. Give the times in UTC, or state a zone such as UTC+02:00."
            )
        offsets.append(first.total_seconds())
    return np.array(offsets)[quarter_of_row]


def ahead_of_utc_s(zone: str, times: Floats, where: str) -> Floats | float | None:
    """How far a zone's clocks lead UTC when they read `times`. None if it is not the name of one zone."""
    name = zone.strip().upper()
    if match := re.fullmatch(OFFSET, name):
        return offset_s(match)
    if name in HOURS_AHEAD:
        return 3600 * HOURS_AHEAD[name]
    return _by_place(times, name, where) if is_place(name) else None
