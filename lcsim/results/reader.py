"""Reading only the columns that a statistic needs, in a form that stays small at a million rows."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lcsim.campaign.store.store import Store
from lcsim.errors import InputError, suggestion
from lcsim.measures import Measure
from lcsim.results.key_words import named
from lcsim.trials.plan import ANALYSIS_TABLES


def _series(column: pa.ChunkedArray, name: str) -> pd.Series:
    if pa.types.is_boolean(column.type) and column.null_count:
        return column.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
    return column.to_pandas(strings_to_categorical=name != "trial_id")


class Reader:
    """`added` has `trial_id`, and columns that the user has worked out since the run."""

    def __init__(self, store: Store, added: pd.DataFrame | None = None) -> None:
        self._added = pd.DataFrame({"trial_id": []}) if added is None else added
        self.store, self.manifest = store, store.manifest()
        self.name: str = self.manifest["definition"].get("name", "campaign")
        self.axes: list[str] = self.manifest["axes"]
        self.drawn: list[str] = self.manifest["drawn"]
        self.cells: list[dict[str, Any]] = self.manifest["cells"]
        self.warnings: list[str] = self.manifest.get("warnings", [])
        self.conditions: list[str] = self.manifest.get("conditions", [])

    @cached_property
    def columns(self) -> list[str]:
        return [*self.store.column_names(), *self._added.columns.drop("trial_id")]

    def _own(self, stored_type: str, kinds: str) -> list[str]:
        stored = (
            name
            for name in self.manifest.get("own_columns", ())
            if self.manifest["columns"][name] == stored_type
        )
        added = self._added.drop(columns="trial_id")
        return [*stored, *(str(name) for name, kind in added.dtypes.items() if kind.kind in kinds)]

    @cached_property
    def own_rates(self) -> list[str]:
        """The true-or-false columns that come from the user's metrics, or were added."""
        return self._own("bool", "b")

    @cached_property
    def own_measures(self) -> list[Measure]:
        """The same for numbers."""
        return [Measure(name, *named(name)) for name in self._own("float", "fiu")]

    @property
    def own_columns(self) -> list[str]:
        return [*self.own_rates, *(measure.column for measure in self.own_measures)]

    @cached_property
    def levels(self) -> dict[str, list[Any]]:
        """The values of each grid key, in the order of the definition."""
        return {key: list(dict.fromkeys(cell["values"][key] for cell in self.cells)) for key in self.axes}

    @cached_property
    def paired_axes(self) -> list[str]:
        """The grid keys whose cells share their data, or were asked to share their random numbers."""
        definition = self.manifest["definition"]

        def is_paired(key: str) -> bool:
            cases = definition.get("cases", {}).get(key, {key: [key]}).values()
            tables = {setting.partition(".")[0] for case in cases for setting in case}
            return key in definition.get("paired", ()) or tables <= set(ANALYSIS_TABLES)

        return [key for key in self.axes if len(self.levels[key]) > 1 and is_paired(key)]

    def column(self, name: str) -> str:
        """The column of that name; or the one dotted key that ends in it, as `shape` for `object.shape`."""
        endings = [column for column in self.columns if column.endswith(f".{name}")]
        if name in self.columns or len(endings) == 1:
            return name if name in self.columns else endings[0]
        mend = f"Choose from: {', '.join(endings)}." if endings else suggestion(name, self.columns)
        raise InputError(f"The trials of {self.name} have no column {name}. {mend}")

    def keys(self, by: str | Sequence[str] | None) -> list[str]:
        names = self.axes if by is None else [by] if isinstance(by, str) else by
        return list(dict.fromkeys(map(self.column, names)))

    def _cell_numbers(self, table: pa.Table) -> tuple[pa.Table, np.ndarray]:
        """Cells that a running campaign has gained since the manifest was read are left for the next reader."""
        numbers = pc.index_in(table["cell"], pa.array([cell["id"] for cell in self.cells]))
        if numbers.null_count:
            table, numbers = table.filter(numbers.is_valid()), numbers.drop_null()
        return table, numbers.to_numpy()

    def whole(self, name: str) -> pd.DataFrame:
        """A table as it is stored, in the order of the grid."""
        table, cell = self._cell_numbers(self.store.read(name))
        return table.take(np.lexsort((table["replicate"].to_numpy(), cell))).to_pandas()

    def read(self, names: Iterable[str]) -> pd.DataFrame:
        """Those of `names` that the trials have, with `cell` and the grid keys. Text comes as categories."""
        wanted = set(names) - {"cell", *self.axes}
        added = [name for name in self._added.columns.drop("trial_id") if name in wanted]
        wanted = wanted - set(added) | ({"trial_id"} if added else set())
        stored = [name for name in self.columns if name in wanted]
        table, cell = self._cell_numbers(self.store.read("trials", ["cell", *stored]))
        if added:
            rows = pc.index_in(table["trial_id"], pa.array(self._added["trial_id"], pa.string()))
            for name in added:
                table = table.append_column(name, pa.array(self._added[name]).take(rows))
        columns = {"cell": pd.Categorical.from_codes(cell, [each["id"] for each in self.cells])}
        for key, levels in self.levels.items():
            place = {level: index for index, level in enumerate(levels)}
            codes = np.array([place[each["values"][key]] for each in self.cells], np.int32)
            columns[key] = pd.Categorical.from_codes(codes[cell], levels, ordered=True)
        for name in (*stored, *added):
            columns[name] = _series(table[name], name)
            table = table.drop_columns(name)
        return pd.DataFrame(columns, copy=False)
