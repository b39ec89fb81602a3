"""The settings of `ukf`: Rush's unscented filter on modified Rodrigues parameters."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from lcsim.estimators.settings import Estimator, GuessTable, guess_keys
from lcsim.scenario.analysis import Idle
from lcsim.scenario.schema import Count, KeyedError, NonNegative, Number, Positive, folded
from lcsim.scenario.tables import Scenario


class Ukf(Estimator):
    model: Literal["spin", "tumble"] = "spin"
    inertia: Literal["ratios", "known"] = "ratios"
    preset: Literal["tuned", "rush"] = "tuned"

    kappa: Annotated[Number, Field(gt=-6)] = 0
    initial_variance: Positive | None = None
    process_noise_per_step: tuple[NonNegative, NonNegative, NonNegative] = (0, 0, 0)
    process_noise_per_s: tuple[NonNegative, NonNegative, NonNegative] = (1e-12, 1e-14, 1e-12)
    underweighting: NonNegative = 1.0
    max_innovation_sigma: Positive = 4.0
    max_ratio: Positive = 20
    converged_update_rad_s: Positive = 1e-4
    starts: Annotated[Count, Field(le=10_000)] | None = None

    rush: ClassVar[dict[str, Any]] = {
        "initial_variance": 100,
        "process_noise_per_step": (1e-12, 1e-9, 1e-9),
        "process_noise_per_s": (0, 0, 0),
        "underweighting": 0,
        "max_innovation_sigma": 1e100,
        "max_rate_rad_s": 1,
        "max_ratio": 5,
        "starts": 1,
    }

    @model_validator(mode="before")
    @classmethod
    def _preset_gives_the_defaults(cls, given: Any) -> Any:
        if folded(given.get("model")) == "auto":
            raise KeyedError("model", 'a filter needs "spin" or "tumble". Only kind = "search" can choose.')
        return {**cls.rush, **given} if folded(given.get("preset")) == "rush" else given

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        yield from super().idle_keys(scenario, estimator)
        if self.model == "spin" or self.knows_inertia:
            yield "estimator.max_ratio", "the inertia is not estimated"
        guess = self.guess if isinstance(self.guess, GuessTable) else GuessTable()
        has_inertia = self.model == "spin" or self.knows_inertia or guess.has_inertia
        if self.guess == "search" or (guess.has_attitude and guess.has_rate and has_inertia):
            yield "estimator.starts", "the guess leaves nothing to draw, so every start is the same"
        if self.initial_variance:
            yield (
                guess_keys("attitude_sigma_deg rate_sigma_rad_s inertia_sigma_rel"),
                "initial_variance replaces it",
            )
