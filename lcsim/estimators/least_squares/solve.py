"""Least squares from a guess, restarted around it until the z-score test is passed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.batch.fitter import Candidate, Fitter
from lcsim.estimators.batch.fitter import refit as refit
from lcsim.estimators.batch.growing_window import COARSE_MODEL_ERROR, Growth, grow
from lcsim.estimators.batch.hypotheses import QUATERNIONS, RATES, BatchUnknowns, hypotheses
from lcsim.estimators.batch.marquardt import SolverOptions
from lcsim.estimators.batch.material_fit import with_fitted_materials
from lcsim.estimators.batch.turn_counts import bridge
from lcsim.estimators.interface import Estimate, Guess, Model
from lcsim.estimators.least_squares.settings import LeastSquares
from lcsim.estimators.refine import solve as refine
from lcsim.estimators.refine.fitter import RoughFitter
from lcsim.estimators.refine.leniency import with_model_error
from lcsim.estimators.search.solve import guess_from, starting_search
from lcsim.world import rotation
from lcsim.world.sensing.observation import Observation

_RESTARTS, _RESTARTS_WHEN_UNSURE = 16, 256
"""By default: for a whole guess, and for one that leaves something unknown."""
_RESTART_SCATTER = 0.6
"""Of the guess's sigmas: about the size of its error on each axis."""
_RESTARTS_SO_FAR = (0, 16, 64, 256, 1024, 4096, 16384)
"""Restarts are run together, in ever larger groups."""


def _starts(
    fitter: Fitter,
    guess: Guess,
    unknowns: BatchUnknowns,
    count: int,
    scatter: float,
    rng: np.random.Generator,
) -> Floats:
    """Scattered about the guess by its sigmas, and random in whatever it leaves unknown."""
    uniform, normal = rng.random((count, 6)), scatter * rng.standard_normal((3, count, 3))
    inertias = unknowns.random_inertias(rng, count)
    if unknowns.form == "full":
        inertias[1::2] = unknowns.random_inertias(rng, count // 2, aligned=False)
    if guess.inertia is not None:
        factors = np.exp(guess.inertia_sigma_rel * normal[2] / 2)
        inertias = guess.inertia * factors[:, :, None] * factors[:, None, :]
    rates = rotation.uniform_direction(uniform[:, 3:5]) * uniform[:, 5:] * fitter.bound
    states = hypotheses(rotation.uniform_quaternion(uniform[:, :3]), rates, inertias)
    if guess.quaternion is not None:
        states[:, QUATERNIONS] = rotation.turned(guess.quaternion, guess.attitude_sigma * normal[0])
    if guess.rate is not None:
        states[:, RATES] = guess.rate + guess.rate_sigma * normal[1]
    return unknowns.project(states, fitter.model.inertia)


def _fit(
    fitter: Fitter,
    settings: LeastSquares,
    states: Floats,
    guess: Guess,
    unknowns: BatchUnknowns,
    rng: np.random.Generator,
) -> Candidate:
    if settings.growing_window:
        speed = max(float(np.linalg.norm(states[:, RATES], axis=1).mean()), 1e-9)
        curve = fitter.binned(0.25 * fitter.model.body.lobe_width / speed)
        rows = curve.passes(fitter.pass_gap)[0]
        # The first stretch is as long as the guess stays within 0.2 rad, but at least most of a turn.
        unsure = guess.rate is None or (len(unknowns.basis) > 0 and guess.inertia is None)
        drift = guess.rate_sigma + len(unknowns.basis) * guess.inertia_sigma_rel * speed / 4
        first = max(
            int(np.searchsorted(curve.seconds, max(4 / speed, 0 if unsure else 0.2 / drift))),
            2 * len(unknowns),
        )
        states = unknowns.moved(states, curve.seconds[0])
        growth = Growth(first_samples=first, factor=1.6, survivors=0.5)
        states, _ = grow(fitter, states, curve[rows].samples(COARSE_MODEL_ERROR), 0, unknowns, growth)
        states = unknowns.moved(bridge(fitter, states[:1], curve, rows, 0, unknowns, rng), -curve.seconds[0])
    else:
        states, costs = fitter.solver.refine(
            states, fitter.whole, unknowns, SolverOptions(iterations=200, damping=1e-3)
        )
        states = states[[np.argmin(costs)]]
    return min(fitter.enriched(fitter.polish(states, unknowns)), key=lambda each: each.cost)


def _attempts(
    fitter: Fitter, settings: LeastSquares, guess: Guess
) -> Iterator[tuple[BatchUnknowns, int, float]]:
    """For each form of inertia, simplest first: the guess itself, then groups of restarts with their scatter."""
    for unknowns in map(fitter.unknowns, fitter.forms):
        sure = guess.quaternion is not None and guess.rate is not None
        sure &= guess.inertia is not None or len(unknowns.basis) == 0
        usual = _RESTARTS if sure else _RESTARTS_WHEN_UNSURE
        restarts = usual if settings.restarts is None else settings.restarts
        yield unknowns, 1, 0.0
        for count in np.diff([*(count for count in _RESTARTS_SO_FAR if count < restarts), restarts]):
            yield unknowns, int(count), _RESTART_SCATTER


def _solve_motion(
    settings: LeastSquares, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    """Returns its one best solution even if that fails the test, in which case it has not converged."""
    fitter = Fitter(settings, observation, model, guess)
    if settings.two_axis:
        if fitter.symmetries.axis is None:
            raise InputError(
                "estimator.two_axis needs a body of revolution, with its inertia if that is known. Remove it."
            )
        fitter.solver.held_axis = fitter.symmetries.axis
    best, converged = None, False
    for unknowns, count, scatter in _attempts(fitter, settings, guess):
        found = _fit(
            fitter, settings, _starts(fitter, guess, unknowns, count, scatter, rng), guess, unknowns, rng
        )
        if np.isfinite(found.cost) and (best is None or found.penalised < best.penalised):
            best = found
            if converged := fitter.passes_z_test(found):
                break
    if best is None:
        return Estimate(diverged=True, message="no start gave a finite cost", evaluations=fitter.evaluations)
    solutions = fitter.solutions([best], best.residuals.misfit_factor)
    return Estimate(tuple(solutions), converged, evaluations=fitter.evaluations)


def _solve_refined(
    settings: LeastSquares, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    """With a free body, no test can say when to stop, so every restart is run."""
    fitter = RoughFitter(settings, observation, model, guess)
    starts = [
        _starts(fitter, guess, unknowns, count, scatter, rng)
        for unknowns, count, scatter in _attempts(fitter, settings, guess)
        if unknowns.form == fitter.forms[0]
    ]
    return refine.from_starts(fitter, np.vstack(starts), rng)


def solve(
    settings: LeastSquares, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    searches = settings.guess == "search" and guess.quaternion is None
    search = starting_search(settings, observation, model, rng) if searches else None
    if search is not None:
        if not search.solutions:
            return search
        if settings.refine:  # which ends in the same local fit
            return replace(search, solutions=(replace(search.solutions[0], weight=1.0),), search=search)
        guess = guess_from(search.solutions[0])
    if settings.refine:
        return _solve_refined(settings, observation, model, guess, rng)
    start = search.solutions[0].state.body if search else model.body
    motion = partial(_solve_motion, settings, observation, guess=guess, rng=rng)
    estimate = with_fitted_materials(settings, observation, model, motion, start)
    return with_model_error(estimate, settings, observation, model).after(search)
