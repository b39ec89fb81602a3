"""Carrying a fit to one pass across the gaps to the others, where the count of turns is uncertain.

A tumble has two frequencies, and all that a gap hides is their two phases. So each later pass is rated at every pair of
phases, and the frequencies are sought that suit all those passes and the first fit.
"""

import numpy as np
from scipy.ndimage import minimum_filter

from lcsim.arrays import Floats
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.batch.fitter import Fitter, phase_sigma
from lcsim.estimators.batch.growing_window import COARSE_MODEL_ERROR, coarse_window
from lcsim.estimators.batch.hypotheses import QUATERNIONS, BatchUnknowns, are_physical, carried, motions_of
from lcsim.estimators.batch.long_gaps import middle_second
from lcsim.estimators.batch.marquardt import SolverOptions
from lcsim.estimators.samples import Samples
from lcsim.world import rotation

_ACROSS_GAPS = SolverOptions(iterations=10, cost_tolerance=0.1, relative_tolerance=1e-3, step_rad=0.05)
_RATING = SolverOptions(iterations=0, step_rad=0.3, dtype=np.float32)
_MOST_CLONES, _KEPT, _PASSES_AT_ONCE = 63, 4, 3
"""Draws of a spin's covariance; the fits that go on to the next gap; and the passes that are counted together."""
_PHASES = 32
"""Of each of the two phases. A step of 11° is well within the reach of a fit."""
_PHASE_STEP = 2 * np.pi / _PHASES
_CERTAIN_RAD, _REACH_SIGMAS, _MOST_REACH_RAD = 0.1, 4.0, 50.0
"""A phase known to the first needs no count. Otherwise it is sought to so many sigmas, but no further than the last."""
_MISFIT_CHI2 = 80.0
"""What a pass at its usual, wrong phases counts for, beside the first fit's chi-square."""
_OWN_SHARE = 0.1
"""A pair of phases is rated mostly by its best neighbour, or rounding to the grid would decide between counts."""
_BEAM, _COUNTS_TRIED = 60_000, 24
"""The pairs of frequencies that are followed from pass to pass, and the distinct best ones that are fitted."""


