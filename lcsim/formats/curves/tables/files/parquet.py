"""The table in a Parquet file."""

import pyarrow as pa
import pyarrow.parquet as pq

from lcsim.errors import InputError
from lcsim.formats.curves.curve import MAX_ROWS, CurveOptions
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.tables.cells import SAMPLED_ROWS, CellTable, spare_positions
from lcsim.formats.curves.tables.columns import find_columns
from lcsim.formats.curves.tables.stated import with_unit
from lcsim.formats.source import MAX_FILE_BYTES, Source


def read_parquet_table(source: Source, options: CurveOptions) -> CellTable:
    """Cells are turned to text, which is exact, so that one set of rules serves every kind of table."""
    notes: list[str] = []
    try:
        file = pq.ParquetFile(pa.BufferReader(source.unpacked))
        meta, names = file.metadata, file.schema_arrow.names
        unpacked = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        if not 0 < meta.num_rows <= MAX_ROWS or unpacked > 5 * MAX_FILE_BYTES:
            raise InputError(
                f"{source.name} has {meta.num_rows:,} rows in {unpacked / 1e6:,.0f} MB. Give from 1 to "
                f"{MAX_ROWS:,} rows, in at most {5 * MAX_FILE_BYTES / 1e6:,.0f} MB unpacked."
            )
        if b"table_meta_yaml" in (file.schema_arrow.metadata or {}):
            from lcsim.formats.curves.tables.files.astropy_tables import read_astropy_parquet

            return read_astropy_parquet(source.unpacked, source.name, options)
        columns = find_columns(names, options, source.name, notes)
        data = file.read(use_threads=False)
        arrays = {role: data[names[column.position]] for role, column in columns.items()}
        cells = {role: _texts(array) for role, array in arrays.items()}

        def first_cells(position: int) -> list[str]:
            return _labels(data.column(position)[:SAMPLED_ROWS])

        spare = {
            each: _labels(data.column(each)) for each in spare_positions(names, columns, first_cells, options)
        }
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{source.name} cannot be read as Parquet ({cause}). Write it again.") from None
    for role, array in arrays.items():
        if pa.types.is_duration(array.type):
            columns[role] = columns[role]._replace(unit="s")
        elif unit := (data.field(columns[role].position).metadata or {}).get(b"unit"):
            columns[role] = with_unit(columns[role], unit.decode(errors="replace"))
    rows = range(1, data.num_rows + 1)
    comma = bool(options.decimal_comma)
    return CellTable(Header(source.name), "Parquet", names, columns, cells, rows, comma, notes, spare=spare)


def _labels(array: pa.ChunkedArray) -> list[str]:
    """Blank for lists, bytes and whatever else has no spelling."""
    try:
        return _texts(array)
    except pa.ArrowException:
        return [""] * len(array)


def _texts(array: pa.ChunkedArray) -> list[str]:
    suffix = ""
    if pa.types.is_duration(array.type):
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[array.type.unit]
        return [
            "" if count is None else repr(count / per_second) for count in array.cast(pa.int64()).to_pylist()
        ]
    if pa.types.is_timestamp(array.type) and array.type.tz:
        array, suffix = array.cast(pa.timestamp(array.type.unit)), "Z"
    return ["" if cell is None else cell.strip() + suffix for cell in array.cast(pa.string()).to_pylist()]
