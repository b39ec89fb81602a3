"""From the epoch method's guesses to convex fits at every axis that the curves allow."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Ints
from lcsim.estimators.spin_axis.axial_rotation import AxialRotation
from lcsim.estimators.spin_axis.convex_body import GLOSSY, MATTE, Sight
from lcsim.estimators.spin_axis.convex_fit import ConvexFit, ConvexModel, fit_from
from lcsim.estimators.spin_axis.epoch_scan import Scan, scan_sky
from lcsim.estimators.spin_axis.linked_scan import linked_starts
from lcsim.estimators.spin_axis.passes import Passes
from lcsim.estimators.spin_axis.periods import Limits, fold
from lcsim.threads import shared_out
from lcsim.world.sphere import separation

_QUICK_SAMPLES, _FINAL_SAMPLES, _LINKED_SAMPLES = 1000, 2500, 7000
"""A fit is thinned to so many: at first, in the end, and in the end if its turns are counted."""
_MOST_ARCS = 10
_FIRST_STARTS, _STARTS, _LINKED_STARTS, _NEIGHBOURS = 5, 24, 48, 3
"""For every period; for a hopeful one; for curves whose turns are counted; and around a given axis."""
_QUICK_STEPS, _FINAL_STEPS = 10, 40
_FINALISTS, _DRIFTING_FINALISTS, _CHALLENGERS = 16, 3, 6
_HOPEFUL_PERIOD, _HOPEFUL_FIT, _CLOSE_RIVAL = 1.6, 1.4, 1.2
"""Ratios to the least cost so far, beyond which a period, a start or a rival is given up."""
_SAME_RAD, _REGION_RAD = np.radians(3), np.radians(25)
"""Axes within the first are one fit, and within the second one region."""
_HOP_RAD, _HOPS = np.radians(5), 3
"""So many new bodies are grown, this far from the best axis."""
_DRIFT_EVIDENCE = 5.0
"""The log-likelihood that a drifting period must gain in the scan to be fitted."""
_DRIFT_ODDS = 0.1
"""Against a steady period, before the data."""
_GLOSS_RATIO = 0.6
"""A glossy body must cut a matte one's cost to this."""
_TRIAL_PHASES = np.linspace(0, 2 * np.pi, 120, endpoint=False)

Progress = Callable[[str], None]


class Candidate(NamedTuple):
    fit: ConvexFit
    odds: float = 1.0
    """Before the data: of its period's multiple, and of any drift."""


def same_region(one: ConvexFit, other: ConvexFit, within: float = _REGION_RAD) -> bool:
    """Whether their axes are near, and they keep within a turn or so of each other, as two views of one spin do."""
    slip = min(2 * np.pi / np.abs(one.passes.elapsed).max(), 0.2 * one.rotation.speed)
    is_near = separation(one.rotation.axis, other.rotation.axis) < within
    return bool(is_near and abs(one.rotation.speed - other.rotation.speed) < slip)


def _finalists(candidates: Iterable[Candidate], count: int) -> list[Candidate]:
    """The cheapest that differ from each other."""
    ranked, kept = sorted(candidates, key=lambda each: each.fit.cost), list[Candidate]()
    for each in ranked:
        is_hopeful = len(kept) < count and each.fit.cost <= _HOPEFUL_FIT * ranked[0].fit.cost
        if is_hopeful and not any(same_region(each.fit, other.fit, _SAME_RAD) for other in kept):
            kept.append(each)
    return kept


def _spread_arcs(passes: Passes) -> Passes:
    """A few arcs, each the one whose bisector is farthest from those already taken."""
    arcs, first = np.unique(passes.arc, return_index=True)
    if len(arcs) <= _MOST_ARCS:
        return passes
    views, taken = passes.bisector[first], [int(np.bincount(passes.arc).argmax())]
    worth = np.sqrt(np.bincount(passes.arc))
    while len(taken) < _MOST_ARCS:
        apart = separation(views[:, None], views[taken]).min(axis=1) + 0.05
        taken.append(int(np.argmax(np.where(np.isin(arcs, taken), 0, apart * worth))))
    return passes[np.isin(passes.arc, taken)]


