"""Carrying a fit to one pass across the gaps to the others, where the count of turns is uncertain.

A tumble has two frequencies, and all that a gap hides is their two phases. So each later pass is rated at every pair of
phases, and the frequencies are sought that suit all those passes and the first fit.
"""

import numpy as np
from scipy.ndimage import minimum_filter

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.rotation.hypotheses import QUATERNIONS, RATES, motions_of
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.arcs import middle_second
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import WIDEST_PACK, FitProblem, SolverOptions
from lcsim.estimators.pipeline.stages.arc_turns import REACH_SIGMAS
from lcsim.estimators.pipeline.stages.grow import COARSE_MODEL_ERROR, Pool, coarse_window
from lcsim.estimators.samples import Samples
from lcsim.world.rotation import from_rotation_vector, matrix_of, product

_ACROSS_GAPS = SolverOptions(iterations=10, cost_tolerance=0.1, relative_tolerance=1e-3, step_rad=0.05)
_RATING = SolverOptions(iterations=0, step_rad=0.3, dtype=np.float32)
_KEPT = 4
"""The fits that go on to the next gap."""
_PASSES_AT_ONCE = 3
"""The turns to so many passes are counted together."""
_PHASES = 32
"""Of each of the two phases. A step of 11° is well within the reach of a fit."""
_PHASE_STEP = 2 * np.pi / _PHASES
_CERTAIN_RAD = 0.1
"""A phase that is known this well after a gap needs no count."""
_COUNTABLE_RAD = 0.7
"""With the phase less certain than this, another count of turns may fit too."""
_MOST_REACH_RAD = 50.0
"""No count is sought further from the predicted phase."""
_MISFIT_CHI2 = 80.0
"""What a pass at its usual, wrong phases counts for, beside the first fit's chi-square."""
_BEAM = 60_000
"""The pairs of frequencies that are followed from pass to pass."""
_COUNTS_TRIED = 24
"""The distinct best of those, which are fitted."""


def _ratings(fitter: Fitter, state: Floats, samples: Samples, rotation: Rotation) -> Floats:
    """A pass's misfit if, by its middle, the two phases have moved on by each multiple of `_PHASE_STEP`."""
    motion, phases = motions_of(state[None]), _PHASE_STEP * np.arange(_PHASES)
    cycling, precessing = motion.frequencies[0]
    states = np.tile(state, (_PHASES, 1))
    states[:, QUATERNIONS], states[:, RATES] = (each[0] for each in motion.at(phases / cycling))
    states = states.repeat(_PHASES, axis=0)
    angles = (phases - (phases * precessing / cycling)[:, None]).ravel()
    turns = from_rotation_vector(np.outer(angles, motion.momentum_axes[0]))
    states[:, QUATERNIONS] = product(turns, states[:, QUATERNIONS])
    costs = fitter.solver.descend(
        states, coarse_window(fitter, samples, len(samples) // 2), rotation, _RATING
    )[1]
    excess = np.nan_to_num(costs - np.nanmin(costs), nan=np.inf)
    ratings = (_MISFIT_CHI2 * excess / max(np.median(excess), _MISFIT_CHI2)).reshape(_PHASES, _PHASES)
    # Mostly by the best neighbour, or rounding to the grid would decide between counts.
    return 0.9 * minimum_filter(ratings, 3, mode="wrap") + 0.1 * ratings


def _grid(reaches: Floats, step: float) -> Floats:
    axes = (step * np.arange(-count, count + 1) for count in np.ceil(reaches / step - 0.5))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def _likeliest_changes(frequencies: Floats, covariance: Floats, ratings: dict[float, Floats]) -> Floats:
    """Of the two frequencies. Passes are keyed by their times, nearest first, and each needs a finer grid."""
    variances, axes = np.linalg.eigh(covariance)
    sigmas, changes, misfits = np.sqrt(np.maximum(variances, 1e-40)), np.zeros((1, 2)), np.zeros(1)
    reaches = np.minimum(REACH_SIGMAS * sigmas, _MOST_REACH_RAD / abs(next(iter(ratings))))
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
    fitter: Fitter, state: Floats, covariance: Floats, passes: dict[float, Samples], rotation: Rotation
) -> Floats | None:
    """The state, with each of the likeliest counts of turns. None if it hardly tumbles, and so has only one phase."""
    nudges = 1e-7 * np.eye(len(rotation))
    less, more = (motions_of(rotation.stepped(state, way * nudges)).frequencies for way in (-1, 1))
    frequencies, slopes = motions_of(state[None]).frequencies[0], (more - less).T / 2e-7
    spread = slopes @ covariance @ slopes.T
    if not (np.isfinite(spread).all() and np.sqrt(spread[0, 0]) < 0.1 * frequencies[0]):
        return None
    if np.sqrt(spread.trace()) * max(map(abs, passes)) < _CERTAIN_RAD:
        return state[None]
    ratings = {elapsed: _ratings(fitter, state, samples, rotation) for elapsed, samples in passes.items()}
    wanted = frequencies + _likeliest_changes(frequencies, spread, ratings)
    gain = covariance @ slopes.T @ np.linalg.pinv(spread, rtol=1e-12)
    gain[:3] = matrix_of(state[QUATERNIONS]) @ gain[:3]
    states = np.tile(state, (len(wanted), 1))
    for _ in range(4):  # Newton's method, since a thousandth of a frequency is many turns
        states = rotation.stepped_if_physical(states, (wanted - motions_of(states).frequencies) @ gain.T)
    return states


