"""CCSDS Orbit Mean-Elements Messages, as KVN, XML, JSON or CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from sgp4.api import WGS72, Satrec

from lcsim.errors import InputError
from lcsim.formats.ccsds import Entry
from lcsim.formats.orbits.catalogue import Listing, norad_number
from lcsim.formats.orbits.tle import checked_orbit
from lcsim.formats.timestamps import checked_instant, to_utc
from lcsim.world.earth.time import DAY_S, POSIX_EPOCH_JD
from lcsim.world.orbit.orbits import Sgp4Orbit

Message = tuple[str, dict[str, str]]  # where it is, and its keywords

_SGP4_EPOCH_JD = 2433281.5
_LARGEST_ALPHA5 = 339_999
_REQUIRED_VALUES = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
}
_ELEMENTS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
)
_ONCE_IN_A_MESSAGE = ("OBJECT_NAME", "OBJECT_ID", "EPOCH", *_ELEMENTS)


def keyword_messages(entries: Iterable[Entry], name: str) -> Iterator[Message]:
    """Messages in KVN or XML. A keyword that comes again begins the next."""
    where, fields = name, dict[str, str]()
    for line, key, value in entries:
        if key in ("CCSDS_OMM_VERS", "META_START") or (key in fields and key in _ONCE_IN_A_MESSAGE):
            yield where, fields
            fields = {}
        if not fields:
            where = f"{name}, message at line {line}"
        fields[key] = value
    yield where, fields


def json_messages(text: str, name: str) -> Iterator[Message]:
    try:
        document = json.loads(text, parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the JSON is broken ({error.msg}). Mend that line."
        ) from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply. Give a JSON list of OMM records.") from None
    for number, record in enumerate(document if isinstance(document, list) else [document], 1):
        if isinstance(record, dict):
            fields = {
                key.strip().upper(): value.strip() for key, value in record.items() if isinstance(value, str)
            }
            yield f"{name}, record {number}", fields


def csv_messages(text: str, name: str) -> Iterator[Message]:
    header = next(line for line in text.split("\n") if "MEAN_MOTION" in line.upper().replace(" ", "_"))
    rows = csv.reader(io.StringIO(text), delimiter=max(",;\t|", key=header.count), skipinitialspace=True)
    keys: list[str] = []
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            where = f"{name}, line {rows.line_num}"
            names = [cell.upper().lstrip("# ").replace(" ", "_") for cell in cells]
            if "MEAN_MOTION" in names:
                keys = names
            elif keys and any(cells[len(keys) :]):
                raise InputError(f"{where} has more cells than the header. Quote those that hold a comma.")
            elif sum(any(map(str.isdigit, cell)) for cell in cells) > 1 and not cells[0].startswith("#"):
                yield where, dict(zip(keys, cells, strict=False))
    except csv.Error as error:
        raise InputError(f"{name}, line {rows.line_num}: {error}. Check its quotation marks.") from None


def omm_listings(messages: Iterable[Message]) -> list[Listing]:
    """One listing for each message that holds elements; catalogues also publish empty ones."""
    listings = []
    for where, fields in messages:
        if not any(fields.get(key) for key in _ELEMENTS):
            continue
        if not fields.get("EPOCH"):
            raise InputError(f"{where} has no EPOCH. Add the epoch of the elements.")
        clock = np.array([checked_instant(fields["EPOCH"], where)])
        epoch = float(to_utc(clock, fields.get("TIME_SYSTEM") or "UTC", where)[0])
        number = norad_number(fields.get("NORAD_CAT_ID", "").removesuffix(".0"))
        build = partial(_build, fields, epoch, number or 0, where)
        listings.append(
            Listing(number, fields.get("OBJECT_ID", ""), fields.get("OBJECT_NAME", ""), epoch, build)
        )
    return listings


def _number(fields: dict[str, str], key: str, where: str, default: str = "") -> float:
    text = fields.get(key) or default
    if not text:
        raise InputError(f"{where} has no {key}, which SGP4 needs. Add it, or use a TLE.")
    try:
        value = float(text.partition("[")[0].replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e6:
        raise InputError(f"{where}: {key} is '{text[:40]}'. Write it as a plain number.")
    return value


def _build(fields: dict[str, str], epoch: float, norad_id: int, where: str) -> Sgp4Orbit:
    for key, allowed in _REQUIRED_VALUES.items():
        if (fields.get(key) or allowed[0]).upper() not in allowed:
            raise InputError(
                f"{where}: {key} is {fields[key][:40]}, and only {allowed[0]} is supported. "
                "Use SGP4 elements of an Earth satellite, or an OEM."
            )
    if _number(fields, "EPHEMERIS_TYPE", where, "0") == 4:
        raise InputError(
            f"{where}: EPHEMERIS_TYPE is 4, so these are SGP4-XP elements. Use ordinary SGP4 ones."
        )
    motion, eccentricity, *angles = (_number(fields, key, where) for key in _ELEMENTS)
    if not (0 < motion < 20 and 0 <= eccentricity < 1 and 0 <= angles[0] <= 180):
        raise InputError(
            f"{where}: {motion:g} rev/day, eccentricity {eccentricity:g} and inclination {angles[0]:g}° "
            "are not an Earth orbit. Check MEAN_MOTION, ECCENTRICITY and INCLINATION."
        )
    inclination, node, perigee, anomaly = map(math.radians, angles)
    minutes = DAY_S / 60
    record = Satrec()
    record.sgp4init(
        WGS72,
        "i",
        norad_id if norad_id <= _LARGEST_ALPHA5 else 0,  # the most that sgp4 can store
        epoch / DAY_S + (POSIX_EPOCH_JD - _SGP4_EPOCH_JD),
        _number(fields, "BSTAR", where),
        _number(fields, "MEAN_MOTION_DOT", where, "0") * math.tau / minutes**2,
        _number(fields, "MEAN_MOTION_DDOT", where, "0") * math.tau / minutes**3,
        eccentricity,
        perigee,
        inclination,
        anomaly,
        motion * math.tau / minutes,
        node,
    )
    return checked_orbit(record, fields.get("OBJECT_NAME", ""), where)
