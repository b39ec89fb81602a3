"""A trial's grade on the score card, from the spin axes and periods that its estimator offers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.confidence import LEVEL, heaviest
from lcsim.measures import Row
from lcsim.trials.plan import Scoring
from lcsim.world.sphere import separation

_LEAST_RADIUS = 1e-7
"""Smaller angles are lost to rounding."""


class Answer(NamedTuple):
    """One spin that an estimator offers, and how far it is from the truth. Angles are in radians."""

    weight: float
    axis: Floats
    """The direction of the angular momentum, in GCRS."""
    radius: float
    """The axis is said to be this near 95 times in 100. NaN if no uncertainty is stated."""
    speed: float
    speed_margin_rel: float
    """The speed is said to be this near, as a share of itself."""
    axis_error: float
    period_error_rel: float


def _region(answers: Sequence[Answer]) -> list[Answer]:
    return [answers[index] for index in heaviest(np.array([answer.weight for answer in answers]))]


def _level(region: Sequence[Answer]) -> float:
    """The least probability at which the region holds the truth, if its caps shrink and grow as Gaussians do."""
    errors = np.nan_to_num(
        [answer.axis_error for answer in region], nan=np.pi / 2
    )  # a body at rest has no axis
    radii_off = errors / np.maximum([answer.radius for answer in region], _LEAST_RADIUS)
    return float(1 - (1 - LEVEL) ** radii_off.min() ** 2)


def _size(region: Sequence[Answer]) -> float:
    """The radius of one cap with the area of them all. A cap whose centre is in a larger one adds nothing."""
    counted: list[Answer] = []
    for answer in sorted(region, key=lambda answer: -answer.radius):
        if all(separation(answer.axis, larger.axis) > larger.radius for larger in counted):
            counted.append(answer)
    share_of_sky = sum(math.sin(each.radius / 2) ** 2 for each in counted)
    return 2 * math.asin(math.sqrt(min(share_of_sky, 1)))


def _rules_out_being_wrong(best: Answer, region: Sequence[Answer], scoring: Scoring) -> bool:
    """An uncertainty that is not stated counts as none."""
    axis_limit, period_limit = np.radians(scoring.wrong_beyond[0]), scoring.wrong_beyond[1]
    return all(
        (0 if each is best else separation(each.axis, best.axis)) + np.nan_to_num(each.radius) <= axis_limit
        and abs(each.speed - best.speed) + np.nan_to_num(each.speed_margin_rel) * each.speed
        <= period_limit * best.speed
        for each in region
    )


def grade_columns(answers: Sequence[Answer], is_confident: bool, scoring: Scoring) -> Row:
    """The first answer is the best. With none, the estimator has said that it cannot tell. See docs/score-card.md."""
    if not answers:
        return {"grade": "unsure", "region_radius_deg": 180.0}
    best, region = answers[0], _region(answers)
    errors = float(np.degrees(best.axis_error)), best.period_error_rel
    is_sure = bool(is_confident) and _rules_out_being_wrong(best, region, scoring)
    is_right = errors[0] <= scoring.attitude_tolerance_deg and errors[1] <= scoring.rate_tolerance_rel
    is_wrong = not (errors[0] <= scoring.wrong_beyond[0] and errors[1] <= scoring.wrong_beyond[1])
    row: Row = {
        "grade": "right" if is_right else "unsure",
        "sure": is_sure,
        "sure_yet_wrong": is_sure and is_wrong,
        "momentum_error_deg": errors[0],
        "period_error_rel": errors[1],
    }
    if not np.isnan([answer.radius for answer in region]).any():
        row |= {"region_radius_deg": float(np.degrees(_size(region))), "region_level": _level(region)}
        if not is_right and row["region_level"] > LEVEL:
            row["grade"] = "outside"
    if not np.isnan([answer.speed_margin_rel for answer in region]).any():
        row["period_in_interval"] = any(each.period_error_rel <= each.speed_margin_rel for each in region)
    return row | ({"grade": "sure_yet_wrong"} if row["sure_yet_wrong"] else {})
