"""A table that analyses a trial's data and leaves them as they are: an estimator or a study."""

from collections.abc import Iterator
from typing import Any, ClassVar, TypeAlias

from lcsim.measures import Columns, Topic
from lcsim.scenario.schema import Table
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario

Idle: TypeAlias = tuple[str, str]
"""Dotted keys, with spaces between them, and why they change nothing."""


class Analysis(Table):
    topics: ClassVar[tuple[Topic, ...]] = ()
    """What summaries and reports say of its columns."""
    needs_pass: ClassVar[bool] = True
    """Whether it has nothing to work on unless the object is visible."""

    def columns(self) -> Columns:
        """Those that it adds to each trial's row."""
        return {}

    def check(self, scenario: Scenario) -> None:
        """Raise a `KeyedError` if the settings do not suit the scenario."""

    def check_inputs(self, files: Files) -> None:
        """Read its files, so that their errors come before any trial."""

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        """Those of its own that change nothing here. `estimator` is the plan's, or None."""
        return iter(())

    def uses(self, scenario: Scenario, estimator: Any) -> Iterator[str]:
        """Keys of the scenario that matter to it, even where they leave the light curve as it is."""
        return iter(())
