"""A laboratory's table of a surface's BRDF: the directions to the lamp and to the detector, and the value in 1/sr."""

import math
import re
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.source import Source

MAX_BYTES = 50_000_000
_COLUMNS = "zenith_in_deg, azimuth_in_deg, zenith_out_deg, azimuth_out_deg, brdf"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|nan|n/?a|", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*?[)\]]")
_SIDES = (
    {"i", "in", "inc", "incident", "incidence", "incoming", "source", "lamp"},
    {"o", "r", "s", "v", "out", "outgoing", "reflected", "scatter", "scattered", "view", "detector"},
)
_RIGHT_ANGLE_RAD = 1.571


class Brdf(NamedTuple):
    """The surface's normal is +z."""

    to_lamp: Floats
    to_detector: Floats
    values: Floats


def _cells(line: str) -> list[str]:
    """Beside any other separator, a comma is a decimal one."""
    line = line.replace("−", "-").replace('"', "")
    separator = next(
        (each for each in ";\t|" if each in line), "," if re.search(r",\s|,\S*,", line) else None
    )
    return [cell.strip().replace(",", ".") for cell in line.split(separator)]


def _named_places(names: list[str], table: Floats) -> list[int] | None:
    """The five columns, if the names tell them. Laboratories differ on which of θ and φ is the zenith angle."""
    words = [set(re.findall(r"[^\W_]+", name.lower())) for name in names]
    places = []
    for side in _SIDES:
        pair = [place for place, own in enumerate(words) if own & side and "brdf" not in own]
        if len(pair) != 2:
            return None
        places += sorted(
            pair,
            key=lambda place: ("azimuth" in words[place], np.nanmax(np.abs(table[:, place]), initial=0) > 90),
        )
    values = [place for place, own in enumerate(words) if "brdf" in own]
    return [*places, values[0]] if len(values) == 1 else None


def _values(cells: list[str]) -> list[float]:
    """NaN for a blank, and infinity for any other text."""
    return [
        np.inf
        if not _NUMBER.fullmatch(cell)
        else float(cell.lower().replace("d", "e") if re.search(r"\d", cell) else "nan")
        for cell in cells
    ]


def _not_numbers(source: Source, line: int) -> InputError:
    return InputError(f"{source.name}, line {line} is not a row of numbers. Mend it, or start it with #.")


def _table(source: Source) -> Floats:
    """Titles and comments may stand above the rows, and the last of them with as many cells names the columns."""
    rows, above = dict[int, list[float]](), list[list[str]]()
    for number, line in enumerate(source.text().splitlines(), 1):
        values, is_comment = _values(cells := _cells(line)), line.lstrip().startswith(("#", "%"))
        if not is_comment and sum(map(math.isfinite, values)) > 2 * values.count(np.inf):
            if len(cells) != (width := len(next(iter(rows.values()), cells))):
                raise InputError(
                    f"{source.name}, line {number} has {len(cells)} cells, and not {width}. Mend it."
                )
            rows[number] = values
        elif not rows:
            above.append(_cells(_UNIT.sub("", line.lstrip("#% "))))
        elif np.inf in values and not is_comment:
            raise _not_numbers(source, number)
    table = np.array(list(rows.values())).reshape(len(rows), -1 if rows else 0)
    names = next((each for each in reversed(above) if len(each) == table.shape[1]), [])
    if (places := _named_places(names, table)) is not None:
        table = table[:, places]
    if table.shape[1] != 5:
        raise InputError(f"{source.name} is not a table of a BRDF. Give it the five columns {_COLUMNS}.")
    if (has_text := np.isinf(table).any(axis=1)).any():
        raise _not_numbers(source, list(rows)[has_text.argmax()])
    return table


def read_brdf(source: Source) -> Brdf:
    """Angles are in degrees, unless no zenith angle passes π/2. Rows with a blank are passed over."""
    if len(source.data) > MAX_BYTES:
        raise InputError(
            f"{source.name} is over the limit of {MAX_BYTES // 10**6} MB for a BRDF. Keep fewer rows."
        )
    table = _table(source)
    table = table[np.isfinite(table).all(axis=1)]
    if (steepest := np.abs(table[:, [0, 2]]).max(initial=0)) > 90:
        raise InputError(
            f"{source.name} has a zenith angle of {steepest:g}°. Its columns should be {_COLUMNS}."
        )
    angles = np.radians(table[:, :4]) if steepest > _RIGHT_ANGLE_RAD else table[:, :4]
    to_lamp, to_detector = (
        np.column_stack([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])
        for zenith, azimuth in (angles.T[:2], angles.T[2:])
    )
    return Brdf(to_lamp, to_detector, table[:, 4])
