"""Finding the table in a text file: its separator, its header and its rows."""

import csv
import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from lcsim.errors import InputError
from lcsim.formats.curves.curve import MAX_ROWS, CurveOptions
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.tables.cells import CellTable, Finder, table_of
from lcsim.formats.curves.tables.columns import find_columns, header_score
from lcsim.formats.curves.tables.names import describe
from lcsim.formats.curves.tables.video import marked_object, settings_of
from lcsim.words import plural

_SEPARATORS = {"\t": "TSV", ";": "CSV", "|": "text table", ",": "CSV", " ": "text table"}
_COMMENT = re.compile(r'"?(?:#(?!N/A|VALUE|NUM|DIV)|%|!|//)[#%!/\s]*')
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[-+−\d.,:/TZeE ]*|.*\d:\d\d.*")
_DATE_THEN_TIME = re.compile(r"(?<=\d) +(?=\d\d?:\d\d)")
_TWO_WORD_NAME = re.compile(r"\b(?:UTC? time|time UTC?|Julian date)\b", re.IGNORECASE)
_MAX_PREAMBLE_LINES = 5000
_MAX_LINE_CHARACTERS = 100_000


class _Layout(NamedTuple):
    separator: str
    names: list[str]
    first_row: int  # index of the line after the header


def read_text_table(
    text: str,
    name: str,
    options: CurveOptions,
    find: Finder = find_columns,
) -> CellTable:
    """The cells of the columns to which `find` gives a role: by default, those of a light curve."""
    lines = text.split("\n")
    if len(lines) > MAX_ROWS + _MAX_PREAMBLE_LINES:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows. Split or thin the file.")
    if len(longest := max(lines, key=len)) > _MAX_LINE_CHARACTERS:
        raise InputError(
            f"{name}, line {lines.index(longest) + 1} is too long to be a row. Give a row a line."
        )
    layout = _layout(lines, name, options)
    notes: list[str] = []
    comments = [(index + 1, _uncommented(line)) for index, line in enumerate(lines[: layout.first_row])]
    options = replace(options, marked_object=marked_object(lines[: layout.first_row]))
    columns = find(layout.names, options, name, notes)
    rows = _rows(lines, layout, max(column.position for column in columns.values()), comments, name, notes)
    table = table_of(
        Header(name), _SEPARATORS[layout.separator], layout.names, rows, options, notes, lambda *_: columns
    )
    if "track" not in table.cells and (tracks := _stated_tracks(comments, table.lines)):
        table.cells["track"] = tracks
    header = Header.parse(comments, name)
    for key, value in settings_of([line for line in lines[: layout.first_row] if line.strip()]).items():
        header.add(key, value)
    return replace(table, header=header, semicolons=layout.separator == ";")


def _stated_tracks(comments: list[tuple[int, str]], numbers: Sequence[int]) -> list[str]:
    """The track of each row, where files were joined and each kept its `track:` comment."""
    marks = [(number, text[6:].strip()) for number, text in comments if text.lower().startswith("track:")]
    starts = [number for number, _ in marks]
    return [marks[max(bisect(starts, number) - 1, 0)][1] for number in numbers] if len(marks) > 1 else []


def _uncommented(line: str) -> str:
    line = line.strip(" ")
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else line


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        spaced = " ".join(line.split()) if separator == " " else line
        cells = next(csv.reader([spaced], delimiter=separator, skipinitialspace=True), [])
    elif separator == " ":
        return line.split()
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _names(line: str, separator: str) -> list[str]:
    """In a table set out with spaces, a unit in brackets belongs to the name before it."""
    text = _uncommented(line)
    if separator == " ":
        text = _TWO_WORD_NAME.sub(lambda name: name[0].replace(" ", "_"), text)
        text = re.sub(r"(?<=\S)\s+(?=[(\[])", "", text)
    return [_uncommented(name) for name in _split(text, separator)]


def _is_data(line: str) -> bool:
    """Whether at least two cells, and no fewer than a third, are numbers or times."""
    cells = [cell.strip('"') for cell in re.split(r"[\s;|]+|,(?!\d)", line.strip()[:2000]) if cell]
    numeric = [cell for cell in cells if _NUMERIC.fullmatch(cell)]
    return 3 * len(numeric) >= len(cells) and (len(numeric) >= 2 or any("," in cell for cell in numeric))


