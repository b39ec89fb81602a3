"""A user's own draws: a table whose columns are dotted keys, and whose row i is replicate i of every cell."""

import hashlib
import tomllib
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.campaign.definition import distributions
from lcsim.campaign.definition.document import Document, assigned, plain
from lcsim.formats.source import Source
from lcsim.scenario.schema import KeyedError
from lcsim.trials.plan import HEADER_KEYS

LABEL = "label"
"""The one column that is no key. It only names its row."""
_MOST_KINDS = 64
"""A column of text with no more values has each of them checked, and their result columns declared."""
_MOST_PAIRED_COLUMNS = 12


def _parsed(text: str) -> Any:
    """A number, true or false, an array or a table as TOML writes them; anything else is text."""
    try:
        return plain(tomllib.loads(f"value = {text}")["value"])
    except (tomllib.TOMLDecodeError, ValueError, RecursionError):
        return text


class Draws:
    """Each column holds floats, with NaN for a blank, or codes into its distinct texts, with -1."""

    def __init__(self, source: Source) -> None:
        from lcsim.formats.key_tables import read_key_table  # Arrow is slow to import

        self.name, self._table = source.name, read_key_table(source)
        for key in self.keys:
            if key.partition(".")[0] in HEADER_KEYS:
                problem = "belongs to the campaign as a whole, and cannot change from row to row"
                raise KeyedError("draws.file", f"{self.name} has a column {key}, which {problem}. Remove it.")
            if any(any(distributions.find(_parsed(text))) for text in self.texts(key) if "{" in text):
                raise KeyedError(
                    "draws.file", f"{self.name} has a distribution in {key}. Give each row a value."
                )

    def __len__(self) -> int:
        return len(self._table.lines)

    @property
    def keys(self) -> list[str]:
        return list(self._table.columns)

    def is_numeric(self, key: str) -> bool:
        return key not in self._table.texts

    def texts(self, key: str) -> list[str]:
        return self._table.texts.get(key, [])

    def touches(self, key: str) -> bool:
        """Whether a column is that key, or lies within it or above it."""
        return any(f"{key}.".startswith(f"{own}.") or own.startswith(f"{key}.") for own in self.keys)

    def where(self, row: int) -> str:
        return f"{self.name}, {self._table.place} {self._table.lines[row]}"

    def row(self, index: int) -> dict[str, Any]:
        """Its values by key, without the blanks, which leave a key as the definition has it."""
        found = {}
        for key, column in self._table.columns.items():
            value = column[index].item()
            if not self.is_numeric(key) and value >= 0:
                found[key] = self.texts(key)[value] if key == LABEL else _parsed(self.texts(key)[value])
            elif self.is_numeric(key) and not np.isnan(value):
                found[key] = int(value) if value.is_integer() and abs(value) < 2**53 else value
        return found

    def applied(self, tables: Document, index: int) -> Document:
        """A table is set before the keys within it."""
        for key, value in sorted(self.row(index).items(), key=lambda setting: setting[0].count(".")):
            tables = tables if key == LABEL else assigned(tables, key, value)
        return tables

    @cached_property
    def kinds(self) -> list[int]:
        """The first row, and the first with each value of a column that has few texts, or with a blank or none."""
        rows = {0}
        for key, column in self._table.columns.items():
            if key != LABEL and len(self.texts(key)) <= _MOST_KINDS:
                values = np.isnan(column) if self.is_numeric(key) else column
                rows.update(np.unique(values, return_index=True)[1].tolist())
        return sorted(rows)

    def _numbers(self) -> Iterator[Floats]:
        """Each column of numbers, how far each is from a whole one, and the differences and ratios of pairs."""
        columns = [column for key, column in self._table.columns.items() if self.is_numeric(key)]
        for column in columns:
            yield from (column, np.abs(column - np.round(column)))
        for one, other in combinations(columns[:_MOST_PAIRED_COLUMNS], 2):
            yield from (one - other, one / other, one * other)

    @cached_property
    def telling(self) -> list[int]:
        """The rows that are likeliest to break a limit on one key, or on a pair of them."""
        rows = set(self.kinds)
        with np.errstate(all="ignore"):
            for values in (each for each in self._numbers() if not np.isnan(each).all()):
                rows |= {int(np.nanargmin(values)), int(np.nanargmax(values))}
        return sorted(rows)

    def digest(self, rows: int) -> str:
        """Of the first so many rows' values, however the file spells them."""
        digest = hashlib.sha256()
        for key, column in sorted(self._table.columns.items()):
            own = column[:rows]
            texts = self.texts(key)[: int(own.max(initial=-1)) + 1] if not self.is_numeric(key) else None
            digest.update(repr((key, texts)).encode() + (np.nan_to_num(own, nan=1e308) + 0.0).tobytes())
        return digest.hexdigest()


@lru_cache(maxsize=1)
def draws_in(source: Source) -> Draws:
    return Draws(source)
