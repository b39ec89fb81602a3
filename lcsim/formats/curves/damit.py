"""Asteroid light curves as the Database of Asteroid Models from Inversion Techniques (DAMIT) gives them.

The first line is the number of curves. Each has a line with its number of rows and a flag, then rows of the Julian
date less the light time, the intensity, and the ecliptic vectors in au from the asteroid to the Sun and to the Earth.
A flag of 1 says that the intensities are reduced to unit distances.
"""

import re

import numpy as np

from lcsim._kernels.constants import AU_M
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.curves.curve import MAX_ROWS, CurveOptions, option
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.rows import Rows, pick
from lcsim.world.earth.frames import ECLIPTIC_TO_GCRS
from lcsim.world.earth.time import DAY_S, POSIX_EPOCH_JD

_NUMBERS_IN_A_ROW = 8
_SURVEY_DAYS = 10
"""A curve that spans more is a survey's. These are reduced whatever their flag, as the inversion programs need."""
_SEPARATORS = re.compile(r"[\s;]+")

Line = tuple[int, list[str]]
"""Its number in the file, and its fields."""


def _lines(text: str) -> list[Line]:
    """Without blanks and comments. A line with more than commas between its fields has decimal commas."""
    found = []
    for number, line in enumerate(text.split("\n"), 1):
        bare = line.partition("#")[0].replace('"', "").strip(" \t\r,;").replace(", ", " ")
        if bare:
            fields = _SEPARATORS.split(bare)
            found.append(
                (number, [f.replace(",", ".") for f in fields] if len(fields) > 1 else bare.split(","))
            )
    return found


def _first_count(lines: list[Line]) -> int | None:
    """Where the number of curves stands, after any title."""
    for index in range(min(len(lines) - 2, 20)):
        (_, count), (_, sizes), (_, row) = lines[index : index + 3]
        if (len(count), len(sizes), len(row)) == (1, 2, _NUMBERS_IN_A_ROW) and "".join(
            count + sizes
        ).isdecimal():
            return index
    return None


def is_damit(head: str) -> bool:
    return _first_count(_lines(head[:10_000])) is not None


def _numbers(line: Line, name: str) -> list[float]:
    number, fields = line
    try:
        if len(fields) == _NUMBERS_IN_A_ROW:
            return [float(field) for field in fields]
    except ValueError:
        pass
    raise InputError(
        f"{name}, line {number}: a row of a DAMIT file has 8 numbers, which are the date, the intensity and two "
        "vectors. Mend the row, or the count of rows above its curve."
    )


def _curves(lines: list[Line], name: str) -> list[Floats]:
    """The rows of each, with a last column that is 1 if its intensities are reduced."""
    (_, (stated,)), position, curves = lines[0], 1, []
    while position < len(lines):
        number, fields = lines[position]
        if len(fields) != 2 or not fields[0].isdecimal() or len(fields[0]) > 9:
            raise InputError(
                f"{name}, line {number} should give the next curve's count of rows and a flag. "
                "Mend it, or the count of the curve before."
            )
        rows = lines[position + 1 : position + 1 + int(fields[0])]
        if len(rows) < int(fields[0]):
            raise InputError(f"{name} ends within the curve that begins at line {number}. Fetch it again.")
        if fields[1] not in ("0", "1"):
            raise InputError(
                f"{name}, line {number}: the flag is {fields[1][:20]}. Give 0 for relative, or 1."
            )
        curve = np.reshape([_numbers(row, name) for row in rows], (-1, _NUMBERS_IN_A_ROW))
        is_reduced = fields[1] == "1" or (len(curve) and np.ptp(curve[:, 0]) > _SURVEY_DAYS)
        curves.append(np.column_stack([curve, np.full(len(curve), float(is_reduced))]))
        position += 1 + len(rows)
    if stated.lstrip("0") != str(len(curves)):
        raise InputError(
            f"{name} holds {len(curves)} curves, but its first line says {stated[:20]}. Mend that line."
        )
    return curves


def read_damit(text: str, name: str, options: CurveOptions) -> Rows:
    """The curves are tracks, numbered from 1."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows. Split or thin the file.")
    if options.band is not None:
        raise InputError(f"{name} is a DAMIT file, which has no bands. Leave out {option('band')}.")
    lines, notes = _lines(text), list[str]()
    curves = _curves(lines[_first_count(lines) :], name)
    table, labels = (
        np.vstack(curves),
        np.repeat(np.arange(1, len(curves) + 1), list(map(len, curves))).astype(str),
    )
    if not len(table) or not (np.abs(table[:, 0] - 2.45e6) < 1e5).all():
        raise InputError(
            f"{name} is laid out as DAMIT's files are, but its rows must begin with a Julian date."
        )
    in_file = len(table)
    if options.track is not None or not options.every_track:
        own = labels == pick(labels.tolist(), "track", options.track, name, notes)
        table, labels = table[own], labels[own]
    mag, is_reduced = -2.5 * np.log10(np.where(table[:, 1] > 0, table[:, 1], np.nan)), table[:, -1] > 0
    if is_reduced.any():
        mag -= np.where(is_reduced, 0, 5 * np.log10(np.linalg.norm(table[:, 5:8], axis=1)))
    return Rows(
        "DAMIT",
        Header(name),
        (table[:, 0] - POSIX_EPOCH_JD) * DAY_S,
        mag,
        sightlines=table[:, 2:8].reshape(-1, 2, 3) @ ECLIPTIC_TO_GCRS.T,
        track_labels=labels,
        calibrated=False,
        from_flux=True,
        simultaneous=True,
        normalised_range_km=AU_M / 1e3 if is_reduced.any() else None,
        notes=notes,
        rows_in_file=in_file,
    )
