"""The [estimator] keys that every estimator has."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from lcsim.measures import Columns
from lcsim.scenario.analysis import Analysis, Idle
from lcsim.scenario.appearance import Appearance
from lcsim.scenario.attitude.table import MAX_RATE_RAD_S, Attitude, Rate
from lcsim.scenario.schema import NonNegative, Positive, Table
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Inertia, Scenario

DEFAULT_MAX_RATE = 0.5
"""The bound, in rad/s, on an unknown rate when the settings give none."""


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

    @property
    def has_attitude(self) -> bool:
        return self.quaternion is not None or self.attitude_error_deg is not None

    @property
    def has_rate(self) -> bool:
        return (self.rate_rad_s, self.rate_error_rel, self.rate_error_rad_s) != (None, None, None)

    @property
    def has_inertia(self) -> bool:
        return self.inertia is not None or self.inertia_error_rel is not None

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


def guess_keys(names: str) -> str:
    return " ".join(f"estimator.guess.{name}" for name in names.split())


class Estimator(Appearance, Analysis):
    """An estimator's settings, and what generic code may ask of it. Shape and material default to the object's."""

    kind: str
    model: Literal["spin", "tumble", "auto"] = "spin"
    inertia: Literal["auto", "ratios", "full", "axisymmetric", "known"] = "ratios"
    guess: GuessTable | Literal["blind", "search"] = "blind"
    max_rate_rad_s: Annotated[Positive, Field(le=MAX_RATE_RAD_S)] | None = None
    model_error_mag: NonNegative = 0
    body_error_rel: Annotated[NonNegative, Field(lt=1)] = 0
    options: dict[str, Any] = Field(default_factory=dict)
    """For a user's function. Every kind takes the key, so that a grid can set ours against theirs."""

    is_users: ClassVar[bool] = False
    optional_blocks: ClassVar[tuple[str, ...]] = ()
    """The kinds of unknown block that its settings can add: "offset", "materials"."""
    needs_guess: ClassVar[bool] = True
    needs_body: ClassVar[bool] = True
    """False if it fits no attitude of a given body, so that its harness must score it."""
    takes_errors_as_sigmas: ClassVar[bool] = False
    """Whether a guess stated as an error from the truth may serve real data, as an uncertainty."""

    @property
    def input_files(self) -> tuple[str, ...]:
        """Those that no key called `file` names."""
        return ()

    def code_digest(self, files: Files) -> str:
        """Of the installed code of a user's that it runs, if any."""
        return ""

    @property
    def knows_inertia(self) -> bool:
        return self.model != "spin" and self.inertia == "known"

    @property
    def rate_bound(self) -> float | None:
        """The fastest rate that it can find, if it has a limit."""
        is_guessed = self.needs_guess and isinstance(self.guess, GuessTable) and self.guess.has_rate
        return self.max_rate_rad_s or (None if is_guessed else DEFAULT_MAX_RATE)

    @property
    def period_limits(self) -> tuple[float, float]:
        """On the sidereal period, for `lcsim spin`."""
        return 0.0, math.inf

    @property
    def material_fields(self) -> tuple[str, ...]:
        """Those that it estimates."""
        return ()

    @property
    def refined(self) -> tuple[str, ...]:
        """What it refines of the body: "size", "materials", "hinges"."""
        return ()

    @property
    def refits(self) -> bool:
        """Whether its `solve.py` has `refit`, a local fit from a given state."""
        return False

    @property
    def seeks_rivals(self) -> bool:
        return not self.needs_guess or self.guess == "search"

    @property
    def measured(self) -> tuple[str, ...]:
        """What it uses of an observation: "brightness", "angles"."""
        return ("brightness",)

    @property
    def is_robust(self) -> bool:
        return False

    def unknown_blocks(self, tumbles: bool, tilted: bool) -> set[str]:
        """The kinds of block that it must find, for a body that `tumbles` about `tilted` principal axes or not."""
        if not (tumbles if self.model == "auto" else self.model == "tumble") or self.knows_inertia:
            return {"attitude"}
        if self.inertia == "axisymmetric":
            return {"attitude", "axial_inertia"}
        frees_axes = self.inertia == "full" or (self.inertia == "auto" and tilted)
        return {"attitude", "inertia", *["principal_axes"] * frees_axes}

    def solution_columns(self) -> Columns:
        """Those that it adds to the table of solutions."""
        return {}

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        guess = self.guess if isinstance(self.guess, GuessTable) else GuessTable()
        if self.model == "spin":
            yield "estimator.inertia", 'a steady spin has no inertia. Set model = "tumble"'
        if self.model == "spin" or self.knows_inertia:
            yield guess_keys("inertia inertia_error_rel inertia_sigma_rel"), "the inertia is not estimated"
        sigmas = {"attitude_sigma_deg": guess.has_attitude, "rate_sigma_rad_s": guess.has_rate}
        for sigma, is_guessed in (sigmas | {"inertia_sigma_rel": guess.has_inertia}).items():
            if not is_guessed:
                yield guess_keys(sigma), "the guess leaves that quantity unknown"

    def told(self, scenario: Scenario) -> Iterator[str]:
        """What it is given of the truth besides the body, as phrases."""
        yield "the exact orbit"
        if self.knows_inertia:
            yield "the true inertia"
        if self.needs_guess and isinstance(self.guess, GuessTable):
            is_derived = any("_error_" in key for key in self.guess.model_fields_set)
            yield "a first guess made from the truth" if is_derived else "a stated first guess"

    def period_hint(self, find: Callable[[], float | None]) -> float | None:
        """Its `period_s` for an observed curve, if it has that key. `find` gives the curve's apparent period."""
        return None
