"""Making the joint filter settle over one night: from other starts, and then in pieces."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice, pairwise, starmap

import numpy as np

from lcsim.arrays import Bools
from lcsim.estimators.joint.sweeps import Belief, FilterSweeps, FilterTrace
from lcsim.estimators.residuals import chi2_limit

_PIECES = 4
"""A night that will not settle is cut into so many."""
_LEAST_PIECE = 20
"""In samples."""
_MOST_EFFORT = 300
"""In sweeps through every sample. After this much work nothing more is retried or split."""
_RETRIES = ((0.9, 0.3), (0.5, 1.0), (0.25, 1.0), (0.9, 2.0), (0.25, 0.3))
"""In turn: a retry's share of the prior's width, and its share of the underweighting."""


def _best_run(sweeps: FilterSweeps, detections: int, rng: np.random.Generator) -> FilterTrace:
    """From the prior and then, until the brightness is explained, from random states within it.

    Only a refined run may replace the first, since refinement alone forgets where a run began.
    """
    settings, prior = sweeps.settings, sweeps.prior
    best = sweeps.refined(sweeps.unscented(prior, settings.underweighting))
    for width, weighting in islice(cycle(_RETRIES), settings.starts - 1):
        explained = best.settled and best.innovation_chi2 <= chi2_limit(detections, 1.0)
        if explained or sweeps.effort > _MOST_EFFORT:
            break
        nearby = prior.mean + prior.root @ rng.standard_normal(sweeps.size) * np.sqrt(1 - width**2)
        start = Belief(prior.quaternion, nearby, width * prior.root)
        run = sweeps.refined(sweeps.unscented(start, weighting * settings.underweighting))
        if run.settled and (not best.settled or run.innovation_chi2 < best.innovation_chi2):
            best = run
    return best


def settled_run(sweeps: FilterSweeps, detected: Bools, rng: np.random.Generator) -> FilterTrace:
    """What will not settle is taken in pieces, since near a separatrix a small error grows too much over the whole."""
    rows = sweeps.rows
    run = _best_run(sweeps, int(detected[rows].sum()), rng)
    if run.settled or rows.stop - rows.start < _PIECES * _LEAST_PIECE or sweeps.effort > _MOST_EFFORT:
        return run
    cuts = np.linspace(rows.start, rows.stop, _PIECES + 1).astype(int)[1:].tolist()
    split = sweeps.refined(in_pieces(sweeps, cuts, partial(settled_run, detected=detected, rng=rng), rng))
    return split if split.settled or split.innovation_chi2 < run.innovation_chi2 else run


def in_pieces(
    sweeps: FilterSweeps,
    ends: list[int],
    filtered: Callable[[FilterSweeps], FilterTrace],
    rng: np.random.Generator,
) -> FilterTrace:
    """Filter each piece on its own, and carry its answer on to be the next one's prior."""
    runs: list[FilterTrace] = []
    prior: Belief | None = sweeps.prior
    for rows in starmap(slice, pairwise([sweeps.rows.start, *ends])):
        if runs:
            prior = sweeps.carried_on(runs[-1], rng)
        if prior is None:
            break
        sweeps = sweeps.over(rows, prior)
        runs.append(filtered(sweeps))
    return joined(runs, finished=prior is not None)


def joined(runs: list[FilterTrace], finished: bool) -> FilterTrace:
    quaternions, states, sigmas, covariances, innovations, settled = zip(*runs, strict=True)
    history = np.vstack(quaternions), np.vstack(states), np.vstack(sigmas)
    return FilterTrace(
        *history, covariances[-1], sum(innovations) if finished else np.inf, finished and all(settled)
    )