def _ratings(fitter: Fitter, state: Floats, samples: Samples, unknowns: BatchUnknowns) -> Floats:
    """A pass's misfit if, by its middle, the two phases have moved on by each multiple of `_PHASE_STEP`."""
    motion, phases = motions_of(state[None]), _PHASE_STEP * np.arange(_PHASES)
    cycling, precessing = motion.frequencies[0]
    states = carried(state[None], phases / cycling)[0].repeat(_PHASES, axis=0)
    angles = (phases - (phases * precessing / cycling)[:, None]).ravel()
    turns = rotation.from_rotation_vector(np.outer(angles, motion.momentum_axes[0]))
    states[:, QUATERNIONS] = rotation.product(turns, states[:, QUATERNIONS])
    costs = fitter.solver.refine(
        states, coarse_window(fitter, samples, len(samples) // 2), unknowns, _RATING
    )[1]
    excess = np.nan_to_num(costs - np.nanmin(costs), nan=np.inf)
    ratings = (_MISFIT_CHI2 * excess / max(np.median(excess), _MISFIT_CHI2)).reshape(_PHASES, _PHASES)
    return (1 - _OWN_SHARE) * minimum_filter(ratings, 3, mode="wrap") + _OWN_SHARE * ratings


def _grid(reaches: Floats, step: float) -> Floats:
    axes = (step * np.arange(-count, count + 1) for count in np.ceil(reaches / step - 0.5))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def _likeliest_changes(frequencies: Floats, covariance: Floats, ratings: dict[float, Floats]) -> Floats:
    """Of the two frequencies. Passes are keyed by their times, nearest first, and each needs a finer grid."""
    variances, axes = np.linalg.eigh(covariance)
    sigmas, changes, misfits = np.sqrt(np.maximum(variances, 1e-40)), np.zeros((1, 2)), np.zeros(1)
    reaches = np.minimum(_REACH_SIGMAS * sigmas, _MOST_REACH_RAD / abs(next(iter(ratings))))
    for elapsed, rating in ratings.items():
        step = max(_PHASE_STEP / abs(elapsed), float(np.sqrt(reaches.prod())) / 300)
        finer, reaches = _grid(reaches, step), np.minimum(reaches, step / 2)
        kept = np.argsort(misfits + np.sum((changes / sigmas) ** 2, axis=1))[: max(_BEAM // len(finer), 1)]
        changes = (changes[kept, None] + finer).reshape(-1, 2)
        places = (
            np.round((frequencies + changes @ axes.T) * (elapsed / _PHASE_STEP)).astype(np.int64) % _PHASES
        )
        misfits = misfits[kept].repeat(len(finer)) + rating[places[:, 0], places[:, 1]]
    best = changes[np.argsort(misfits + np.sum((changes / sigmas) ** 2, axis=1))[:3000]]
    found: list[Floats] = []
    while len(best) and len(found) < _COUNTS_TRIED:
        found.append(best[0])
        best = best[np.linalg.norm(best - best[0], axis=1) * abs(elapsed) > 1]
    return np.array(found) @ axes.T


def _recounted(
    fitter: Fitter, state: Floats, covariance: Floats, passes: dict[float, Samples], unknowns: BatchUnknowns
) -> Floats | None:
    """The state, with each of the likeliest counts of turns. None if it hardly tumbles, and so has only one phase."""
    nudges = 1e-7 * np.eye(len(unknowns))
    less, more = (motions_of(unknowns.stepped(state, way * nudges)).frequencies for way in (-1, 1))
    frequencies, slopes = motions_of(state[None]).frequencies[0], (more - less).T / 2e-7
    spread = slopes @ covariance @ slopes.T
    if not (np.isfinite(spread).all() and np.sqrt(spread[0, 0]) < 0.1 * frequencies[0]):
        return None
    if np.sqrt(spread.trace()) * max(map(abs, passes)) < _CERTAIN_RAD:
        return state[None]
    ratings = {elapsed: _ratings(fitter, state, samples, unknowns) for elapsed, samples in passes.items()}
    wanted = frequencies + _likeliest_changes(frequencies, spread, ratings)
    gain = covariance @ slopes.T @ np.linalg.pinv(spread, rtol=1e-12)
    gain[:3] = rotation.matrix_of(state[QUATERNIONS]) @ gain[:3]
    states = np.tile(state, (len(wanted), 1))
    for _ in range(4):  # Newton's method, since a thousandth of a frequency is many turns
        moved = unknowns.stepped(states, (wanted - motions_of(states).frequencies) @ gain.T)
        is_allowed = np.isfinite(moved).all(axis=1) & (are_physical(moved) | (not len(unknowns.basis)))
        states = np.where(is_allowed[:, None], moved, states)
    return states


def _clones(
    fitter: Fitter,
    state: Floats,
    covariance: Floats,
    span: float,
    unknowns: BatchUnknowns,
    rng: np.random.Generator,
) -> Floats:
    """The state, and as many draws of its covariance as its one phase needs."""
    count = int(np.clip(8 * phase_sigma(state, covariance, span), 0, _MOST_CLONES))
    draws = rng.multivariate_normal(np.zeros(len(covariance)), covariance, count, check_valid="ignore")
    return unknowns.displaced(state, np.vstack([np.zeros(len(unknowns)), draws]), fitter.model.body)


def bridge(
    fitter: Fitter,
    states: Floats,
    curve: LinearCurve,
    covered: slice,
    anchor: int,
    unknowns: BatchUnknowns,
    rng: np.random.Generator,
) -> Floats:
    """The best few fits to the whole of `curve`, from states at `anchor` that fit its `covered` rows."""
    samples, epoch = curve.samples(COARSE_MODEL_ERROR / 2), curve.seconds[anchor]
    left = [rows for rows in curve.passes(fitter.pass_gap) if not covered.start <= rows.start < covered.stop]
    left.sort(key=lambda rows: abs(middle_second(samples[rows]) - epoch))
    while left:
        window = coarse_window(fitter, samples[covered], anchor - covered.start)
        states = fitter.solver.refine(states, window, unknowns, _ACROSS_GAPS)[0]
        fits = list(zip(states, fitter.solver.covariances(states, window, unknowns), strict=True))
        passes = {middle_second(samples[rows]) - epoch: samples[rows] for rows in left[:_PASSES_AT_ONCE]}
        recounts = [
            _recounted(fitter, *each, passes, unknowns) if unknowns.tumbling else None for each in fits
        ]
        for _ in range(1 if any(each is None for each in recounts) else len(passes)):
            rows = left.pop(0)
            covered = slice(min(covered.start, rows.start), max(covered.stop, rows.stop))
        window = coarse_window(fitter, samples[covered], anchor - covered.start)
        span = float(np.ptp(window.samples.seconds))
        starts = [
            _clones(fitter, *each, span, unknowns, rng) if found is None else found
            for each, found in zip(fits, recounts, strict=True)
        ]
        tried, costs = fitter.solver.refine(np.vstack(starts), window, unknowns, _ACROSS_GAPS)
        order = np.argsort(costs, kind="stable")
        states = tried[order[np.append(True, np.diff(costs[order]) > 1e-3 * costs.min())][:_KEPT]]
    return states
