"""CelesTrak's space-weather files, in their text and CSV forms."""

import csv
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcsim.errors import InputError
from lcsim.formats.source import Source
from lcsim.formats.timestamps import AmbiguousDate, parse_date
from lcsim.words import plural
from lcsim.world.drag.thermosphere import DailyWeather
from lcsim.world.earth.time import DAY_S

RADIO_BURST_SFU = 400.0
"""A day's flux above this was measured during a flare, and the 81-day mean stands in for it."""

_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG")
_DAILY_CELLS, _MONTHLY_CELLS, _AP_CELL = (32, 33), (12, 13), 22  # each with and without the quality flag
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d{4}")
_TIME_OF_DAY = re.compile(r"[T ]+\d\d?:\d\d.*")


class _Row(NamedTuple):
    line: int
    date: str
    flux: str
    mean_flux: str
    ap: str


def _text_rows(lines: list[str], name: str) -> Iterator[_Row]:
    """The observed flux and its two means end each row. Monthly forecasts leave the magnetic cells blank."""
    for number, line in enumerate(lines, 1):
        cells = line.split()
        if not cells or not cells[0][0].isdigit():
            continue
        if len(cells) not in _DAILY_CELLS + _MONTHLY_CELLS or not all("." in cell for cell in cells[-5:]):
            raise InputError(
                f"{name}, line {number} is not a whole row of CelesTrak's space-weather format. "
                "Mend or remove it, or fetch the file again."
            )
        ap = cells[_AP_CELL] if len(cells) in _DAILY_CELLS else ""
        yield _Row(number, "-".join(cells[:3]), cells[-3], cells[-2], ap)


def _column_names(cells: list[str]) -> list[str]:
    return [
        re.sub(r"[\s_-]+", "_", cell.strip(" \t\xa0#\"'").upper()).replace("10,7", "10.7") for cell in cells
    ]


def _csv_rows(lines: list[str], header: int, name: str) -> Iterator[_Row]:
    separator = max(",;\t|", key=lines[header].count)
    reader = csv.reader(lines[header:], delimiter=separator, skipinitialspace=True)
    try:
        names = _column_names(next(reader))
        if missing := [column for column in _COLUMNS if column not in names]:
            raise InputError(
                f"{name} has no column {missing[0]}. Give CelesTrak's SW-All.csv or a part of it."
            )
        places = [names.index(column) for column in _COLUMNS]
        width = max(index for index, column in enumerate(names) if column) + 1
        for cells in reader:
            line, filled = header + reader.line_num, [cell for cell in cells if cell.strip()]
            is_remark = len(filled) == 1 and not filled[0].strip()[0].isdigit()
            if not filled or is_remark or filled[0].startswith("#") or _column_names(cells) == names:
                continue
            if len(cells) <= max(places) or any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    f"{name}, line {line} has {plural(len(cells), 'cell')} where the header has {width}. "
                    "Mend or remove it."
                )
            yield _Row(line, *(cells[place].strip() for place in places))
    except csv.Error as error:
        raise InputError(f"{name}, line {header + reader.line_num}: {error}. Mend or remove it.") from None


def _day_first(rows: list[_Row]) -> bool | None:
    """A spreadsheet rewrites dates as 1/2/2010. Any day after the 12th shows which way round they are."""
    for row in rows:
        if (found := _YEAR_LAST.match(row.date)) and max(map(int, found.groups())) > 12:
            return int(found[1]) > 12
    return None


def _day(row: _Row, name: str, day_first: bool | None) -> float:
    try:
        return parse_date(_TIME_OF_DAY.sub("", row.date), day_first) / DAY_S
    except AmbiguousDate:
        problem = "could have its day or its month first"
    except (ValueError, OverflowError):
        problem = "is not a date"
    raise InputError(f"{name}, line {row.line}: '{row.date[:40]}' {problem}. Write it as 2010-06-15.")


def _index(text: str, what: str, highest: float, where: str) -> float:
    """NaN for a blank, or for the negative number that marks a missing value."""
    try:
        value = float(text.replace(",", ".").replace("−", "-") or "nan")
    except ValueError:
        value = math.inf
    if value > highest:
        raise InputError(
            f"{where}: '{text[:40]}' is not {what} from 0 to {highest:g}. Mend it or leave it blank."
        )
    return value if value >= 0 else math.nan


@lru_cache(maxsize=4)
def read_space_weather(source: Source, usual_ap: float) -> DailyWeather:
    """The observed flux, which MSIS wants, not that adjusted to 1 au. Rows without an Ap get `usual_ap`.

    Daily rows win over monthly forecasts of the same date. A row with no flux is left as a gap.
    """
    lines, name = source.text().split("\n"), source.name
    header = next((i for i, line in enumerate(lines) if re.search(r"(?i)F10[.,]7[\s_-]OBS", line)), None)
    if header is not None and re.search(r"[,;\t|]", lines[header]):
        rows = list(_csv_rows(lines, header, name))
    elif any(re.match(r"\s*(BEGIN OBSERVED|\d{4}(\s+\d+){20})", line) for line in lines):
        rows = list(_text_rows(lines, name))
    else:
        raise InputError(f"{name} is not a CelesTrak space-weather file. Give SW-All.txt or SW-All.csv.")
    by_day: dict[float, tuple[float, float, float]] = {}
    monthly: dict[float, tuple[float, float, float]] = {}
    day_first = _day_first(rows)
    for row in rows:
        day, where = _day(row, name, day_first), f"{name}, line {row.line}"
        flux, mean_flux = (
            _index(row.flux, "a flux", 9999, where),
            _index(row.mean_flux, "a mean flux", 400, where),
        )
        ap = _index(row.ap, "an Ap", 400, where)
        if not mean_flux > 0 or not flux > 0:
            continue
        flux = flux if flux <= RADIO_BURST_SFU else mean_flux
        indices = flux, mean_flux, usual_ap if math.isnan(ap) else ap
        (monthly if math.isnan(ap) else by_day).setdefault(day, indices)
    by_day = monthly | by_day
    if not by_day:
        raise InputError(f"{name} has no row with a solar flux and its 81-day mean. Fetch the file again.")
    days = sorted(by_day)
    return DailyWeather(name, np.array(days), *np.array([by_day[day] for day in days]).T.copy())
