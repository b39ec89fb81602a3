"""Everything that one trial is asked to do, validated: the world, the estimator, the scoring and any studies."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field, StrictBool, field_validator

from lcsim.errors import suggestion
from lcsim.estimators.own.reference import Reference, entry_points, reference_of
from lcsim.estimators.registry import ESTIMATORS
from lcsim.estimators.settings import Estimator
from lcsim.measures import Columns
from lcsim.scenario.analysis import Analysis
from lcsim.scenario.attitude.table import AttitudeTable
from lcsim.scenario.schema import KeyedError, Number, Positive, Table, folded, registered, validated
from lcsim.scenario.sensing.table import ObservationTable
from lcsim.scenario.tables import ObjectTable, OrbitTable, Scenario, SiteTable
from lcsim.trials.columns import (
    CURVE_COLUMNS,
    DRIFT_COLUMNS,
    FORECAST_COLUMNS,
    OBJECT_COLUMNS,
    SCORE_COLUMNS,
    STATUS_COLUMNS,
    TRUTH_COLUMNS,
    VECTOR_COLUMNS,
)

STUDIES = {
    "observability": "lcsim.studies.observability.settings:Observability",
    "drag": "lcsim.studies.drag.settings:Drag",
}
"""Tables that add columns to each trial. Beside each class is a `measure.py`, which fills them."""

ANALYSIS_TABLES = ("estimator", "scoring", "output", *STUDIES)
"""The tables that leave a trial's simulated data as they are."""
HEADER_KEYS = (
    "name",
    "description",
    "seed",
    "trials",
    "sampling",
    "paired",
    "stop",
    "draws",
    "threshold",
    "grid",
    "cases",
)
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
    wrong_axis_deg: Positive = 20
    wrong_period_rel: Positive = 0.03
    forecast_days: Annotated[Number, Field(ge=0, le=365)] | None = None
    forecast_tolerance_deg: Positive = 15
    metrics: tuple[str, ...] = ()

    @field_validator("metrics", mode="before")
    @classmethod
    def _name_functions(cls, given: Any) -> Any:
        kinds = given if isinstance(given, list | tuple) else [given]
        for kind in (
            kind for kind in kinds if not (isinstance(kind, str) and ":" in kind and reference_of(kind))
        ):
            raise ValueError(f'should name a function, as in "mine.py:measure", and not be {kind!r}')
        return kinds

    @property
    def references(self) -> dict[str, Reference]:
        """Of the metrics."""
        return {kind: found for kind in self.metrics if (found := reference_of(kind))}

    @property
    def wrong_beyond(self) -> tuple[float, float]:
        """The errors of the axis, in degrees, and of the period. An answer within the tolerances is never wrong."""
        return max(self.wrong_axis_deg, self.attitude_tolerance_deg), max(
            self.wrong_period_rel, self.rate_tolerance_rel
        )


class Output(Table):
    curves: StrictBool = False
    vectors: StrictBool = False

    def curve_columns(self, scenario: Scenario) -> Columns:
        if not self.curves:
            return {}
        plan = scenario.observation
        angles = {None: (), "azel": ("azimuth_deg", "elevation_deg"), "radec": ("ra_deg", "dec_deg")}[
            plan.angles
        ]
        can_lose = plan.clouds or plan.saturation_mag is not None or plan.has_camera
        return (
            CURVE_COLUMNS
            | dict.fromkeys([*angles, *["counts"] * (plan.noise_counts is not None)], float)
            | dict.fromkeys(
                ["site"] * bool(len(scenario.sites) > 1 or plan.file)
                + ["channel"] * (plan.cameras > 1)
                + ["gap"] * bool(can_lose),
                str,
            )
            | (VECTOR_COLUMNS if self.vectors else {})
        )


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    estimator: Estimator | None
    scoring: Scoring
    studies: dict[str, Analysis]
    output: Output = field(default_factory=Output)

    def __post_init__(self) -> None:
        for analysis in self.analyses:
            analysis.check(self.scenario)

    @property
    def analyses(self) -> list[Analysis]:
        return [*([self.estimator] if self.estimator else []), *self.studies.values()]

    @property
    def needs_pass(self) -> bool:
        return bool(self.output.curves or self.scoring.metrics) or any(
            each.needs_pass for each in self.analyses
        )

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
            validated(Output, tables["output"], "output") if "output" in tables else Output(),
        )

    def columns(self) -> Columns:
        columns = STATUS_COLUMNS | (SCORE_COLUMNS if self.estimator else {}) | TRUTH_COLUMNS
        columns |= FORECAST_COLUMNS if self.estimator and self.scoring.forecast_days is not None else {}
        orbit, dynamics = self.scenario.orbit, self.scenario.dynamics
        columns |= OBJECT_COLUMNS if orbit and orbit.file else {}
        columns |= DRIFT_COLUMNS if dynamics and dynamics.has_torque else {}
        for analysis in self.analyses:
            columns |= analysis.columns()
        return columns | {"cpu_s": float}


def _users_settings(kind: str) -> type[Estimator]:
    from lcsim.estimators.own.settings import Own

    if reference_of(kind) is not None:
        return Own
    mend = 'Name a function as "mine.py:estimate" or "package.module:estimate".'
    if ":" not in kind and not kind.lower().endswith(".py"):
        mend = suggestion(kind, [*ESTIMATORS, *entry_points()])
    raise KeyedError("estimator.kind", f"{kind!r} is not known. {mend}")


def _estimator(table: Any, scenario: Scenario) -> Estimator:
    table = {"kind": table} if isinstance(table, str) else table
    if not isinstance(table, dict) or "kind" not in table:
        raise KeyedError("estimator.kind", f"is missing. {suggestion('', ESTIMATORS)}")
    kind, settings = folded(table["kind"]), None
    if isinstance(kind, str) and kind not in ESTIMATORS:
        kind, settings = table["kind"].strip(), _users_settings(table["kind"].strip())
    if "shape" in table and scenario.object.shape is not None:
        table = table | {"shape": scenario.object.shape.completing(table["shape"])}
    if isinstance(table.get("dynamics"), dict) and scenario.dynamics is not None:
        table = table | {"dynamics": scenario.dynamics.stated | table["dynamics"]}
    return validated(
        settings or registered(ESTIMATORS, kind, "estimator.kind"), table | {"kind": kind}, "estimator"
    )
