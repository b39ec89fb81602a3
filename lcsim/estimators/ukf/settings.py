"""The settings of `ukf`: Rush's unscented filter on modified Rodrigues parameters."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from lcsim.estimators.settings import Estimator
from lcsim.scenario.schema import Count, KeyedError, NonNegative, Number, Positive, folded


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
