"""Where a rate crosses a level in each cell of a run that sought that. See docs/thresholds.md."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lcsim.arrays import Bools, Floats
from lcsim.campaign.definition.header import Threshold
from lcsim.campaign.threshold import Posterior, values_of
from lcsim.errors import InputError
from lcsim.results.reader import Reader
from lcsim.results.statistics.groups import Groups
from lcsim.results.statistics.rates import achieved, counted, read_rate
from lcsim.scenario.schema import validated


class Sought(NamedTuple):
    """The trials of one cell, and what they say."""

    values: Floats
    succeeded: Bools
    posterior: Posterior


class Thresholds:
    """`changes` replace keys of the run's own `[threshold]`."""

    def __init__(self, reader: Reader, **changes: Any) -> None:
        if not (table := reader.manifest["definition"].get("threshold")):
            raise InputError(f"{reader.name} sought no threshold. Run a campaign that has [threshold].")
        self.settings = validated(
            Threshold, table | {key: value for key, value in changes.items() if value is not None}
        )
        self.is_count, self.axes = bool(reader.manifest.get("seeks_a_count")), reader.axes
        trials = read_rate(reader, self.settings.rate, [self.settings.key])
        self._groups, usable = Groups.of(trials, self.axes), counted(trials)
        columns = trials[self.settings.key].to_numpy(float), achieved(trials, self.settings.rate), usable
        self.cells = [
            self._sought(values[kept], succeeded[kept])
            for values, succeeded, kept in zip(*map(self._groups.split, columns), strict=True)
        ]

    def _sought(self, values: Floats, succeeded: Bools) -> Sought:
        places = np.array([self.settings.place_of(value) for value in values.tolist()])
        return Sought(values, succeeded, Posterior(self.settings, places, succeeded))

    def table(self) -> pd.DataFrame:
        """A row for each cell."""
        crossings = [cell.posterior.crossing for cell in self.cells]
        found = np.reshape([values_of(each, self.settings, self.is_count) for each in crossings], (-1, 3))
        verdicts = [
            each.verdict if len(cell.values) else "no trials"
            for each, cell in zip(crossings, self.cells, strict=True)
        ]
        found[np.equal(verdicts, "no trials") if verdicts else []] = np.nan
        columns: dict[str, Any] = {"trials": [len(cell.values) for cell in self.cells], "verdict": verdicts}
        return self._groups.table(
            columns | dict(zip(("value", "value_low", "value_high"), found.T, strict=True))
        )
