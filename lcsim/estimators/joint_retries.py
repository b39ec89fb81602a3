"""Making the joint filter settle over one night: from other starts, and then in pieces."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice, pairwise, starmap

import numpy as np

from lcsim.arrays import Bools
from lcsim.estimators.joint_passes import Belief, Passes, Run
from lcsim.estimators.measurements import chi2_limit

_PIECES, _LEAST_PIECE = 4, 20
_MOST_EFFORT = 300
"""In passes through every sample. After this much work nothing more is retried or split."""
_RETRIES = ((0.9, 0.3), (0.5, 1.0), (0.25, 1.0), (0.9, 2.0), (0.25, 0.3))
"""In turn: a retry's share of the prior's width, and its share of the underweighting."""


def _best_run(passes: Passes, detections: int, rng: np.random.Generator) -> Run:
    """From the prior and then, until the brightness is explained, from random states within it.

    Only a refined run may replace the first, since refinement alone forgets where a run began.
    """
    settings, prior = passes.settings, passes.prior
    best = passes.refined(passes.unscented(prior, settings.underweighting))
    for width, weighting in islice(cycle(_RETRIES), settings.starts - 1):
        explained = best.settled and best.surprise <= chi2_limit(detections, 1.0)
        if explained or passes.effort > _MOST_EFFORT:
            break
        nearby = prior.mean + prior.root @ rng.standard_normal(passes.size) * np.sqrt(1 - width**2)
        start = Belief(prior.quaternion, nearby, width * prior.root)
        run = passes.refined(passes.unscented(start, weighting * settings.underweighting))
        if run.settled and (not best.settled or run.surprise < best.surprise):
            best = run
    return best


def settled_run(passes: Passes, detected: Bools, rng: np.random.Generator) -> Run:
    """What will not settle is taken in pieces, since near a separatrix a small error grows too much over the whole."""
    rows = passes.rows
    run = _best_run(passes, int(detected[rows].sum()), rng)
    if run.settled or rows.stop - rows.start < _PIECES * _LEAST_PIECE or passes.effort > _MOST_EFFORT:
        return run
    cuts = np.linspace(rows.start, rows.stop, _PIECES + 1).astype(int)[1:].tolist()
    split = passes.refined(in_pieces(passes, cuts, partial(settled_run, detected=detected, rng=rng), rng))
    return split if split.settled or split.surprise < run.surprise else run


def in_pieces(
    passes: Passes, ends: list[int], filtered: Callable[[Passes], Run], rng: np.random.Generator
) -> Run:
    """Filter each piece on its own, and carry its answer on to be the next one's prior."""
    runs: list[Run] = []
    prior: Belief | None = passes.prior
    for rows in starmap(slice, pairwise([passes.rows.start, *ends])):
        if runs:
            prior = passes.carried_on(runs[-1], rng)
        if prior is None:
            break
        passes = passes.over(rows, prior)
        runs.append(filtered(passes))
    return joined(runs, finished=prior is not None)


def joined(runs: list[Run], finished: bool) -> Run:
    quaternions, states, sigmas, covariances, surprises, settled = zip(*runs, strict=True)
    history = np.vstack(quaternions), np.vstack(states), np.vstack(sigmas)
    return Run(*history, covariances[-1], sum(surprises) if finished else np.inf, finished and all(settled))
