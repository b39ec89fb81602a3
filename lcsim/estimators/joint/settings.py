"""The settings of `joint-ukf`: Linares's filter of attitude, orbit, inertia, mass and area."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, StrictInt, model_validator

from lcsim.estimators.joint.columns import TOPICS, columns_of
from lcsim.estimators.settings import DEFAULT_MAX_RATE, Estimator, GuessTable, guess_keys
from lcsim.measures import Columns
from lcsim.scenario.analysis import Idle
from lcsim.scenario.dynamics import DynamicsTable
from lcsim.scenario.schema import Count, KeyedError, NonNegative, Positive, Table
from lcsim.scenario.tables import Scenario

Block = Literal["attitude", "orbit", "inertia", "principal-axes", "mass", "albedo-area", "area", "albedo"]
BLOCKS = tuple(name.replace("-", "_") for name in get_args(Block))
FACET_BLOCKS = BLOCKS[-3:]

_INERTIA_STATES = {"known": (), "ratios": ("inertia",), "full": ("inertia", "principal-axes")}
_GUESS_KEYS = {
    "attitude": "attitude_sigma_deg rate_sigma_rad_s",
    "orbit": "position_error_km position_sigma_km velocity_error_km_s velocity_sigma_km_s",
    "principal_axes": "principal_axes_error_deg principal_axes_sigma_deg",
} | {block: f"{block}_error_rel {block}_sigma_rel" for block in ("inertia", "mass", *FACET_BLOCKS)}
Albedo = Annotated[Positive, Field(le=1)]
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
    albedo_range: tuple[Albedo, Albedo] = (0.1, 0.7)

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
    def assumes_albedo(self) -> bool:
        """Whether the mass rests on an albedo that is taken on trust, as in method I."""
        return "mass" in self.blocks and set(FACET_BLOCKS) & set(self.blocks) in ({"albedo_area"}, {"area"})

    @property
    def separates_albedo(self) -> bool:
        """Whether the mass rests on telling albedo from area, as in methods II and III."""
        return "mass" in self.blocks and len(set(FACET_BLOCKS) & set(self.blocks)) == 2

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
    def seeks_rivals(self) -> bool:
        return "attitude" in self.blocks and not (self.guesses.has_attitude and self.guesses.has_rate)

    @property
    def rate_bound(self) -> float | None:
        return (self.max_rate_rad_s or DEFAULT_MAX_RATE) if self.seeks_rivals else None

    @property
    def measured(self) -> tuple[str, ...]:
        return ("brightness", "angles") if self.measurements == "all" else (self.measurements,)

    def unknown_blocks(self, tumbles: bool, tilted: bool) -> set[str]:
        return set(self.blocks)

    def columns(self) -> Columns:
        return columns_of(self.blocks)

    def check(self, scenario: Scenario) -> None:
        dynamics = self.dynamics or scenario.dynamics
        if "mass" in self.blocks and not (dynamics and dynamics.feels_sunlight):
            raise KeyedError(
                "estimator.states",
                "mass shows only through the pressure of sunlight. Add a [dynamics] table with radiation_force on.",
            )

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        guess, forces = self.guesses, self.dynamics or scenario.dynamics
        for block in _GUESS_KEYS.keys() - set(self.blocks):
            yield guess_keys(_GUESS_KEYS[block]), f"`states` leaves out {block.replace('_', '-')}"
        if not self.assumes_albedo:
            yield "estimator.albedo_range", "no mass is estimated with an assumed albedo"
        if not set(FACET_BLOCKS) & set(self.blocks):
            yield guess_keys("facet_sigma_rel"), "`states` has none of the facets'"
        if self.model == "spin":
            yield (
                "estimator.inertia estimator.guess.inertia",
                'a steady spin has no inertia. Set model = "tumble"',
            )
            yield "estimator.dynamics.gravity_gradient", 'it cannot twist a steady spin. Set model = "tumble"'
        if "attitude" in self.blocks and guess.has_attitude != guess.has_rate:
            keys = f"quaternion attitude_error_deg rate_rad_s rate_error_rel rate_error_rad_s {_GUESS_KEYS['attitude']}"
            yield guess_keys(keys), "a search supplies both attitude and rate unless both are guessed"
        if not (forces and forces.feels_sunlight):
            yield (
                "estimator.guess.mass_kg estimator.dynamics.emissivity",
                "the filter's dynamics have no sunlight",
            )
        if not (self.seeks_rivals or (forces and forces.radiation_torque)):
            yield "estimator.max_rate_rad_s", "there is no search, and no torque to spin the body up"
        if any(noise for _, noise in self.process_noise):
            yield "estimator.refinements estimator.starts", "a filter with process noise makes one sweep"
        if self.refinements == 0:
            yield "estimator.starts", "only a filter that refines tries other starts"
        if not scenario.observation.angles and self.measurements == "brightness":
            yield "estimator.measurements", "no angles are measured"
        if "orbit" not in self.blocks:
            yield (
                "estimator.dynamics.zonal_degree estimator.dynamics.third_bodies estimator.dynamics.radiation_force",
                "`states` leaves out orbit",
            )
            if "mass" not in self.blocks:
                yield guess_keys("mass_kg"), "`states` leaves out orbit, which alone feels the mass"
            if not (forces and forces.radiation_torque):
                yield "estimator.dynamics.emissivity", "`states` leaves out orbit, and there is no torque"
        if self.shape is None and ("albedo" in self.blocks or {"albedo_area", "area"} <= set(self.blocks)):
            yield (
                "estimator.material.diffuse",
                "the albedos are guessed from the truth's. Set guess.albedo_error_rel",
            )

    def uses(self, scenario: Scenario, estimator: Any) -> Iterator[str]:
        if "angles" in self.measured and scenario.observation.angles:
            yield from ("observation.angles", "observation.noise_arcsec", "observation.directions")
            if scenario.observation.directions == "apparent":
                yield from ("observation.pressure_hpa", "observation.temperature_c")
        if self.dynamics and self.dynamics.feels_sunlight:
            yield from ("object.mass_kg", *["object.centre_of_mass_m"] * self.dynamics.radiation_torque)

    def told(self, scenario: Scenario) -> Iterator[str]:
        forces, guess = self.dynamics or scenario.dynamics, self.guesses
        if forces is not None and dict(forces) == dict(scenario.dynamics or {}):
            yield "the truth's own forces"
        yield from ["the exact orbit"] * ("orbit" not in self.blocks)
        yield from ["the true attitude"] * ("attitude" not in self.blocks and not guess.has_attitude)
        yield from ["the true inertia"] * (self.knows_inertia and guess.inertia is None)
        if forces and forces.feels_sunlight and "mass" not in self.blocks and guess.mass_kg is None:
            yield "the true mass"
        if forces and forces.radiation_torque:
            yield "the true centre of mass and sum of moments"
        elif forces and any(forces.magnetic_tensor):
            yield "the true sum of moments"
        if guess.has_attitude or set(self.blocks) & {"orbit", "mass", *FACET_BLOCKS}:
            yield "a first guess made from the truth"
