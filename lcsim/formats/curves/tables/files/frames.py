"""A DataFrame as an input, which is then read by the same rules as a file."""

import io

import pandas as pd

from lcsim.errors import InputError
from lcsim.formats.source import Source


def source_of_frame(frame: pd.DataFrame | pd.Series, name: str) -> Source:
    """An index that has a name, or holds times, counts as a column."""
    table = frame.to_frame(frame.name or "mag") if isinstance(frame, pd.Series) else frame
    if isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex) and table.index.name is None:
        table = table.rename_axis("time")
    table = table.reset_index(
        drop=not any(table.index.names) or bool(set(table.index.names) & set(table.columns))
    )
    table = table.set_axis(list(map(str, table.columns)), axis=1)
    if table.columns.has_duplicates:
        raise InputError(
            f"{name} has two columns called {table.columns[table.columns.duplicated()][0]}. Rename one."
        )
    table = table.astype({column: "string" for column, kind in table.dtypes.items() if kind.kind == "O"})
    table.attrs, sink = {}, io.BytesIO()
    table.to_parquet(sink, index=False)
    return Source(name, sink.getvalue())
