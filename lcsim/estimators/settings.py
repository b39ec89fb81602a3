"""The [estimator] keys that every estimator has."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, model_validator

from lcsim.scenario.appearance import Appearance
from lcsim.scenario.schema import NonNegative, Positive, Table
from lcsim.scenario.tables import MAX_RATE_RAD_S, Attitude, Inertia, Rate

if TYPE_CHECKING:
    import numpy as np

    from lcsim.estimators.interface import Estimate, Guess, Model
    from lcsim.world.sensing.observation import Observation


class GuessTable(Table):
    """Each quantity is given outright, or as an error from the truth in a random direction, or left unknown."""

    quaternion: Attitude | None = None
    rate_rad_s: tuple[Rate, Rate, Rate] | None = None
    inertia: Inertia | None = None
    attitude_error_deg: Annotated[NonNegative, Field(le=180)] | None = None
    rate_error_rel: NonNegative | None = None
    rate_error_rad_s: NonNegative | None = None
    inertia_error_rel: Annotated[NonNegative, Field(lt=1)] | None = None
    attitude_sigma_deg: Positive | None = None
    rate_sigma_rad_s: Positive | None = None
    inertia_sigma_rel: Positive | None = None

    @model_validator(mode="after")
    def _one_source_each(self) -> "GuessTable":
        for keys in (
            ("quaternion", "attitude_error_deg"),
            ("rate_rad_s", "rate_error_rel", "rate_error_rad_s"),
            ("inertia", "inertia_error_rel"),
        ):
            if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
                raise ValueError(f"give {given[0]} or {given[1]}, not both")
        return self


class Estimator(Appearance):
    """An estimator's settings, and the estimator itself. Shape and material default to the object's."""

    kind: str
    model: Literal["spin", "tumble", "auto"] = "spin"
    inertia: Literal["ratios", "full", "axisymmetric", "known"] = "ratios"
    guess: GuessTable | Literal["blind", "search"] = "blind"
    max_rate_rad_s: Annotated[Positive, Field(le=MAX_RATE_RAD_S)] | None = None
    model_error_mag: NonNegative = 0

    @property
    def knows_inertia(self) -> bool:
        return self.model != "spin" and self.inertia == "known"

    def solve(
        self, observation: "Observation", model: "Model", guess: "Guess", rng: "np.random.Generator"
    ) -> "Estimate":
        """Implementations import their numerics in here, so that checking a file stays quick."""
        raise NotImplementedError

    def chi2_from(self, observation: "Observation", model: "Model", start: "Guess") -> float | None:
        """The chi-square that a local fit from `start` reaches, or None if this is not a batch estimator."""
        return None
