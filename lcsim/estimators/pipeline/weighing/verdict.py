"""How far to trust an answer, by one rule for attitudes and for spin axes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Solution
from lcsim.estimators.pipeline.calibration import Calibration
from lcsim.estimators.pipeline.weighing.regions import Region
from lcsim.estimators.residuals import OUTLIER_SIGMAS, Residuals


class Verdict(NamedTuple):
    fits: bool
    doubts: Sequence[str] = ()
    """The reasons why the answer may be further off than it says."""
    has_rivals: bool = False

    @property
    def trust(self) -> str:
        """One of "none", "rough", "ambiguous" and "good". An answer is sure only if it is good."""
        if not self.fits:
            return "none"
        return "rough" if self.doubts else "ambiguous" if self.has_rivals else "good"


def rivals_among(solutions: Sequence[Solution], calibration: Calibration) -> list[Solution]:
    """Those after the first that have weight enough to count."""
    return [each for each in solutions[1:] if each.weight >= calibration.least_rival_weight]


def doubts_of_residuals(
    left: Residuals, allowance_outweighs_noise: bool, calibration: Calibration
) -> Iterator[str]:
    """Clauses on what the best solution leaves of the brightness."""
    if allowance_outweighs_noise or left.misfit_factor > calibration.rough_misfit_factor:
        yield "the model's own error outweighs the noise, so the uncertainties are approximate"
    if (outliers := np.mean(np.abs(left.brightness) > OUTLIER_SIGMAS)) > calibration.rough_outlier_share:
        yield f"{outliers:.0%} of the samples are outliers that it does not explain"


def doubts_of_attitude(best: Solution, body_axis: Floats | None, calibration: Calibration) -> Iterator[str]:
    """Clauses on its largest standard deviation, leaving out the roll of a body of revolution."""
    across = np.eye(3) - (0 if body_axis is None else np.outer(body_axis, body_axis))
    sigma = np.degrees(np.sqrt(np.abs((across @ best.covariance[:3, :3] @ across).diagonal()).max()))
    if np.isnan(sigma):
        yield "the estimator states no uncertainty"
    elif sigma >= calibration.rough_attitude_deg:
        yield f"the attitude is uncertain by {sigma:.0f}°"


def doubts_of_axis(
    best: Region, covered: float, has_one_view: bool, calibration: Calibration
) -> Iterator[str]:
    """Sentences on the best region of axes, the gravest first."""
    if covered < calibration.determined_coverage:
        yield "The view changes so little that a body can be found for almost any axis."
    passes, speed = best.fit.passes, np.array(best.speed.rad_s)
    if passes.surroundings and not passes.surroundings.can_average(speed, passes.anchor_s):
        yield "It turns so few times in an orbit that the gravity gradient changes its spin within one turn."
    if best.is_unsought:
        yield "It turns only a few times in a pass, and no body of revolution fits, so other axes may fit too."
    if has_one_view:
        yield "One pass is fitted well by wrong axes, whatever the fit seems to prefer."
    if (left := best.fit.unexplained()) > calibration.determined_unexplained:
        yield f"{left:.0%} of the flicker is unexplained, as with a wobble or a wrong axis."
    if best.weight < calibration.determined_weight:
        yield f"Other axes or periods fit nearly as well, and the best has only {best.weight:.0%} of the weight."
    if best.radius > calibration.determined_radius_rad:
        yield f"The best axis is known only to {np.degrees(best.radius):.0f}°."
