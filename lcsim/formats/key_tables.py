"""A table whose columns are a definition's dotted keys, as Parquet or as a spreadsheet saves it."""

import csv
import io
import json
import re
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from lcsim.arrays import Ints
from lcsim.errors import InputError
from lcsim.formats.source import Source

MAX_ROWS = 5_000_000
_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 100
_KEY = re.compile(r"[a-z_]\w*(\.[\w+-]+)+|estimator|orbit|label", re.IGNORECASE)
_INDEX = re.compile(r"(unnamed: \d+|__index_level_\d+__)?")
"""The names that pandas and spreadsheets give to a column that has none."""
_BLANKS = pa.array(["", "na", "n/a", "#n/a", "nan", "null", "-"])
_NUMBER = r"^[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?$"
_GROUPED = r"^[-+]?[1-9]\d{0,2},\d{3}$"


class KeyTable(NamedTuple):
    columns: dict[str, np.ndarray]
    """Floats, with NaN for a blank; or for a key in `texts`, places in its list, with -1 for a blank."""
    texts: dict[str, list[str]]
    """In the order in which they first appear. True and false are spelt as in TOML."""
    lines: Ints
    """Where each row stands in the file."""
    place: str
    """What `lines` count: "line" or "row"."""


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _header(lines: list[str], name: str) -> tuple[int, str]:
    """The first line whose cells are mostly keys, and its separator. Titles and comments may stand above it."""
    for index, line in enumerate(lines):
        split = {each: list(filter(None, _cells(line[:10_000].lstrip("# "), each))) for each in _SEPARATORS}
        separator = max(split, key=lambda each: len(split[each]))
        if 2 * sum(bool(_KEY.fullmatch(cell)) for cell in split[separator]) >= max(len(split[separator]), 1):
            return index, separator
    raise InputError(
        f"{name} has no header of dotted keys. Start it with a line such as observation.noise_mag."
    )


def _from_text(source: Source) -> tuple[list[str], list[pa.ChunkedArray], Ints]:
    data = f"{source.text()}\n\n".encode()
    head = [line.decode() for line in islice(io.BytesIO(data), _MOST_TITLE_LINES)]
    first, separator = _header(head, source.name)
    names, ragged = _cells(head[first].lstrip("# "), separator), list[int]()
    separator = separator if len(names) > 1 else "\x1f"  # a comma is then a decimal one
    body = memoryview(data)[len("".join(head[: first + 1]).encode()) :]  # a copy could be 200 MB

    def refuse_unless_empty(row: pyarrow.csv.InvalidRow) -> str:
        if row.text.strip(f' \t"{separator}') and not row.text.lstrip().startswith("#"):
            return "error"
        ragged.append(row.number)
        return "skip"

    numbered = list(map(str, range(len(names))))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=numbered, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=refuse_unless_empty
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(numbered, pa.string())),
        )
    except pa.ArrowInvalid as error:
        found = re.search(r"Row #(\d+): Expected (\d+) columns, got (\d+)", str(error))
        if not found:
            raise InputError(
                f"{source.name} cannot be read as a table ({str(error)[:200]}). Save it as CSV."
            ) from None
        raise InputError(
            f"{source.name}, line {first + 1 + int(found[1])} has {found[3]} cells, and the header has {found[2]}. "
            f'Mend it, or put "quotes" round a cell that holds a {separator!r}.'
        ) from None
    lines = np.setdiff1d(np.arange(1, len(table) + len(ragged) + 1), ragged, assume_unique=True)
    return names, table.columns, lines + first + 1


def _from_parquet(source: Source) -> tuple[list[str], list[pa.ChunkedArray], Ints]:
    try:
        file = pq.ParquetFile(pa.BufferReader(source.data))
        _check_length(file.metadata.num_rows, source.name)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{source.name} cannot be read as Parquet ({str(error)[:200]}). Write it again."
        ) from None
    return table.column_names, table.columns, np.arange(1, len(table) + 1)


def _check_length(rows: int, name: str) -> None:
    if not 0 < rows <= MAX_ROWS:
        raise InputError(f"{name} has {rows:,} rows below its header. Give from 1 to {MAX_ROWS:,}.")


def _tidied(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Numbers as they are, and anything else as text, with null for a blank."""
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        numbers = column.cast(pa.float64(), safe=False)
        return pc.if_else(pc.is_nan(numbers), None, numbers)
    if pa.types.is_nested(column.type):
        return pa.chunked_array(
            [[each and json.dumps(each, default=str) for each in column.to_pylist()]], pa.string()
        )
    if pa.types.is_timestamp(column.type):
        column = pc.strftime(column.cast(pa.timestamp("us", "UTC"), safe=False), "%Y-%m-%dT%H:%M:%SZ")
    texts = pc.utf8_trim_whitespace(column.cast(pa.string()))
    lower = pc.utf8_lower(texts)
    texts = pc.if_else(pc.is_in(lower, pa.array(["true", "false"])), lower, texts)
    return pc.if_else(pc.is_in(lower, _BLANKS), None, texts)


def _numbers(column: pa.ChunkedArray, key: str, name: str) -> np.ndarray | None:
    """None unless every cell is one. A comma sets off decimals, unless it could as well set off thousands."""
    if column.type == pa.string():
        column = pc.replace_substring(column, "−", "-")
        if not pc.all(pc.match_substring_regex(column, _NUMBER), min_count=0).as_py():
            return None
        commas = column.filter(pc.match_substring(column, ","))
        if len(commas) and pc.all(pc.match_substring_regex(commas, _GROUPED)).as_py():
            raise InputError(
                f"{name}: the comma of {commas[0]} in {key} could set off decimals or thousands. Write that column "
                "with decimal points, and with no marks for thousands."
            )
        column = pc.replace_substring(pc.utf8_ltrim(column, "+"), ",", ".").cast(pa.float64())
    return np.asarray(pc.fill_null(column, np.nan))


def read_key_table(source: Source) -> KeyTable:
    """Rows that are wholly blank, comments and unnamed columns are passed over. A key may be in any letter case."""
    is_parquet = source.data.startswith(b"PAR1")
    names, columns, lines = (_from_parquet if is_parquet else _from_text)(source)
    keys = [name.lower() if name.isupper() or name.istitle() else name for name in map(str.strip, names)]
    kept = {
        key: _tidied(own) for key, own in zip(keys, columns, strict=True) if not _INDEX.fullmatch(key.lower())
    }
    if twice := [key for key in kept if keys.count(key) > 1]:
        raise InputError(f"{source.name} has two columns called {twice[0]}. Remove one.")
    is_row = np.any([np.asarray(own.is_valid()) for own in kept.values()] or [lines < 0], axis=0) | is_parquet
    if not is_parquet and kept:
        is_row &= ~np.asarray(pc.starts_with(columns[0], "#"))
    del columns
    _check_length(int(is_row.sum()) * bool(kept), source.name)
    table = KeyTable({}, {}, lines[is_row], "row" if is_parquet else "line")
    for key in list(kept):
        own = kept.pop(key).filter(is_row)
        if key != "label" and (numbers := _numbers(own, key, source.name)) is not None:
            table.columns[key] = numbers
        else:
            coded = own.cast(pa.string()).combine_chunks().dictionary_encode()
            table.columns[key] = np.asarray(pc.fill_null(coded.indices, -1))
            table.texts[key] = coded.dictionary.to_pylist()
    pa.default_memory_pool().release_unused()
    return table
