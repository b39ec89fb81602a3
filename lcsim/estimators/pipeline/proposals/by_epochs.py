"""Spin axes from the epoch method, for a body of free facets."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lcsim.estimators.pipeline.brightness.facets import FreeFacets, Starts, least_cost
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals.by_flat_spins import flat_spin_starts, round_pool
from lcsim.estimators.pipeline.proposals.epoch_scan import Scan, scan_precessing, scan_sky
from lcsim.estimators.pipeline.proposals.linked_scan import linked_starts
from lcsim.estimators.pipeline.proposals.periods import Limits, fold
from lcsim.estimators.pipeline.solvers.convex_body import GLOSSY, MATTE
from lcsim.estimators.pipeline.solvers.convex_fit import ConvexFit
from lcsim.estimators.pipeline.solvers.round_body import RoundBody
from lcsim.estimators.pipeline.tuning import FacetTuning
from lcsim.estimators.pipeline.weighing.regions import REGION_RAD, Candidate, coverage, same_region
from lcsim.threads import shared_out
from lcsim.world.sphere import separation


@dataclass(eq=False)
class _Period:
    """One period, steady or drifting, and the quick fits that have been made at it."""

    scan: Scan
    odds: float
    pool: list[Candidate] = field(default_factory=list)


def _spread_arcs(passes: Passes, most: int) -> Passes:
    """A few arcs, each the one whose bisector is farthest from those already taken."""
    arcs, first = np.unique(passes.arc, return_index=True)
    if len(arcs) <= most:
        return passes
    views, taken = passes.bisector[first], [int(np.bincount(passes.arc).argmax())]
    worth = np.sqrt(np.bincount(passes.arc))
    while len(taken) < most:
        apart = separation(views[:, None], views[taken]).min(axis=1) + 0.05
        taken.append(int(np.argmax(np.where(np.isin(arcs, taken), 0, apart * worth))))
    return passes[np.isin(passes.arc, taken)]


def _scans(passes: Passes, period: float, odds: float, tuning: FacetTuning) -> Iterator[_Period]:
    segments = fold(passes, period)
    if passes.under_torque:
        yield _Period(scan_precessing(segments), odds)
        return
    steady, *drifting = scan_sky(segments, may_drift=len(passes.present_arcs) > 1)
    yield _Period(steady, odds)
    for scan in drifting:
        if scan.log_likelihoods.max() > steady.log_likelihoods.max() + tuning.drift_evidence:
            yield _Period(scan, odds * tuning.drift_odds)


def by_single_passes(body: FreeFacets, passes: Passes, apparent: dict[float, float], limits: Limits) -> bool:
    """For passes that each have a phase of their own. `apparent` has the periods that may be a turn, with their odds.

    A stage is sought first. Any other body is then grown from the same starts, and from those of the epoch method.
    """
    tuning = body.tuning.facets
    nearby = passes[np.isin(passes.arc, passes.nearby_arcs)]
    scanned = _spread_arcs(nearby, tuning.most_arcs).thinned(4 * tuning.final_samples)
    quick = scanned.thinned(tuning.quick_samples)
    body.progress("scanning the sky for a flat spin")
    if starts := flat_spin_starts(scanned, apparent, limits, tuning.flat_spins):
        pool = round_pool(body, starts, quick)
        is_round = body.cheapest(pool, 1)[0].fit.unexplained() < tuning.round_unexplained
        rivals = [each.fit.rotation for each in body.cheapest(pool, tuning.neighbours)]
        others = body.grow(Starts(rivals if is_round or apparent else rivals + starts, 1.0, quick))
        body.finish(pool + (others if is_round or apparent else body.with_twins(others)))
        if not any(
            isinstance(each.fit.model.body, RoundBody) for each in body.fits
        ):  # it vouches for the scan
            body.fits += body.final_fits(body.link(body.cheapest(pool, 1)))
        if is_round:
            return True
    if apparent:
        _by_epochs(body, scanned, quick, apparent)
    return True


def _by_epochs(body: FreeFacets, scanned: Passes, quick: Passes, apparent: dict[float, float]) -> None:
    tuning = body.tuning.facets
    body.progress(f"scanning the sky at {', '.join(f'{period:.4g}' for period in apparent)} s")
    scans = shared_out(lambda each: list(_scans(scanned, each, apparent[each], tuning)), apparent)
    periods = [period for own in scans for period in own]

    def everything() -> list[Candidate]:
        return [each for period in periods for each in period.pool]

    for period in periods:
        period.pool += body.grow(Starts(period.scan.starts(tuning.first_starts), period.odds, quick))
    for period in sorted(periods, key=lambda each: least_cost(each.pool)):
        if least_cost(period.pool) <= tuning.hopeful_period_ratio * least_cost(everything()):
            starts = period.scan.starts(tuning.starts)
            body.progress(f"fitting bodies at {starts[0].period:.4g} s")
            period.pool += body.grow(Starts(starts[tuning.first_starts :], period.odds, quick))
    # An axis that suits one multiple of the period is often near the one that suits another better.
    axis = body.cheapest(everything(), 1)[0].fit.rotation.axis
    for period in periods:
        period.pool += body.grow(Starts(period.scan.near(axis, tuning.neighbours), period.odds, quick))
    for period in periods:
        if least_cost(period.pool) <= tuning.hopeful_fit_ratio * least_cost(everything()):
            period.pool = body.with_twins(period.pool)
    body.finish(everything())
    least, most = tuning.challenged_coverages
    if least < coverage(body.blank.passes, linked=False) < most:
        _challenge(body, periods, quick)


def _challenge(body: FreeFacets, periods: list[_Period], quick: Passes) -> None:
    """Give a best axis that has no close rival some: the opposite axis, and the best far ones of any period.

    Where the view changes slowly, a quick fit from the true axis can cost several times what a final one does.
    """
    tuning, (leader, *rival) = body.tuning.facets, body.best_and_rival(body.fits)
    if rival:
        return
    body.progress("seeking rivals of the best axis")
    tried: list[tuple[float, ConvexFit]] = [
        (fit.cost / least_cost(period.pool), fit) for period in periods for fit, _ in period.pool
    ]
    axes = [leader.fit.rotation.axis, -leader.fit.rotation.axis]
    for _, fit in sorted(tried, key=lambda pair: pair[0]):
        if (
            len(axes) <= tuning.challengers
            and separation(fit.rotation.axis, np.array(axes)).min() > REGION_RAD
        ):
            axes.append(fit.rotation.axis)
    own = min(periods, key=lambda each: least_cost(each.pool))
    for axis in axes[1:]:
        near = body.grow(Starts(own.scan.near(axis, tuning.neighbours), own.odds, quick))
        body.fits += body.final_fits(body.link(body.cheapest(near, 1)))
    if not same_region(body.cheapest(body.fits, 1)[0].fit, leader.fit):
        body.fits += list(body.regrown(body.fits))


def by_counted_turns(body: FreeFacets, limits: Limits) -> bool:
    """For curves of about a turn or less, which must be one arc. The body is matte, unless gloss does far better."""
    tuning, passes, pools = body.tuning.facets, body.blank.passes, []
    quick = passes.thinned(max(2 * tuning.quick_samples, 20 * len(passes.rows)))
    if starts := linked_starts(passes, limits, 2 * tuning.starts):
        for surface, name in ((MATTE, "matte"), (GLOSSY, "glossy")):
            body.progress(f"fitting {name} bodies to {len(starts)} starts")
            pools.append(body.grow(Starts(starts, 1.0, quick, surface)))
        matte, glossy = pools
        body.finish(glossy if least_cost(glossy) < tuning.gloss_cost_ratio * least_cost(matte) else matte)
    return True
