"""The settings of `joint-ukf`: Linares's filter of attitude, orbit, inertia, mass and area."""

from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, StrictInt, model_validator

from lcsim.estimators.joint.columns import TOPICS, columns_of
from lcsim.estimators.settings import Estimator, GuessTable
from lcsim.measures import Columns
from lcsim.scenario.dynamics import DynamicsTable
from lcsim.scenario.schema import Count, KeyedError, NonNegative, Positive, Table
from lcsim.scenario.tables import Scenario

Block = Literal["attitude", "orbit", "inertia", "principal-axes", "mass", "albedo-area", "area", "albedo"]
BLOCKS = tuple(name.replace("-", "_") for name in get_args(Block))
FACET_BLOCKS = BLOCKS[-3:]

_INERTIA_STATES = {"known": (), "ratios": ("inertia",), "full": ("inertia", "principal-axes")}
Share = Annotated[Positive, Field(le=10)]


class JointGuess(GuessTable):
    """A simulation starts each block at its error from the truth. Error and sigma default to each other."""

    position_error_km: NonNegative | None = None
    position_sigma_km: Positive | None = None
    velocity_error_km_s: NonNegative | None = None
    velocity_sigma_km_s: Positive | None = None
    principal_axes_error_deg: Annotated[NonNegative, Field(le=90)] | None = None
    principal_axes_sigma_deg: Annotated[Positive, Field(le=90)] | None = None
    mass_kg: Positive | None = None
    mass_error_rel: Annotated[NonNegative, Field(lt=1)] | None = None
    mass_sigma_rel: Share | None = None
    albedo_area_error_rel: Annotated[NonNegative, Field(lt=1)] | None = None
    albedo_area_sigma_rel: Share | None = None
    area_error_rel: Annotated[NonNegative, Field(lt=1)] | None = None
    area_sigma_rel: Share | None = None
    albedo_error_rel: Annotated[NonNegative, Field(lt=1)] | None = None
    albedo_sigma_rel: Share | None = None
    facet_sigma_rel: Share = 0.1

    @model_validator(mode="after")
    def _one_mass(self) -> "JointGuess":
        if self.mass_kg is not None and self.mass_error_rel is not None:
            raise ValueError("give mass_kg or mass_error_rel, not both")
        return self


class ProcessNoise(Table):
    attitude_rad2_s: NonNegative = 0
    rate_rad2_s3: NonNegative = 0
    velocity_m2_s3: NonNegative = 0


class JointUkf(Estimator):
    model: Literal["spin", "tumble"] = "tumble"
    inertia: Literal["ratios", "full", "known"] = "ratios"
    guess: JointGuess | Literal["blind", "search"] = "search"

    states: Annotated[tuple[Block, ...], Field(min_length=1)] | None = None
    measurements: Literal["all", "brightness", "angles"] = "all"
    dynamics: DynamicsTable | None = None
    process_noise: ProcessNoise = ProcessNoise()
    refinements: Annotated[StrictInt, Field(ge=0, le=100)] = 12
    starts: Annotated[Count, Field(le=1000)] = 30
    underweighting: NonNegative = 4
    max_innovation_sigma: Positive = 4

    topics: ClassVar = TOPICS
    takes_errors_as_sigmas: ClassVar = True

    @property
    def blocks(self) -> tuple[str, ...]:
        """What is estimated, in the order of the state, spelt as in the result columns."""
        usual = ("attitude", "orbit", *(_INERTIA_STATES[self.inertia] if self.model == "tumble" else ()))
        return tuple(block for block in BLOCKS if block.replace("_", "-") in (self.states or usual))

    @property
    def knows_inertia(self) -> bool:
        return self.model != "spin" and not {"inertia", "principal_axes"} & set(self.blocks)

    @property
    def guesses(self) -> JointGuess:
        return self.guess if isinstance(self.guess, JointGuess) else JointGuess()

    @model_validator(mode="after")
    def _states_agree(self) -> Any:
        if self.states and "inertia" in self.model_fields_set:
            raise KeyedError("inertia", "cannot go with `states`, which says what is estimated. Remove one.")
        if self.model == "spin" and {"inertia", "principal_axes"} & set(self.blocks):
            raise KeyedError("states", 'a steady spin has no inertia to estimate. Set model = "tumble".')
        if set(FACET_BLOCKS) <= set(self.blocks):
            raise KeyedError("states", "any two of albedo-area, area and albedo give the third. Remove one.")
        return self

    @property
    def measured(self) -> tuple[str, ...]:
        return ("brightness", "angles") if self.measurements == "all" else (self.measurements,)

    def unknown_blocks(self, tumbles: bool, tilted: bool) -> set[str]:
        return set(self.blocks)

    def columns(self) -> Columns:
        return columns_of(self.blocks)

    def check(self, scenario: Scenario) -> None:
        dynamics = self.dynamics or scenario.dynamics
        feels_sunlight = dynamics and (dynamics.radiation_force or dynamics.radiation_torque)
        if "mass" in self.blocks and not feels_sunlight:
            raise KeyedError(
                "estimator.states",
                "mass shows only through the pressure of sunlight. Add a [dynamics] table with radiation_force on.",
            )
