"""Everything that one trial is asked to do, validated: the world, the estimator, the scoring and any studies."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from lcsim.errors import suggestion
from lcsim.estimators.registry import ESTIMATORS
from lcsim.estimators.settings import Estimator
from lcsim.measures import Columns
from lcsim.scenario.analysis import Analysis
from lcsim.scenario.attitude.table import AttitudeTable
from lcsim.scenario.schema import KeyedError, Number, Positive, Table, folded, registered, validated
from lcsim.scenario.sensing.table import ObservationTable
from lcsim.scenario.tables import ObjectTable, OrbitTable, Scenario, SiteTable
from lcsim.trials.columns import DRIFT_COLUMNS, OBJECT_COLUMNS, SCORE_COLUMNS, STATUS_COLUMNS, TRUTH_COLUMNS

STUDIES = {
    "observability": "lcsim.studies.observability.settings:Observability",
    "drag": "lcsim.studies.drag.settings:Drag",
}
"""Tables that add columns to each trial. Beside each class is a `measure.py`, which fills them."""

ANALYSIS_TABLES = ("estimator", "scoring", *STUDIES)
"""The tables that leave a trial's simulated data as they are."""
HEADER_KEYS = ("name", "description", "seed", "trials", "sampling", "paired", "stop", "grid", "cases")
"""The top-level keys that belong to a campaign as a whole."""

_HOMES: dict[str, type[Table]] = {
    "object": ObjectTable,
    "orbit": OrbitTable,
    "site": SiteTable,
    "observation": ObservationTable,
    "attitude": AttitudeTable,
    "estimator": Estimator,
}
"""For saying where a key that has lost its table belongs."""


class Scoring(Table):
    attitude_tolerance_deg: Positive = 5
    rate_tolerance_rel: Positive = 0.02
    noise_allowance: Annotated[Number, Field(ge=1)] = 1.1


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    estimator: Estimator | None
    scoring: Scoring
    studies: dict[str, Analysis]

    def __post_init__(self) -> None:
        for analysis in self.analyses:
            analysis.check(self.scenario)

    @property
    def analyses(self) -> list[Analysis]:
        return [*([self.estimator] if self.estimator else []), *self.studies.values()]

    @classmethod
    def parse(cls, tables: dict[str, Any]) -> "Plan":
        """From TOML tables whose distributions have been drawn."""
        known = [*Scenario.model_fields, *ANALYSIS_TABLES]
        for key in tables:
            if key not in known:
                homes = [name for name, table in _HOMES.items() if key in table.model_fields]
                mend = f"It belongs in [{homes[0]}]." if homes else suggestion(key, [*known, *HEADER_KEYS])
                raise KeyedError(key, f"unknown key. {mend}")
        world = {key: table for key, table in tables.items() if key not in ANALYSIS_TABLES}
        scenario = validated(Scenario, world)
        return cls(
            scenario,
            _estimator(tables["estimator"], scenario) if "estimator" in tables else None,
            validated(Scoring, tables.get("scoring", {}), "scoring"),
            {
                key: validated(registered(STUDIES, key, key), tables[key], key)
                for key in STUDIES
                if key in tables
            },
        )

    def columns(self) -> Columns:
        columns = STATUS_COLUMNS | (SCORE_COLUMNS if self.estimator else {}) | TRUTH_COLUMNS
        orbit, dynamics = self.scenario.orbit, self.scenario.dynamics
        columns |= OBJECT_COLUMNS if orbit and orbit.file else {}
        columns |= DRIFT_COLUMNS if dynamics and dynamics.has_torque else {}
        for analysis in self.analyses:
            columns |= analysis.columns()
        return columns | {"cpu_s": float}


def _estimator(table: Any, scenario: Scenario) -> Estimator:
    table = {"kind": table} if isinstance(table, str) else table
    if not isinstance(table, dict) or "kind" not in table:
        raise KeyedError("estimator.kind", f"is missing. {suggestion('', ESTIMATORS)}")
    kind = folded(table["kind"])
    if "shape" in table and scenario.object.shape is not None:
        table = table | {"shape": scenario.object.shape.completing(table["shape"])}
    if isinstance(table.get("dynamics"), dict) and scenario.dynamics is not None:
        table = table | {"dynamics": scenario.dynamics.stated | table["dynamics"]}
    return validated(registered(ESTIMATORS, kind, "estimator.kind"), table | {"kind": kind}, "estimator")