def _phase_sigma(state: Floats, covariance: Floats, seconds: float) -> float:
    """Roughly how uncertain the angle turned in that time is."""
    along = state[RATES] / (np.linalg.norm(state[RATES]) or 1)
    return seconds * float(np.sqrt(abs(along @ covariance[3:6, 3:6] @ along)))


def _clones(
    fitter: Fitter,
    state: Floats,
    covariance: Floats,
    span: float,
    rotation: Rotation,
    rng: np.random.Generator,
) -> Floats:
    """The state, and as many draws of its covariance as its one phase needs."""
    count = int(np.clip(8 * _phase_sigma(state, covariance, span), 0, 4 * WIDEST_PACK - 1))
    draws = rng.multivariate_normal(np.zeros(len(covariance)), covariance, count, check_valid="ignore")
    return rotation.displaced(state, np.vstack([np.zeros(len(rotation)), draws]), fitter.model.body)


def linked(fitter: Fitter, pool: Pool, rng: np.random.Generator) -> Pool:
    """The best few fits to every pass, from a pool that fits one. If there is only that one, the pool is unchanged."""
    states, costs, rotation, on = pool
    curve, covered, anchor, epoch = on.curve, on.rows, on.rows.start + on.anchor, on.epoch
    samples = curve.samples(COARSE_MODEL_ERROR / 2)
    left = [rows for rows in curve.passes(fitter.pass_gap) if not covered.start <= rows.start < covered.stop]
    left.sort(key=lambda rows: abs(middle_second(samples[rows]) - epoch))
    while left:
        window = coarse_window(fitter, samples[covered], anchor - covered.start)
        states = fitter.solver.descend(states, window, rotation, _ACROSS_GAPS)[0]
        fits = list(zip(states, fitter.solver.covariances(states, window, rotation), strict=True))
        passes = {middle_second(samples[rows]) - epoch: samples[rows] for rows in left[:_PASSES_AT_ONCE]}
        recounts = [
            _recounted(fitter, *each, passes, rotation) if rotation.tumbling else None for each in fits
        ]
        for _ in range(1 if any(each is None for each in recounts) else len(passes)):
            rows = left.pop(0)
            covered = slice(min(covered.start, rows.start), max(covered.stop, rows.stop))
        window = coarse_window(fitter, samples[covered], anchor - covered.start)
        span = float(np.ptp(window.samples.seconds))
        starts = [
            _clones(fitter, *each, span, rotation, rng) if found is None else found
            for each, found in zip(fits, recounts, strict=True)
        ]
        tried, costs = fitter.solver.descend(np.vstack(starts), window, rotation, _ACROSS_GAPS)
        order = np.argsort(costs, kind="stable")
        kept = order[np.append(True, np.diff(costs[order]) > 1e-3 * costs.min())][:_KEPT]
        states, costs = tried[kept], costs[kept]
    return Pool(states, costs, rotation, on)


def counted_covariances(fitter: Fitter, states: Floats, window: FitProblem, rotation: Rotation) -> Floats:
    """Of fits at the first sample, from the passes up to the first gap whose turns cannot be counted.

    Other counts fit as well there, so the later passes only seem to help.
    """
    covariances, gaps = fitter.solver.covariances(states, window, rotation), np.diff(window.samples.seconds)
    for row in np.flatnonzero(gaps > fitter.pass_gap)[::-1]:
        earlier = fitter.solver.covariances(
            states, window._replace(samples=window.samples[: row + 1]), rotation
        )
        lost = [_phase_sigma(*each, gaps[row]) > _COUNTABLE_RAD for each in zip(states, earlier, strict=True)]
        covariances[lost] = earlier[lost]
    return covariances