def _layout(lines: list[str], name: str, options: CurveOptions) -> _Layout:
    """The header is the line with most known names, of those above the first long run of data."""
    filled = ((index, line) for index, line in enumerate(lines) if line.strip(' \t,;|"\u00a0'))
    head = list(islice(filled, _MAX_PREAMBLE_LINES))
    run: list[int] = []
    best, best_score, line_best = None, (0, False, 0), -1
    for place, (index, line) in enumerate(head):
        if not _COMMENT.match(line.strip()) and _is_data(line):
            run.append(place)
            if len(run) > 8:
                break
            continue
        if not _COMMENT.match(line.strip()) and best_score[0] < 2:
            run = []
        below = (text for _, text in head[place + 1 : place + 40] if not _COMMENT.match(text.strip()))
        row = next(filter(_is_data, below), "")
        for separator in _SEPARATORS:
            names = _names(line, separator)
            width = len(_split(row, separator))
            fits = width == len(names) or (separator == " " and len(_joined(row)) == len(names))
            score = (min(header_score(names, options), 2), fits, header_score(names, options))
            # Of equals the later line wins, unless rows already follow the earlier in the same layout.
            later = line_best != index and not (run and best and best.separator == separator)
            wins = score > best_score or (score == best_score and later)
            if len(names) > 1 and score[0] + fits >= 2 and (width > 1 or not row) and wins:
                best, best_score, line_best = _Layout(separator, names, index + 1), score, index
    if best:
        return _with_units(best, lines)
    if not run:
        raise InputError(
            f"{name} holds no light curve that can be recognised. Give a table with a column of times "
            "and one of magnitudes or flux (CSV, TSV, spaces, ECSV, JSON or Parquet), an ALCDEF file or a CCSDS TDM."
        )
    return _unnamed_layout(head, run[0], [head[place][1] for place in run])


def _unnamed_layout(head: list[tuple[int, str]], place: int, sample: list[str]) -> _Layout:
    """A table with no known name: the line above the data is its header if it has as many cells."""
    separator = next((mark for mark in "\t;|" if all(mark in line for line in sample)), " ")
    if separator == " " and all("," in line for line in sample):
        spaced = all(re.search(r"[^,\s]\s+[^,\s]", _DATE_THEN_TIME.sub("T", line)) for line in sample)
        separator = " " if spaced and all(cell.count(",") < 2 for cell in sample[0].split()) else ","
    width = len(_joined(sample[0]) if separator == " " else _split(sample[0], separator))
    names = _names(head[place - 1][1], separator) if place else []
    if len(names) not in (width, len(_split(sample[0], separator))):
        names = [""] * width
    return _Layout(separator, names, head[place][0])


def _with_units(layout: _Layout, lines: list[str]) -> _Layout:
    """Join a row of units under the header to the names."""
    line = lines[layout.first_row] if layout.first_row < len(lines) else ""
    units = _split(_uncommented(line), layout.separator)
    described = [describe(f"time ({unit.strip('()[]')})") for unit in units]
    is_units = any(each.unit or each.clock.system for each in described) or any(
        each[:1] in "([" for each in units if each
    )
    if len(units) != len(layout.names) or _is_data(line) or not is_units or re.search(r"\d:\d\d:", line):
        return layout
    bare = [unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit for unit in units]
    names = [
        f"{name} ({unit})" if unit.strip("-") else name for name, unit in zip(layout.names, bare, strict=True)
    ]
    return _Layout(layout.separator, names, layout.first_row + 1)


def _joined(line: str) -> list[str]:
    """Cells between spaces, where a date and its time make one."""
    return [cell.replace("\0", " ") for cell in _split(_DATE_THEN_TIME.sub("\0", line), " ")]


def _rows(
    lines: list[str],
    layout: _Layout,
    last_used: int,
    comments: list[tuple[int, str]],
    name: str,
    notes: list[str],
) -> Iterator[tuple[int, list[str]]]:
    """Rows as wide as the header, with their line numbers. Comments among them are added to `comments`."""
    separator, names, first_row = layout
    width = len(names)
    last_filled = next((i for i in range(len(lines) - 1, -1, -1) if lines[i].strip()), 0)
    date_apart = {describe(name).role for name in names} >= {"date", "time"}
    skipped = []
    for number, line in enumerate(islice(lines, first_row, None), first_row + 1):
        if not line[:1].isdigit() and _COMMENT.match(line.strip()):
            comments.append((number, _uncommented(line)))
            continue
        row = _split(line, separator)
        if len(row) > width and separator == " ":
            bare = line.partition(" #")[0]
            row = _split(bare, " ") if date_apart else _joined(bare)
        if not any(row):
            continue
        if len(row) != width:
            if (sum(map(bool, row)) < 2 and not line[:1].isdigit()) or not re.search(r"\d", line):
                skipped.append(number)
                continue
            unfinished = number == len(lines) or (number > last_filled and separator == " ")
            if len(row) < width and unfinished:
                skipped.append(number)  # the recording was cut off
                continue
            spare_text = (
                separator == " " and last_used < width - 1 and not _NUMERIC.fullmatch(row[:width][-1])
            )
            if (any(row[width:]) and not spare_text) or (separator == " " and len(row) < width):
                raise InputError(
                    f"{name}, line {number} has {plural(len(row), 'cell')} where the header has {width}. "
                    "Give every row a cell for each column, with nan for a missing value, and quote any "
                    "cell that holds the separator."
                )
            row += [""] * (width - len(row))
        yield number, row
    if skipped:
        notes.append(
            f"Skipped {plural(len(skipped), 'line')} without a whole row, first at line {skipped[0]}."
        )
