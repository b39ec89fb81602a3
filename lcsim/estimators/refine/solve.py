"""The search and least squares, when the settings say `refine`."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.batch.growing_window import Growth, grow
from lcsim.estimators.batch.hypotheses import RATES
from lcsim.estimators.batch.turn_counts import bridge
from lcsim.estimators.interface import Estimate
from lcsim.estimators.refine.fitter import RoughFitter
from lcsim.estimators.refine.ranking import estimate_from
from lcsim.estimators.refine.sweeps import Pool, Sweeps

_RICHER_COST_RATIO = 0.7
"""A freer inertia must cut the cost to this, since any freedom absorbs some of a model's error."""
_CLEARLY_A_SPIN = 0.02
"""The share of the flicker that a spin may leave, for no tumble to be sought but near it."""
_SPIN_SHARE = 0.3
"""Of the budget: a spin has fewer unknowns, and needs fewer starts."""


def _enriched(sweeps: Sweeps, pool: Pool, forms: list[str]) -> Pool:
    """With the richest of those forms of inertia that pays."""
    for form in forms:
        richer = sweeps.settled(pool.states, sweeps.fitter.unknowns(form))
        pool = richer if richer.costs[0] < _RICHER_COST_RATIO * pool.costs[0] else pool
    return pool


def search(fitter: RoughFitter, period: float | None, budget: int, rng: np.random.Generator) -> Estimate:
    """From no guess, with at most about `budget` starts."""
    sweeps, (first, *richer) = Sweeps(fitter, period, rng), fitter.forms
    pool, stands = sweeps.search(
        fitter.unknowns(first), int(budget * (_SPIN_SHARE if first == "spin" else 1))
    )
    if first == "spin" and richer and sweeps.unexplained(pool) > _CLEARLY_A_SPIN:
        tumbles, tumble_stands = sweeps.search(fitter.unknowns(richer[0]), budget)
        if tumbles.costs[0] < _RICHER_COST_RATIO * pool.costs[0]:
            pool, stands, richer = tumbles, tumble_stands, richer[1:]
    pool = _enriched(sweeps, pool, richer)
    return estimate_from(fitter, sweeps.rivals(pool), pool.unknowns, stands)


def from_starts(fitter: RoughFitter, motions: Floats, rng: np.random.Generator) -> Estimate:
    """The one best fit from some motions at the first sample."""
    sweeps, (first, *richer) = Sweeps(fitter, None, rng), fitter.forms
    curve, speed = sweeps.curve, max(float(np.linalg.norm(motions[:, RATES], axis=1).mean()), 1e-9)
    rows, unknowns, begins = curve.passes(fitter.pass_gap)[0], fitter.unknowns(first), curve.seconds[0]
    starts = fitter.with_any_angles(np.tile(motions, (8 if fitter.solver.hinges else 1, 1)), rng)
    stretch = max(int(np.searchsorted(curve.seconds, begins + 10 / speed)), 30)
    growth = Growth(first_samples=stretch, factor=1.5, survivors=0.5)
    states, _ = grow(
        fitter, unknowns.moved(starts, begins), sweeps.samples_of(curve[rows]), 0, unknowns, growth
    )
    states = bridge(fitter, states[:1], curve, rows, 0, unknowns, rng)[:1]
    at_middle = unknowns.moved(states, sweeps.samples.seconds[sweeps.middle] - begins)
    pool = _enriched(sweeps, sweeps.settled(at_middle, unknowns), richer)
    start = unknowns.moved(states, -begins) if pool.unknowns is unknowns else sweeps.rivals(pool)[:1]
    return estimate_from(fitter, start, pool.unknowns, converged=True)
