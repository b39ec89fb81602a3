"""A table that analyses a trial's data and leaves them as they are: an estimator or a study."""

from typing import ClassVar

from lcsim.measures import Columns, Topic
from lcsim.scenario.schema import Table
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario


class Analysis(Table):
    topics: ClassVar[tuple[Topic, ...]] = ()
    """What summaries and reports say of its columns."""

    def columns(self) -> Columns:
        """Those that it adds to each trial's row."""
        return {}

    def check(self, scenario: Scenario) -> None:
        """Raise a `KeyedError` if the settings do not suit the scenario."""

    def check_inputs(self, files: Files) -> None:
        """Read its files, so that their errors come before any trial."""
