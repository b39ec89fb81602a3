"""A run directory, read with pandas."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from lcsim.campaign.store import Store
from lcsim.results.rates import RATES, rates


class Run:
    """The results of a campaign, finished or not."""

    def __init__(self, directory: str | Path) -> None:
        self._store = Store(directory)
        self.manifest: dict[str, Any] = self._store.manifest()

    @property
    def name(self) -> str:
        return self.manifest["definition"].get("name", "campaign")

    def _in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        order = {cell["id"]: index for index, cell in enumerate(self.manifest["cells"])}
        return table.sort_values(
            ["cell", "replicate"],
            key=lambda c: c.map(order) if c.name == "cell" else c,
            kind="stable",
            ignore_index=True,
        )

    @cached_property
    def trials(self) -> pd.DataFrame:
        """One row for each trial, in the order of the grid."""
        return self._in_order(self._store.read("trials").to_pandas())

    @cached_property
    def solutions(self) -> pd.DataFrame:
        """One row for each solution of each trial, best first."""
        return self._in_order(self._store.read("solutions").to_pandas())

    def summary(self) -> pd.DataFrame:
        """For each cell: converged, fits and recovered with 95% Wilson intervals, and the share of each outcome."""
        wanted = {"cell", "replicate", "status", "outcome", *RATES, *self.manifest["axes"]}
        table = self._store.read("trials", [name for name in self._store.column_names() if name in wanted])
        return rates(self._in_order(table.to_pandas()), self.manifest["axes"])
