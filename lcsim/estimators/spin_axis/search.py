"""From the epoch method's guesses to convex fits at every axis that the curves allow."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcsim.estimators.spin_axis.axial_rotation import AxialRotation
from lcsim.estimators.spin_axis.convex_body import GLOSSY, MATTE, Sight
from lcsim.estimators.spin_axis.convex_fit import ConvexFit, ConvexModel, fit_from
from lcsim.estimators.spin_axis.epoch_scan import Scan, scan_sky
from lcsim.estimators.spin_axis.linked_scan import linked_starts
from lcsim.estimators.spin_axis.passes import Passes
from lcsim.estimators.spin_axis.periods import Limits, fold
from lcsim.world.sphere import separation

_QUICK_SAMPLES, _FINAL_SAMPLES, _LINKED_SAMPLES = 1000, 2500, 7000
_MOST_ARCS = 10
_FIRST_STARTS, _STARTS, _LINKED_STARTS = 3, 24, 48
_QUICK_STEPS, _FINAL_STEPS = 10, 40
_FINALISTS, _DRIFTING_FINALISTS = 16, 3
_HOPEFUL_PERIOD, _HOPEFUL_FIT = 1.25, 1.4
"""Ratios to the least cost so far, beyond which a period or a start is given up."""
_SAME_RAD = np.radians(3)
_DRIFT_EVIDENCE = 5.0
_DRIFT_ODDS = 0.1
_GLOSS_RATIO = 0.6
_TRIAL_PHASES = np.linspace(0, 2 * np.pi, 120, endpoint=False)

Progress = Callable[[str], None]


class Candidate(NamedTuple):
    fit: ConvexFit
    odds: float = 1.0
    """Before the data: of its period's multiple, and of any drift."""


def same_period(one: AxialRotation, other: AxialRotation, passes: Passes) -> bool:
    """Whether the two keep within a turn or so of each other in the longest arc, as two views of one spin do."""
    longest = np.abs(passes.elapsed).max()
    return abs(one.speed - other.speed) < min(2 * np.pi / longest, 0.2 * one.speed)


def _finalists(candidates: Iterable[Candidate], count: int) -> list[Candidate]:
    """The cheapest that differ from each other."""
    ranked, kept = sorted(candidates, key=lambda each: each.fit.cost), list[Candidate]()
    for each in ranked:
        own = each.fit.rotation
        is_new = not any(
            separation(own.axis, other.fit.rotation.axis) < _SAME_RAD
            and same_period(own, other.fit.rotation, each.fit.passes)
            for other in kept
        )
        if is_new and each.fit.cost <= _HOPEFUL_FIT * ranked[0].fit.cost:
            kept.append(each)
    return kept[:count]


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
    finalists, found = _finalists(candidates, _FINALISTS), []
    for done, (fit, odds) in enumerate(finalists):
        progress(f"refining axis {done + 1} of {len(finalists)}")
        found.append(Candidate(_with_every_arc(fit, passes).improved(_FINAL_STEPS), odds))
    return found + _drifting(found)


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
    steady, *drifting = scan_sky(fold(passes, period), may_drift=len(np.unique(passes.arc)) > 1)
    yield steady, odds
    for scan in drifting:
        if scan.log_likelihoods.max() > steady.log_likelihoods.max() + _DRIFT_EVIDENCE:
            yield scan, odds * _DRIFT_ODDS


def search_folded(passes: Passes, periods: dict[float, float], progress: Progress) -> list[Candidate]:
    """For passes of several turns. `periods` are apparent ones, with their odds."""
    passes = passes.binned(min(periods))
    scanned = _spread_arcs(passes)
    quick, rounds = scanned.thinned(_QUICK_SAMPLES), []
    for period, period_odds in periods.items():
        progress(f"scanning the sky at {period:.4g} s")
        for scan, odds in _scans(scanned.thinned(4 * _FINAL_SAMPLES), period, period_odds):
            starts = scan.starts(_STARTS)
            first = [
                Candidate(fit_from(quick, start, _QUICK_STEPS), odds) for start in starts[:_FIRST_STARTS]
            ]
            rounds.append((first, starts[_FIRST_STARTS:]))
    candidates: list[Candidate] = []
    for first, rest in sorted(rounds, key=lambda each: _least_cost(each[0])):
        candidates += first
        if _least_cost(first) <= _HOPEFUL_PERIOD * _least_cost(candidates):
            progress(f"fitting bodies at {first[0].fit.rotation.period:.4g} s")
            candidates += [Candidate(fit_from(quick, start, _QUICK_STEPS), first[0].odds) for start in rest]
    return _finished(candidates, passes.thinned(max(_FINAL_SAMPLES, 150 * len(passes.rows))), progress)


def search_linked(passes: Passes, limits: Limits, progress: Progress) -> list[Candidate]:
    """For curves of about a turn or less, which must be one arc. The body is matte, unless gloss does far better."""
    quick = passes.thinned(max(2 * _QUICK_SAMPLES, 20 * len(passes.rows)))
    if not (starts := linked_starts(passes, limits, _LINKED_STARTS)):
        return []
    fits = {}
    for surface, name in ((MATTE, "matte"), (GLOSSY, "glossy")):
        progress(f"fitting {name} bodies to {len(starts)} starts")
        fits[name] = [Candidate(fit_from(quick, start, 2 * _QUICK_STEPS, surface)) for start in starts]
    is_glossy = _least_cost(fits["glossy"]) < _GLOSS_RATIO * _least_cost(fits["matte"])
    return _finished(fits["glossy" if is_glossy else "matte"], passes.thinned(_LINKED_SAMPLES), progress)


def _least_cost(candidates: list[Candidate]) -> float:
    return min(each.fit.cost for each in candidates)
