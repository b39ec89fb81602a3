"""The Parquet files of a run's tables. A shard's name holds the checksums of its files."""

import re
import zlib
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

TABLES = {"trials": "columns", "solutions": "solution_columns", "curves": "curve_columns"}
"""Each with the manifest's key for its columns. Only a run that keeps curves has the last."""
COLUMNS_FILE = "000000-columns.parquet"
"""Has no rows. Once a campaign has gained columns, it makes readers that go by the first file see them all."""

_NAME = re.compile(r"(\d{6,})-([0-9a-f]{8})-([0-9a-f]{8}|errors)(?:-([0-9a-f]{8}))?\.parquet")


class Shard(NamedTuple):
    """A file in trials/, and one of the same name in each other table. Errors have none in solutions/."""

    number: int
    checksums: dict[str, str]

    @classmethod
    def named(cls, name: str) -> "Shard | None":
        if not (match := _NAME.fullmatch(name)):
            return None
        return cls(
            int(match[1]),
            {t: c for t, c in zip(TABLES, match.groups()[1:], strict=True) if c not in ("errors", None)},
        )

    @property
    def name(self) -> str:
        sums = [
            self.checksums["trials"],
            self.checksums.get("solutions", "errors"),
            self.checksums.get("curves"),
        ]
        return f"{self.number:06d}-{'-'.join(filter(None, sums))}.parquet"

    @property
    def holds_errors(self) -> bool:
        return "solutions" not in self.checksums


def checksum(data: bytes | memoryview) -> str:
    return f"{zlib.crc32(data):08x}"


def encoded(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    # Dictionaries help only where values repeat, and trying them on random floats doubles the time.
    unique = "trial_id" if "replicate" in table.schema.names else ""
    repeating = [field.name for field in table.schema if field.type == pa.string() and field.name != unique]
    pq.write_table(table, sink, compression="zstd", use_dictionary=repeating, write_page_checksum=True)
    return memoryview(sink.getvalue())
