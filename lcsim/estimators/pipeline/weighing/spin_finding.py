"""The spin that a set of passes shows, or why they do not tell. See docs/spin.md."""

from dataclasses import dataclass, replace

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.estimators.period.tumble import TwoPeriods, two_periods
from lcsim.estimators.pipeline.calibration import Calibration
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.solvers.convex_fit import ConvexFit
from lcsim.estimators.pipeline.weighing.regions import Candidate, Region, coverage, regions_of
from lcsim.estimators.pipeline.weighing.verdict import Verdict, doubts_of_axis

_LINES_LEAVE = 0.4
_ONE_PERIOD_LEAVES = 0.03
"""If no spin fits, it is a tumble when two periods leave less than the first share, and one leaves more than this."""


@dataclass(frozen=True, eq=False)
class SpinFinding:
    passes: Passes
    reason: str
    """A sentence or two for the user."""
    regions: tuple[Region, ...] = ()
    verdict: Verdict = Verdict(fits=False)
    apparent_period: float | None = None
    tumbles: bool = False
    tumble_periods: tuple[float, float] | None = None

    @property
    def fits(self) -> bool:
        return self.verdict.fits

    @property
    def determined(self) -> bool:
        return self.verdict.trust == "good"

    def residuals_mag(self, region: Region) -> Floats:
        """Measured less predicted, at every sample, whichever of them the region's model was fitted to."""
        return -MAGNITUDES_PER_E_FOLD * ConvexFit(self.passes, region.fit.model).residuals


def _tumble(passes: Passes, regions: list[Region], calibration: Calibration) -> TwoPeriods | None:
    """The best sign of one: a pass that is mostly sharp lines, which one period or a spinning body cannot give."""
    clearest = passes.clearest_first[:3]
    tried = filter(None, (two_periods(passes.seconds[rows], passes.log_flux[rows]) for rows in clearest))
    if (pair := min(tried, key=lambda each: (not each.are_told, each.left), default=None)) is None:
        return None
    # One pass that is out of step with the rest is no tumble, so it is the usual pass that must misfit.
    lefts = [best.fit.unexplained(rows) for best in regions[:1] for rows in best.fit.passes.rows.values()]
    no_spin_fits = np.median(lefts or 1) > max(calibration.most_unexplained, pair.left)
    has_extra_lines = pair.left < _LINES_LEAVE and pair.left_by_one > _ONE_PERIOD_LEAVES
    return pair if pair.are_told or (no_spin_fits and has_extra_lines) else None


def finding_of(
    blank: SpinFinding, candidates: list[Candidate], calibration: Calibration, *, linked: bool
) -> SpinFinding:
    """`blank` is what is known before any fit, and is the finding if there is none."""
    passes, covered = blank.passes, coverage(blank.passes, linked=linked)
    regions = regions_of(candidates, covered, calibration, linked=linked) if candidates else []
    unexplained = regions[0].fit.unexplained() if regions else 1.0
    if unexplained > calibration.doubling_misfit and (tumble := _tumble(passes, regions, calibration)):
        reason = "The object tumbles, so it has no fixed spin axis: its curve has more lines than one period gives."
        return replace(
            blank, reason=reason, tumbles=True, tumble_periods=tumble.periods_s if tumble.are_told else None
        )
    is_poor = not regions or regions[0].is_unsought or unexplained > calibration.most_unexplained
    if not regions or (is_poor and blank.apparent_period is None):  # a free body can follow any slow wander
        return blank
    if unexplained > calibration.most_unexplained:
        reason = (
            f"The axis is undetermined. The best steady spin leaves {min(unexplained, 1):.0%} of the flicker "
            "unexplained, so the object may tumble or manoeuvre, or the times or the orbit may be wrong."
        )
        return replace(blank, reason=reason, regions=tuple(replace(each, radius=np.pi) for each in regions))
    doubts = list(doubts_of_axis(regions[0], covered, passes.has_one_view and not linked, calibration))
    reason = (
        f"The axis is undetermined. {doubts[0]}"
        if doubts
        else "One axis explains the passes, and no rival comes near."
    )
    return replace(blank, reason=reason, regions=tuple(regions), verdict=Verdict(True, doubts))
