"""The [observability] table, which gives each trial its Cramér-Rao bounds."""

from typing import ClassVar, Literal

from lcsim.measures import ATTITUDE_BOUND, RATE_BOUND, Columns, Measure, Topic
from lcsim.scenario.analysis import Analysis
from lcsim.scenario.schema import Positive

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

Block = Literal["attitude", "inertia", "principal-axes", "materials", "offset", "orbit", "mass"]


class Observability(Analysis):
    unknowns: tuple[Block, ...] | None = None
    """Attitude and rate are always unknown. The default is whatever the estimator has to find."""
    angles_always: bool = False
    """Count angles even where the object is too faint to detect, as Linares does."""
    position_sigma_km: Positive | None = None
    velocity_sigma_km_s: Positive | None = None

    topics: ClassVar = (_TOPIC,)

    def columns(self) -> Columns:
        bounds = "attitude_bound_deg", "rate_bound_rad_s", "rate_bound_rel", "position_bound_m"
        others = "mass_bound_rel", "information_bits", "rate_error_over_bound"
        counts: Columns = {"information_rank": int, "unknowns": int, "weakest_direction": str}
        return dict.fromkeys((*bounds, *others), float) | counts