def _with_every_arc(fit: ConvexFit, passes: Passes) -> ConvexFit:
    """The arcs that the fit has not seen get the phase and the zero points that suit its body best."""
    model, phases = fit.model, fit.rotation.phases.copy()
    zero_points = model.photometry.zero_points.copy()
    for arc in np.setdiff1d(passes.arc, fit.passes.arc):
        own, tries = passes[passes.arc == arc].thinned(300), []
        for phase in _TRIAL_PHASES:
            sight = Sight(own, replace(model.rotation, phases=np.full(len(phases), phase)))
            predicted = model.body.weights @ sight.curves(model.body.terms, np.exp(model.log_gains(own)))
            tries.append(own.log_flux - np.log(predicted + 0.02 * predicted.mean() + 1e-30))
        best = int(np.argmin(np.std(tries, axis=1)))
        phases[arc] = _TRIAL_PHASES[best]
        for number, rows in own.rows.items():
            zero_points[number] += np.median(tries[best][rows])
    rotation, light = (
        replace(model.rotation, phases=phases),
        replace(model.photometry, zero_points=zero_points),
    )
    return ConvexFit(passes, ConvexModel(rotation, model.body, light))


def _finished(candidates: list[Candidate], passes: Passes, progress: Progress) -> list[Candidate]:
    finalists = _finalists(candidates, _FINALISTS)
    progress(f"refining the best {len(finalists)}")
    found = shared_out(
        lambda each: each._replace(fit=_with_every_arc(each.fit, passes).improved(_FINAL_STEPS)), finalists
    )
    return [*found, *_regrown(found), *_drifting(found)]


def _best_and_rival(candidates: list[Candidate]) -> list[Candidate]:
    """The best, and then the best in another region if that is close."""
    first, *others = _finalists(candidates, len(candidates))
    rivals = [
        each
        for each in others
        if each.fit.cost < _CLOSE_RIVAL * first.fit.cost and not same_region(each.fit, first.fit)
    ]
    return [first, *rivals[:1]]


def _regrown(candidates: list[Candidate]) -> Iterator[Candidate]:
    """New bodies about the best axis, since a body that has grown to suit one axis holds the fit there.

    The best rival gets as many tries, or the best would gain by luck alone.
    """
    for best in _best_and_rival(candidates):
        for way in np.linspace(0, 2 * np.pi, _HOPS, endpoint=False):
            start = best.fit.rotation.tilted(_HOP_RAD * np.cos(way), _HOP_RAD * np.sin(way))
            yield (
                new := best._replace(
                    fit=fit_from(best.fit.passes, start, _FINAL_STEPS, best.fit.model.body.surface)
                )
            )
            best = min(best, new, key=lambda each: each.fit.cost)


def _drifting(candidates: list[Candidate]) -> list[Candidate]:
    """The best few of the steady ones, with an acceleration set free."""
    steady = [each for each in candidates if each.fit.rotation.acceleration is None]
    return [
        Candidate(
            fit.with_rotation(replace(fit.rotation, acceleration=0.0)).improved(_QUICK_STEPS),
            odds * _DRIFT_ODDS,
        )
        for fit, odds in _finalists(steady, _DRIFTING_FINALISTS)
    ]


def _scans(passes: Passes, period: float, odds: float) -> Iterable[tuple[Scan, float]]:
    steady, *drifting = scan_sky(fold(passes, period), may_drift=len(passes.present_arcs) > 1)
    yield steady, odds
    for scan in drifting:
        if scan.log_likelihoods.max() > steady.log_likelihoods.max() + _DRIFT_EVIDENCE:
            yield scan, odds * _DRIFT_ODDS


class _Hypothesis:
    """One period, steady or drifting, and the quick fits that have been made at it."""

    def __init__(self, passes: Passes, scan: Scan, odds: float) -> None:
        self.passes, self.scan, self.odds = passes, scan, odds
        self.starts = scan.starts(_STARTS)
        self.candidates: list[Candidate] = []

    def fit(self, starts: Iterable[AxialRotation]) -> None:
        self.candidates += shared_out(
            lambda start: Candidate(fit_from(self.passes, start, _QUICK_STEPS), self.odds), starts
        )


def _half_turned(rotation: AxialRotation, arcs: Ints) -> Iterator[AxialRotation]:
    """With each arc in turn half a turn on, which the scan cannot tell if the body is nearly symmetric."""
    for arc in arcs if len(arcs) > 2 else arcs[1:]:
        yield replace(rotation, phases=rotation.phases + np.pi * (np.arange(len(rotation.phases)) == arc))


