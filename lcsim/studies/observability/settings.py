"""The [observability] table, which gives each trial its Cramér-Rao bounds."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from lcsim.measures import ATTITUDE_BOUND, RATE_BOUND, Columns, Measure, Topic
from lcsim.scenario.analysis import Analysis, Idle
from lcsim.scenario.schema import Positive
from lcsim.scenario.tables import Scenario

_TOPIC = Topic(
    "Observability",
    "The Cramér-Rao bound is the least RMS error that any unbiased estimator can have on a pass. "
    "An estimator that reaches it has an RMS error over bound of 1, and a median a little lower.",
    RATE_BOUND.column,
    (Measure("rate_error_over_bound", "rate error over bound"), RATE_BOUND, ATTITUDE_BOUND),
    (
        Measure("position_bound_m", "position bound", "m"),
        Measure("mass_bound_rel", "mass bound", "%"),
        Measure("information_rank", "information rank"),
        Measure("unknowns", "unknowns"),
    ),
    "weakest_direction",
)

Block = Literal[
    "attitude",
    "inertia",
    "principal-axes",
    "materials",
    "offset",
    "orbit",
    "mass",
    "albedo-area",
    "area",
    "albedo",
]


class Observability(Analysis):
    unknowns: tuple[Block, ...] | None = None
    """Attitude and rate are always unknown. The default is whatever the estimator has to find."""
    angles_always: bool = False
    """Count angles even where the object is too faint to detect, as Linares does."""
    position_sigma_km: Positive | None = None
    velocity_sigma_km_s: Positive | None = None

    topics: ClassVar = (_TOPIC,)

    def check(self, scenario: Scenario) -> None:
        scenario.attitude.require_free("A bound is for")

    def columns(self) -> Columns:
        bounds = "attitude_bound_deg", "rate_bound_rad_s", "rate_bound_rel", "position_bound_m"
        others = "mass_bound_rel", "information_bits", "rate_error_over_bound"
        counts: Columns = {"information_rank": int, "unknowns": int, "weakest_direction": str}
        return dict.fromkeys((*bounds, *others), float) | counts

    def _bounds_orbit(self, scenario: Scenario, estimator: Any) -> bool:
        if self.unknowns is not None:
            return "orbit" in self.unknowns
        return (
            "orbit" in estimator.unknown_blocks(True, True)
            if estimator
            else bool(scenario.observation.angles)
        )

    def _uses_angles(self, scenario: Scenario, estimator: Any) -> bool:
        is_allowed = self.unknowns is not None or estimator is None or "angles" in estimator.measured
        matter = self._bounds_orbit(scenario, estimator) or scenario.dynamics is not None
        return bool(scenario.observation.angles) and is_allowed and matter

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        if not self._bounds_orbit(scenario, estimator):
            keys = "observability.position_sigma_km observability.velocity_sigma_km_s"
            yield keys, "the orbit is not among the unknowns"
        if not self._uses_angles(scenario, estimator):
            yield "observability.angles_always", "the bound uses no angles"

    def uses(self, scenario: Scenario, estimator: Any) -> Iterator[str]:
        if self._uses_angles(scenario, estimator):
            yield from ("observation.angles", "observation.noise_arcsec")
