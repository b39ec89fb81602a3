"""The spin that a set of passes shows, or why they do not tell. See docs/spin.md."""

from dataclasses import dataclass, replace

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.estimators.confidence import FREE_FACETS, Confidence
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.solvers.convex.fit import ConvexFit
from lcsim.estimators.pipeline.solvers.convex.round_body import RoundBody
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.pipeline.weighing.judgement import judged
from lcsim.estimators.pipeline.weighing.regions import (
    Candidate,
    Region,
    evidence_of,
    leaders,
    regions_of,
    same_region,
)
from lcsim.estimators.pipeline.weighing.steering import steered_fit
from lcsim.estimators.pipeline.weighing.tumbling import tumble_periods_of
from lcsim.estimators.pipeline.weighing.verdict import Verdict, doubts_of_passes

_STAGE_UNEXPLAINED = 0.2
"""A body of revolution fits if it leaves a smaller share of the flicker. A box leaves over 0.35."""
_LEAST_STEERED_RATIO = 1.2
"""A spin is offered only if a steered body leaves this many times as much variance. It has fewer unknowns."""
_MOST_UNPREDICTED = 0.5
"""The passes predict each other if they miss a smaller share."""


@dataclass(frozen=True, eq=False)
class SpinFinding:
    passes: Passes
    reason: str
    """A sentence or two for the user."""
    regions: tuple[Region, ...] = ()
    verdict: Verdict = Verdict(fits=False)
    apparent_period: float | None = None
    confidence: Confidence | None = None
    tumble_periods: tuple[float, float] | None = None

    @property
    def tumbles(self) -> bool:
        return self.tumble_periods is not None

    @property
    def fits(self) -> bool:
        return self.verdict.fits

    @property
    def determined(self) -> bool:
        return self.verdict.trust == "good"

    def residuals_mag(self, region: Region) -> Floats:
        """Measured less predicted, at every sample, whichever of them the region's model was fitted to."""
        return -MAGNITUDES_PER_E_FOLD * ConvexFit(self.passes, region.fit.model).residuals


def _is_vouched_for(best: Region, candidates: list[Candidate], confidence: Confidence) -> bool:
    """A free body can follow any slow wander. A body of revolution cannot, nor would one pass predict another."""
    unpredicted = confidence.evidence.held_out_unexplained
    return (unpredicted is not None and unpredicted < _MOST_UNPREDICTED) or any(
        isinstance(fit.model.body, RoundBody)
        and same_region(fit, best.fit)
        and fit.unexplained() < _STAGE_UNEXPLAINED
        for fit, _ in candidates
    )


def _as_tumbler(blank: SpinFinding, spin: ConvexFit | None) -> SpinFinding | None:
    periods = tumble_periods_of(blank.passes, spin)
    reason = (
        "The object tumbles, so it has no fixed spin axis: two periods explain its curve, and one does not."
    )
    return None if periods is None else replace(blank, reason=reason, tumble_periods=periods)


def finding_of(
    blank: SpinFinding, candidates: list[Candidate], tuning: Tuning, *, linked: bool
) -> SpinFinding:
    """`blank` is what is known before any fit, and is the finding if there is none."""
    passes, rivals = blank.passes, leaders(candidates, tuning.facets.drift_cost_ratio)
    if not rivals:
        return _as_tumbler(blank, None) or blank
    steered_ratio = steered_fit(passes)[1].mean_square / rivals[0].fit.mean_square
    confidence = judged(
        evidence_of(passes, rivals, steered_ratio, linked=linked), tuning.calibration[FREE_FACETS]
    )
    if not confidence.is_determined and (tumbler := _as_tumbler(blank, rivals[0].fit)):
        return tumbler
    if steered_ratio < _LEAST_STEERED_RATIO and rivals[0].fit.unexplained() <= tuning.facets.most_unexplained:
        reason = "The object may not be spinning: a body that is steered or holds still explains the curve as well."
        return replace(blank, reason=reason)
    regions = tuple(regions_of(rivals, confidence, linked=linked))
    doubts = *doubts_of_passes(passes, regions[0].speed.rad_s, linked=linked), *confidence.doubts
    unexplained = regions[0].fit.unexplained()
    fits = not doubts or unexplained <= tuning.facets.most_unexplained
    is_offered = fits and (linked or _is_vouched_for(regions[0], candidates, confidence))
    if blank.apparent_period is None and not is_offered:
        return blank
    if not fits:
        reason = (
            f"The axis is undetermined. The best steady spin leaves {min(unexplained, 1):.0%} of the flicker "
            "unexplained, so the object may tumble or manoeuvre, or the times or the orbit may be wrong."
        )
    elif doubts:
        reason = f"The axis is undetermined: {'; '.join(doubts[:2])}."
    else:
        reason = "One axis explains the passes, and no rival comes near."
    confidence = replace(confidence, doubts=doubts)
    return replace(
        blank, reason=reason, regions=regions, verdict=Verdict(fits, doubts), confidence=confidence
    )
