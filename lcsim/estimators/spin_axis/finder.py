"""The spin that a set of passes shows, or why they do not tell. See docs/spin.md."""

from dataclasses import dataclass, replace

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.estimators.period.tumble import TwoPeriods, two_periods
from lcsim.estimators.spin_axis import linked_scan
from lcsim.estimators.spin_axis.convex_fit import ConvexFit
from lcsim.estimators.spin_axis.passes import Passes
from lcsim.estimators.spin_axis.periods import (
    LEAST_TURNS,
    Limits,
    apparent_period,
    clearest_first,
    turn_candidates,
)
from lcsim.estimators.spin_axis.regions import Region, coverage, regions_of
from lcsim.estimators.spin_axis.search import Candidate, Progress, search_folded, search_linked

LEAST_WEIGHT, WIDEST_RAD = 0.95, np.radians(20)
"""What the best region needs for the axis to be determined."""
MOST_UNEXPLAINED = 0.15
"""Of the flicker's variance above the noise, for a spin to fit."""
_SUSPECT_FROM, _DOUBTFUL_FROM = 0.04, 0.07
"""With more of the flicker unexplained than the first, a tumble is sought. Above the second, no axis is determined."""
_LINES_LEAVE, _ONE_PERIOD_LEAVES = 0.4, 0.03
"""If no spin fits, it is a tumble when two periods leave less than the first share, and one leaves more than the
second."""
_PASSES_TRIED = 3
_SLOW_VIEW, _ONE_VIEW = 0.25, 0.3
"""Shares of full coverage. One pass counts for no more than the second, however far it sweeps."""
_WARY = 0.35, 0.8
"""The coverages at which an axis can be determined, and yet quick fits can miss the true one."""


@dataclass(frozen=True, eq=False)
class SpinFinding:
    passes: Passes
    reason: str
    """A sentence or two for the user."""
    regions: tuple[Region, ...] = ()
    determined: bool = False
    fits: bool = False
    apparent_period: float | None = None
    tumbles: bool = False
    tumble_periods: tuple[float, float] | None = None

    def residuals_mag(self, region: Region) -> Floats:
        """Measured less predicted, at every sample, whichever of them the region's model was fitted to."""
        return -MAGNITUDES_PER_E_FOLD * ConvexFit(self.passes, region.fit.model).residuals


def _tumble(passes: Passes, regions: list[Region]) -> TwoPeriods | None:
    """The best sign of one: a pass that is mostly sharp lines, which one period or a spinning body cannot give."""
    clearest = clearest_first(passes)[:_PASSES_TRIED]
    tried = filter(None, (two_periods(passes.seconds[rows], passes.log_flux[rows]) for rows in clearest))
    if (pair := min(tried, key=lambda each: (not each.are_told, each.left), default=None)) is None:
        return None
    # One pass that is out of step with the rest is no tumble, so it is the usual pass that must misfit.
    lefts = [best.fit.unexplained(rows) for best in regions[:1] for rows in best.fit.passes.rows.values()]
    no_spin_fits = np.median(lefts or 1) > max(MOST_UNEXPLAINED, pair.left)
    has_extra_lines = pair.left < _LINES_LEAVE and pair.left_by_one > _ONE_PERIOD_LEAVES
    return pair if pair.are_told or (no_spin_fits and has_extra_lines) else None


def _doubt(regions: list[Region], passes: Passes, covered: float, linked: bool) -> str | None:
    best = regions[0]
    if covered < _SLOW_VIEW:
        return "The view changes so little that a body can be found for almost any axis."
    if not linked and passes.has_one_view:
        return "One pass is fitted well by wrong axes, whatever the fit seems to prefer."
    if (left := best.fit.unexplained()) > _DOUBTFUL_FROM:
        return f"{left:.0%} of the flicker is unexplained, as with a wobble or a wrong axis."
    if best.weight < LEAST_WEIGHT:
        return f"Other axes or periods fit nearly as well, and the best has only {best.weight:.0%} of the weight."
    if best.radius > WIDEST_RAD:
        return f"The best axis is known only to {np.degrees(best.radius):.0f}°."
    return None


def _verdict(blank: SpinFinding, candidates: list[Candidate], linked: bool) -> SpinFinding:
    passes = blank.passes
    covered = coverage(passes, linked=linked)
    if not linked and passes.has_one_view:
        covered = min(covered, _ONE_VIEW)
    regions = regions_of(candidates, covered, linked=linked) if candidates else []
    unexplained = regions[0].fit.unexplained() if regions else 1.0
    if unexplained > _SUSPECT_FROM and (tumble := _tumble(passes, regions)):
        reason = "The object tumbles, so it has no fixed spin axis: its curve has more lines than one period gives."
        return replace(
            blank, reason=reason, tumbles=True, tumble_periods=tumble.periods_s if tumble.are_told else None
        )
    if not regions:
        return blank
    if unexplained > MOST_UNEXPLAINED:
        reason = (
            f"The axis is undetermined. The best steady spin leaves {min(unexplained, 1):.0%} of the flicker "
            "unexplained, so the object may tumble or manoeuvre, or the times or the orbit may be wrong."
        )
        return replace(blank, reason=reason, regions=tuple(replace(each, radius=np.pi) for each in regions))
    doubt = _doubt(regions, passes, covered, linked)
    reason = (
        f"The axis is undetermined. {doubt}"
        if doubt
        else "One axis explains the passes, and no rival comes near."
    )
    return replace(blank, reason=reason, regions=tuple(regions), determined=not doubt, fits=True)


def find_spin(passes: Passes, limits: Limits, progress: Progress) -> SpinFinding:
    """Every axis and sidereal period with which one convex body explains all the passes, and a verdict.

    Passes of two turns or more are folded, each with a phase of its own. Shorter ones can serve only if the view holds
    still during each, as for an asteroid, and the turns between them are then counted.
    """
    is_slow = LEAST_TURNS * limits.shortest > passes.durations.max()
    apparent = None if is_slow else apparent_period(passes, limits)
    blank = SpinFinding(passes, "The axis is undetermined. No pass shows two turns of a steady period.")
    if apparent and (periods := turn_candidates(passes, apparent, limits)):
        blank = replace(blank, apparent_period=apparent)
        # A slow body's curves may hold two of its half turns, and yet not two turns.
        if not (linked_scan.suits(passes) and 2 * LEAST_TURNS * apparent > np.median(passes.durations)):
            wary = not passes.has_one_view and _WARY[0] < coverage(passes, linked=False) < _WARY[1]
            return _verdict(blank, search_folded(passes, periods, progress, wary=wary), linked=False)
    if not linked_scan.suits(passes):
        return _verdict(blank, [], linked=False)
    passes = passes.as_one_arc()
    blank = replace(blank, passes=passes)
    return _verdict(blank, search_linked(passes, limits, progress), linked=True)
