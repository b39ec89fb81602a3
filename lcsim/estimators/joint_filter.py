"""Starting the joint filter, and reading its result."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle, islice, pairwise, starmap

import numpy as np

from lcsim.arrays import Bools
from lcsim.errors import InputError
from lcsim.estimators.interface import Estimate, FilterHistory, Guess, Model, Solution
from lcsim.estimators.joint_excitation import without_false_nutation
from lcsim.estimators.joint_extras import extras_of
from lcsim.estimators.joint_measurements import JointMeasurements
from lcsim.estimators.joint_passes import Belief, Passes, Run, night_ends, part_of
from lcsim.estimators.joint_state import JointModel
from lcsim.estimators.joint_ukf import JointUkf
from lcsim.estimators.measurements import chi2_limit, is_noise_level
from lcsim.estimators.mrp_filter import last_third
from lcsim.world.coupled import propagate
from lcsim.world.geometry import Geometry
from lcsim.world.observation import Observation

_PIECES, _LEAST_PIECE = 4, 20
_MOST_EFFORT = 300
"""In passes through every sample. After this much work nothing more is retried or split."""
_RETRIES = ((0.9, 0.3), (0.5, 1.0), (0.25, 1.0), (0.9, 2.0), (0.25, 0.3))
"""In turn: a retry's share of the prior's width, and its share of the underweighting."""


def solve(
    settings: JointUkf, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    assert isinstance(model, JointModel), "build_model makes the joint filter's model"
    measurements = JointMeasurements(settings, observation, model)
    if guess.quaternion is None or guess.rate is None:
        from lcsim.estimators.joint_search import searched_guess

        guess, failure = searched_guess(settings, observation, model, rng)
        if failure is not None:
            return failure
    passes = Passes(measurements, guess)
    if passes.can_refine:
        detected = measurements.samples(model.geometry).informative
        run = _night_by_night(passes, detected, rng)
    else:
        run = passes.unscented(passes.prior, settings.underweighting)
    taken, total = len(run.states), len(observation)
    evaluations = (2 * model.size + 1) * passes.effort
    done = partial(Estimate, evaluations=evaluations, history=partial(_history, model, run))
    solution = _solution(measurements, run) if taken == total else None
    if solution is None:
        return done(diverged=True, message=f"the filter blew up at sample {taken} of {total}")
    fits = is_noise_level(solution.chi2, solution.dof, model.noise_allowance)
    converged = run.settled if passes.can_refine else fits
    return done((solution,), converged=converged)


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


def _settled_run(passes: Passes, detected: Bools, rng: np.random.Generator) -> Run:
    """What will not settle is taken in pieces, since near a separatrix a small error grows too much over the whole."""
    rows = passes.rows
    run = _best_run(passes, int(detected[rows].sum()), rng)
    if run.settled or rows.stop - rows.start < _PIECES * _LEAST_PIECE or passes.effort > _MOST_EFFORT:
        return run
    cuts = np.linspace(rows.start, rows.stop, _PIECES + 1).astype(int)[1:].tolist()
    split = passes.refined(_in_pieces(passes, cuts, partial(_settled_run, detected=detected, rng=rng), rng))
    return split if split.settled or split.surprise < run.surprise else run


def _in_pieces(
    passes: Passes, ends: list[int], filtered: Callable[[Passes], Run], rng: np.random.Generator
) -> Run:
    """Filter each piece on its own, and carry its answer on to be the next one's prior."""
    runs: list[Run] = []
    prior: Belief | None = passes.prior
    for rows in starmap(slice, pairwise([passes.rows.start, *ends])):
        if runs:
            prior = passes.carried_on(runs[-1], rng) if np.isfinite(runs[-1].surprise) else None
        if prior is None:
            break
        passes = passes.over(rows, prior)
        runs.append(filtered(passes))
    quaternions, states, sigmas, covariances, surprises, settled = zip(*runs, strict=True)
    joined, finished = (np.vstack(quaternions), np.vstack(states), np.vstack(sigmas)), prior is not None
    return Run(*joined, covariances[-1], sum(surprises) if finished else np.inf, finished and all(settled))


def _night_by_night(passes: Passes, detected: Bools, rng: np.random.Generator) -> Run:
    def night(own: Passes) -> Run:
        return without_false_nutation(own, _settled_run(own, detected, rng))

    return _in_pieces(passes, night_ends(passes.track), night, rng)


def _solution(measurements: JointMeasurements, run: Run) -> Solution | None:
    """The last state, and its residuals when taken back over the last third, or the last night if that is less."""
    model, track = measurements.model, measurements.observation.track
    last, last_night = len(track) - 1, [0, *night_ends(track)][-2]
    window = slice(max(last_third(len(track)).start, last_night), len(track))
    found = model.rigid_body(run.quaternions[-1], run.states[-1], last)
    try:
        motion, tail_positions, _ = propagate(found, model.dynamics, part_of(track, window), backwards=True)
    except InputError:
        return None
    geometry = model.geometry
    if "orbit" in model.rows:
        geometry = Geometry(track, np.vstack([geometry.positions[: window.start], tail_positions]))
    samples = measurements.samples(geometry)[window]
    residuals = samples.residuals(samples.brightness(replace(model, body=found.body), motion))
    angle_residuals = measurements.angle_residuals(geometry)[window]
    return Solution(
        sample=last,
        quaternion=found.quaternion,
        rate=found.rate,
        inertia=None if measurements.settings.model == "spin" else found.inertia,
        covariance=run.covariance,
        unknowns=tuple(name for names in model.names.values() for name in names)[6:],
        window=window,
        motion=motion,
        residuals=residuals,
        chi2=float(np.sum(residuals**2) + np.sum(angle_residuals**2)),
        dof=int(samples.informative.sum() + np.count_nonzero(measurements.sigmas[window])),
        extras=extras_of(model, found, run.states[-1], run.covariance),
    )


def _history(model: JointModel, run: Run) -> FilterHistory:
    ratios = ratio_sigmas = None
    if "inertia" in model.rows:
        moments = model.moments_of(run.states)
        ratios = moments[:, 1:] / moments[:, :1]
        ratio_sigmas = ratios * run.sigmas[:, model.rows["inertia"]]
    blocks = {block: (run.states[:, rows], run.sigmas[:, rows]) for block, rows in model.rows.items()}
    del blocks["attitude"]
    attitude = run.quaternions, run.states[:, 3:6], run.sigmas[:, :3], run.sigmas[:, 3:6]
    return FilterHistory(*attitude, ratios, ratio_sigmas, blocks)
