"""Two-line element sets, with or without a name line."""

import calendar
import re
from collections.abc import Iterable
from functools import partial

from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum

from lcsim.errors import InputError
from lcsim.formats.orbits.catalogue import Listing, norad_number
from lcsim.world.earth.time import DAY_S
from lcsim.world.orbit.orbits import Sgp4Orbit

# Fields are found by their form rather than their column, as web pages and mail collapse runs of spaces.
_NUMBER = r"(?P<number>[A-Z]\d{4}|\d{1,5})"
_POWER = r"[-+]?\d{5}[-+ ]\d"
_FIRST = re.compile(
    rf"1 {_NUMBER} ?(?P<kind>[A-Z])? (?:(?P<cospar>\d[\dA-Z ]{{0,7}}?|[A-Z][\dA-Z]{{0,7}}) )?"
    r"(?P<year>\d\d) ?(?P<day>\d{1,3}\.\d{8}) (?P<ndot>[-+0]?\.\d{8}) "
    rf"(?P<nddot>{_POWER}) (?P<bstar>{_POWER})(?: (?P<rest>\d(?: \d{{1,5}})?|\d{{2,5}}))?",
    re.ASCII,
)
_ANGLE = r"(\d{1,3}\.\d{4})"
_SECOND = re.compile(
    rf"2 {_NUMBER} {_ANGLE} {_ANGLE} (\d{{1,7}}) {_ANGLE} {_ANGLE} (\d\d?\.\d{{8}}) ?(?P<rest>\d{{0,6}})"
    r"(?: [-+.\d ]+)?",  # Vallado's test cases add a time span
    re.ASCII,
)
_START = re.compile(r"([12])\s+(?:[A-Za-z]\d{4}|\d{1,5})[A-Za-z]?\s.*\d[.,]\d{4}")


def line_kind(line: str) -> str:
    """'1' or '2' for what is meant as that line of a TLE, and otherwise ''."""
    start = _START.match(line[:100])
    return start[1] if start else ""


def tle_listings(lines: Iterable[tuple[int, str]], name: str) -> list[Listing]:
    """The element sets among numbered lines. A line just before a set names it."""
    listings = []
    title, first = "", None
    for number, raw in lines:
        line = " ".join(raw.replace("−", "-").split()).strip('"')
        if not line or line.startswith("#"):
            continue
        kind = line_kind(line)
        if first and kind != "2":
            break
        if kind == "1":
            first = number, line.upper()
        elif kind == "2":
            if not first:
                raise InputError(
                    f"{name}, line {number}: line 2 of a TLE has no whole line 1 before it. Copy both lines."
                )
            listings.append(_listing(first, (number, line.upper()), title, name))
            title, first = "", None
        else:
            title = line.removeprefix("0 ")
    if first:
        raise InputError(
            f"{name}, line {first[0]}: line 1 of a TLE has no whole line 2 after it. Copy both lines."
        )
    return listings


def _fields(pattern: re.Pattern[str], numbered: tuple[int, str], name: str) -> re.Match[str]:
    number, line = numbered
    fields = pattern.fullmatch(line)
    if not fields or norad_number(fields["number"]) is None:
        raise InputError(
            f"{name}, line {number}: this is not a valid line {line[0]} of a TLE, which has 69 characters "
            "in fixed fields. Copy it again from its source."
        )
    return fields


def _listing(first: tuple[int, str], second: tuple[int, str], title: str, name: str) -> Listing:
    one = _fields(_FIRST, first, name)
    year = int(one["year"]) + (2000 if int(one["year"]) < 57 else 1900)
    epoch = calendar.timegm((year, 1, 1, 0, 0, 0)) + (float(one["day"]) - 1) * DAY_S
    build = partial(_build, first, second, title, name)
    return Listing(norad_number(one["number"]), one["cospar"] or "", title, epoch, build)


def _build(first: tuple[int, str], second: tuple[int, str], title: str, name: str) -> Sgp4Orbit:
    one, two = _fields(_FIRST, first, name), _fields(_SECOND, second, name)
    if norad_number(one["number"]) != norad_number(two["number"]):
        raise InputError(
            f"{name}, line {second[0]}: line 1 is of object {one['number']} and line 2 of {two['number']}. "
            "Copy both lines of one TLE."
        )
    _check_sum(first, one, name)
    _check_sum(second, two, name)
    if (one["rest"] or "").startswith("4 "):
        raise InputError(f"{name}, line {first[0]}: these are SGP4-XP elements. Use an ordinary SGP4 TLE.")
    _, inclination, node, eccentricity, perigee, anomaly, motion, _ = two.groups()
    if not 0 <= float(one["day"]) < 367 or float(inclination) > 180:
        raise InputError(
            f"{name}, line {first[0]}: the day of the year ({one['day']}) or the inclination "
            f"({inclination}°) is impossible. Copy the TLE again from its source."
        )
    number = one["number"].zfill(5)
    record = Satrec.twoline2rv(
        f"1 {number}{one['kind'] or 'U'} {one['cospar'] or '':8} {one['year']}{one['day']:0>12} "
        f"{one['ndot']:>10} {one['nddot']:>8} {one['bstar']:>8} 0  9990",
        f"2 {number} {inclination:>8} {node:>8} {eccentricity:0>7} {perigee:>8} {anomaly:>8} "
        f"{motion:>11}    00",
    )
    return checked_orbit(record, title, f"{name}, line {first[0]}")


def _check_sum(numbered: tuple[int, str], fields: re.Match[str], name: str) -> None:
    """A line that stops before its counters has no checksum to test."""
    if not fields["rest"]:
        return
    line = fields.string[: fields.end("rest")]
    expected = compute_checksum(line[:-1])
    if expected != int(line[-1]):
        raise InputError(
            f"{name}, line {numbered[0]}: the TLE's checksum is {line[-1]} but its digits give {expected}, "
            "so the line was changed or cut. Copy it again or, if the change is meant, "
            f"end it with {expected}."
        )


def checked_orbit(record: Satrec, title: str, where: str) -> Sgp4Orbit:
    """The orbit, if SGP4 can give a position at its epoch."""
    error, position, _ = record.sgp4_tsince(0.0)
    if error or not all(abs(part) < 1e7 for part in position):
        cause = SGP4_ERRORS.get(error, "no position at the epoch")
        raise InputError(f"{where}: SGP4 rejects these elements ({cause}). Check them against their source.")
    return Sgp4Orbit(record, title)