def _challengers(hypotheses: list[_Hypothesis], leader: ConvexFit) -> Iterator[Candidate]:
    """Whole fits, at the leader's period, from the opposite axis and from the best far ones of any period.

    Where the view changes slowly, a quick fit from the true axis can cost several times what a whole one does.
    """
    own = min(hypotheses, key=lambda each: _least_cost(each.candidates))
    ranked = sorted(
        (
            (fit.cost / _least_cost(each.candidates), fit.rotation.axis)
            for each in hypotheses
            for fit, _ in each.candidates
        ),
        key=lambda pair: pair[0],
    )
    axes = [leader.rotation.axis, -leader.rotation.axis]
    for _, axis in ranked:
        if len(axes) <= _CHALLENGERS and separation(axis, np.array(axes)).min() > _REGION_RAD:
            axes.append(axis)
    for axis in axes[1:]:
        starts = own.scan.near(axis, _NEIGHBOURS)
        quick = min((fit_from(own.passes, start, _QUICK_STEPS) for start in starts), key=lambda fit: fit.cost)
        yield Candidate(_with_every_arc(quick, leader.passes).improved(_FINAL_STEPS), own.odds)


def search_folded(
    passes: Passes, periods: dict[float, float], progress: Progress, *, wary: bool = False
) -> list[Candidate]:
    """For passes of several turns. `periods` are apparent ones, with their odds.

    If `wary`, an axis that has no close rival must also withstand `_challengers`.
    """
    passes = passes.binned(min(periods))
    scanned = _spread_arcs(passes).thinned(4 * _FINAL_SAMPLES)
    quick, hypotheses = scanned.thinned(_QUICK_SAMPLES), list[_Hypothesis]()

    def everything() -> list[Candidate]:
        return [each for hypothesis in hypotheses for each in hypothesis.candidates]

    progress(f"scanning the sky at {', '.join(f'{period:.4g}' for period in periods)} s")
    for scans in shared_out(lambda each: list(_scans(scanned, *each)), periods.items()):
        hypotheses += [_Hypothesis(quick, *each) for each in scans]
    for hypothesis in hypotheses:
        hypothesis.fit(hypothesis.starts[:_FIRST_STARTS])
    for hypothesis in sorted(hypotheses, key=lambda each: _least_cost(each.candidates)):
        if _least_cost(hypothesis.candidates) <= _HOPEFUL_PERIOD * _least_cost(everything()):
            progress(f"fitting bodies at {hypothesis.starts[0].period:.4g} s")
            hypothesis.fit(hypothesis.starts[_FIRST_STARTS:])
    # An axis that suits one multiple of the period is often near the one that suits another better.
    leader = _finalists(everything(), 1)[0].fit.rotation
    for hypothesis in hypotheses:
        hypothesis.fit(hypothesis.scan.near(leader.axis, _NEIGHBOURS))
    for hypothesis in hypotheses:
        if (best := _finalists(hypothesis.candidates, 1)[0].fit).cost <= _HOPEFUL_FIT * _least_cost(
            everything()
        ):
            hypothesis.fit([best.rotation, *_half_turned(best.rotation, quick.present_arcs)])
    found = _finished(everything(), passes.thinned(max(_FINAL_SAMPLES, 150 * len(passes.rows))), progress)
    if wary and len(leaders := _best_and_rival(found)) == 1:
        progress("seeking rivals of the best axis")
        found += _challengers(hypotheses, leaders[0].fit)
        if not same_region(_best_and_rival(found)[0].fit, leaders[0].fit):
            found += _regrown(found)
    return found


def search_linked(passes: Passes, limits: Limits, progress: Progress) -> list[Candidate]:
    """For curves of about a turn or less, which must be one arc. The body is matte, unless gloss does far better."""
    quick = passes.thinned(max(2 * _QUICK_SAMPLES, 20 * len(passes.rows)))
    if not (starts := linked_starts(passes, limits, _LINKED_STARTS)):
        return []
    fits = {}
    for surface, name in ((MATTE, "matte"), (GLOSSY, "glossy")):
        progress(f"fitting {name} bodies to {len(starts)} starts")
        fits[name] = list(
            map(
                Candidate,
                shared_out(partial(fit_from, quick, steps=2 * _QUICK_STEPS, surface=surface), starts),
            )
        )
    is_glossy = _least_cost(fits["glossy"]) < _GLOSS_RATIO * _least_cost(fits["matte"])
    return _finished(fits["glossy" if is_glossy else "matte"], passes.thinned(_LINKED_SAMPLES), progress)


def _least_cost(candidates: list[Candidate]) -> float:
    return min(each.fit.cost for each in candidates)
