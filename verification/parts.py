"""What `make verify` reruns: the first trials of each campaign that stands behind a headline figure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from lcsim.arrays import Bools
from lcsim.results.statistics.rates import achieved

Rate = Callable[[pd.DataFrame], Bools]
"""Says which trials count as successes."""


@dataclass(frozen=True)
class Part:
    campaign: str
    trials: int
    """For each cell. They are the first of the campaign's own, on its own seed."""
    groupings: tuple[tuple[str, ...], ...]
    """Each figure is checked for every group of each of these. The empty one is the whole run."""
    rates: Mapping[str, Rate]
    """Beside the score card's, which every part has."""


def _flags(*columns: str) -> dict[str, Rate]:
    def rate_of(column: str) -> Rate:
        return lambda trials: achieved(trials, column)

    return {column: rate_of(column) for column in columns}


def _angular_velocity_right(trials: pd.DataFrame) -> Bools:
    """What docs/rough-bodies.md calls right."""
    is_close = (trials["angular_velocity_error_deg"] <= 10) & (trials["speed_error_rel"] <= 0.03)
    return achieved(trials, "fits") & is_close.to_numpy(bool)


_OF_A_ROUGH_BODY = {"angular_velocity_right": _angular_velocity_right} | _flags("truth_in_95_set")
_OF_AN_AXIS = _flags("spin_axis_right", "determined", "truth_in_95_set")

PARTS = {
    part.campaign: part
    for part in (
        Part("rush-ukf", 25, ((), ("motion",)), _flags("converged", "recovered")),
        Part("blind-search", 12, ((), ("orbit",)), _flags("recovered", "truth_in_95_set")),
        Part("rough-body", 8, (("estimator.refine",),), _OF_A_ROUGH_BODY),
        Part("rough-body-cases", 6, ((), ("orbit",)), _OF_A_ROUGH_BODY),
        Part("spin-axis", 6, ((), ("orbit", "observation.passes")), _OF_AN_AXIS),
        Part("survey", 5, ((), ("observation.passes",)), _OF_AN_AXIS),
        Part("wide", 3, (("estimator",), ("estimator", "stratum")), {}),
    )
}
