"""The [drag] table. docs/drag.md gives each key's meaning."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from lcsim.measures import Columns, Measure, Topic
from lcsim.scenario.analysis import Analysis, Idle
from lcsim.scenario.schema import Count, Fraction, KeyedError, Number, Table
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario

if TYPE_CHECKING:
    from lcsim.world.drag.thermosphere import SpaceWeather

SHORTCUTS = ("frozen", "fitted", "fixed", "matched")
"""The predictions that do without the tumble."""
METHODS = ("unscented", "monte_carlo")

_MISSES = (
    Measure("position_error_estimated_km", "estimated-attitude miss", "km"),
    Measure("position_error_frozen_km", "frozen-attitude miss", "km"),
    Measure("position_error_fitted_km", "fitted-coefficient miss", "km"),
    Measure("position_error_fixed_km", "fixed-coefficient miss", "km"),
)
_TOPIC = Topic(
    "Drag",
    "How far four orbit predictions end from the truth: with the estimated attitude, with a frozen attitude, "
    "with a fitted ballistic coefficient, and with a fixed drag coefficient.",
    "mean_drag_coefficient",
    (Measure("mean_drag_coefficient", "drag coefficient"), *_MISSES),
    (
        Measure("mean_area_m2", "mean area", "m²"),
        Measure("ballistic_coefficient_m2_kg", "ballistic coefficient", "m²/kg"),
    ),
    rivals=_MISSES,
)

Flux = Annotated[Number, Field(ge=50, le=400)]


class SpaceWeatherTable(Table):
    file: str | None = None
    f107_sfu: Flux = 150
    f107_mean_sfu: Flux | None = None
    ap: Annotated[Number, Field(ge=0, le=400)] = 15

    @model_validator(mode="after")
    def _one_source(self) -> "SpaceWeatherTable":
        if self.file is not None and (clash := self.model_fields_set & {"f107_sfu", "f107_mean_sfu"}):
            raise KeyedError(min(clash), "cannot go with `file`, which gives the flux. Remove one of them.")
        return self

    def build(self, files: Files) -> "SpaceWeather":
        from lcsim.formats.space_weather import read_space_weather
        from lcsim.world.drag.thermosphere import SteadyWeather

        if self.file is not None:
            return read_space_weather(files[self.file], self.ap)
        return SteadyWeather(self.f107_sfu, self.f107_mean_sfu or self.f107_sfu, self.ap)


class Drag(Analysis):
    orbits: Annotated[Number, Field(ge=0.01, le=200)] = 10
    atmosphere: Literal["nrlmsise-00", "msis-2.1"] = "nrlmsise-00"
    space_weather: SpaceWeatherTable = SpaceWeatherTable()
    wall_temperature_k: Annotated[Number, Field(ge=0, le=3000)] = 300
    accommodation: Fraction | None = None
    flow_shadowing: bool = True
    step_s: Annotated[Number, Field(ge=0.25, le=10)] = 5
    reentry_altitude_km: Annotated[Number, Field(ge=80, le=500)] = 120
    reentry_search_days: Annotated[Number, Field(gt=0, le=36_525)] | None = None
    monte_carlo_members: Annotated[Count, Field(ge=2, le=100_000)] | None = None

    topics: ClassVar = (_TOPIC,)
    needs_pass: ClassVar = False

    def check(self, scenario: Scenario) -> None:
        scenario.attitude.require_free("Drag is predicted for")

    def check_inputs(self, files: Files) -> None:
        self.space_weather.build(files)

    def columns(self) -> Columns:
        predictions = ("estimated", *SHORTCUTS)
        names = [
            "mean_drag_coefficient",
            "mean_area_m2",
            "ballistic_coefficient_m2_kg",
            "effective_drag_coefficient",
            "effective_ballistic_coefficient_m2_kg",
            "drag_coefficient_swing_rel",
            "drag_displacement_km",
            *(f"position_error_{name}_km" for name in (*predictions, "twin")),
            "drag_error_estimated_rel",
            "drag_error_twin_rel",
            *(f"drag_coefficient_sigma_{method}" for method in METHODS),
            *(f"drag_sigma_{method}_rel" for method in METHODS),
        ]
        if self.reentry_search_days:
            names += ["reentry_after_days", *(f"reentry_error_{name}_days" for name in predictions)]
        return dict.fromkeys(names, float)

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        if estimator is None:
            yield "drag.monte_carlo_members", "they are drawn about an estimate, and there is no [estimator]"

    def uses(self, scenario: Scenario, estimator: Any) -> Iterator[str]:
        yield from ("object.mass_kg", "dynamics.third_bodies")
