"""Calling a user's function, and turning its answers into those that the scorer takes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.interface import Estimate, Guess, Model, Solution
from lcsim.estimators.own import problem as public
from lcsim.estimators.own.settings import Own
from lcsim.estimators.unknowns.blocks import Attitude
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world import forward
from lcsim.world.dynamics.state import State
from lcsim.world.rotation import canonical
from lcsim.world.sensing.detectors import SMALLEST_NOISE_MAG
from lcsim.world.sensing.observation import Observation, magnitude_of

MOST_SOLUTIONS = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnModel(Model):
    function: Callable[..., Any]


def _copy(array: Floats | None) -> Floats | None:
    return None if array is None else np.array(array)


def problem_of(settings: Own, observation: Observation, model: Model, guess: Guess) -> public.Problem:
    """Its arrays are copies, so that nothing that the function does to them can reach the scorer."""
    lines, seconds = model.geometry, observation.track.seconds
    in_view = lines.flux_factor * (observation.detected | lines.above_horizon)
    is_faint = ~observation.detected & np.isfinite(observation.sigmas) & (in_view > 0)
    limits = observation.values if observation.solar_counts is None else magnitude_of(observation.flux)
    stated = observation.magnitude_sigmas
    return public.Problem(
        seconds.copy(),
        observation.magnitudes,
        np.hypot(np.where(stated == 0, SMALLEST_NOISE_MAG, stated), settings.model_error_mag),
        np.where(is_faint, limits, np.nan),
        np.array(lines.sun),
        np.array(lines.observer),
        lines.range / 1e3,
        observation.track.site_index.copy(),
        observation.exposure,
        public.Guess(
            _copy(guess.quaternion),
            _copy(guess.rate),
            _copy(guess.inertia),
            guess.attitude_sigma,
            guess.rate_sigma,
            guess.inertia_sigma_rel,
        ),
        _copy(model.inertia),
        settings.max_rate_rad_s,
        model.body,
        forward.sample_tables(model.body, lines, in_view, observation.exposure),
    )


def _answers(returned: Any, name: str) -> list[public.Solution]:
    answers = [] if returned is None else list(returned) if isinstance(returned, Iterable) else [returned]
    if not all(isinstance(each, public.Solution) for each in answers):
        raise InputError(
            f"{name} returned a {type(returned).__name__}. Return a lcsim.Solution, a list of them, or None."
        )
    if len(answers) > MOST_SOLUTIONS:
        raise InputError(
            f"{name} returned {len(answers):,} solutions, and the limit is {MOST_SOLUTIONS:,}. Keep the best."
        )
    return answers


def _weights(answers: list[public.Solution]) -> Floats:
    weights = np.array([1.0 if each.weight is None else each.weight for each in answers], float)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise InputError("The solutions' weights should be finite, not negative, and not all zero.")
    return weights / weights.sum()


def _covariance(given: Any) -> Floats:
    if given is None:
        return np.full((6, 6), np.nan)
    matrix = np.asarray(given, float)
    if matrix.ndim != 2 or not 6 <= matrix.shape[0] == matrix.shape[1]:
        raise InputError(
            f"A solution's covariance has the shape {matrix.shape}. Give 6 × 6, for a turn and the rate."
        )
    return matrix[:6, :6].copy()


def _solution(answer: public.Solution, model: Model, count: int) -> Solution:
    quaternion, rate = (
        forward.vectors(answer.quaternion, 4, "quaternion"),
        forward.vectors(answer.rate_rad_s, 3, "rate_rad_s"),
    )
    inertia = model.inertia if answer.inertia is None else forward.inertia_matrices(answer.inertia)
    if quaternion.size != 4 or rate.size != 3 or (inertia is not None and inertia.size != 9):
        raise InputError("A Solution is one motion. For several, return a list of them.")
    state = State(
        canonical(quaternion.ravel()),
        rate.ravel().copy(),
        None if inertia is None else inertia.reshape(3, 3),
        body=model.body,
        gain=float(np.exp(-answer.offset_mag / MAGNITUDES_PER_E_FOLD)),
    )
    fitted = 6 + 2 * (answer.inertia is not None) + bool(answer.offset_mag)
    return Solution(
        0,
        state,
        Unknowns(Attitude()),
        _covariance(answer.covariance),
        slice(0, count),
        fitted,
        inertia is None,
    )


def _called(
    settings: Own, observation: Observation, model: OwnModel, guess: Guess, rng: np.random.Generator
) -> Estimate:
    problem = problem_of(settings, observation, model, guess)
    try:
        returned = model.function(problem, rng, **settings.model_copy(deep=True).options)
        answers = _answers(returned, settings.reference.name)
    except SystemExit as error:  # it would end the worker, or the whole run
        raise RuntimeError(f"the estimator called exit({error.code!r})") from error
    done = Estimate(evaluations=sum(problem._predicted) / len(observation))
    if not answers:
        return replace(done, message="the estimator returned no solution")
    weights = _weights(answers)
    order = np.argsort(-weights, kind="stable")
    solutions = tuple(
        replace(
            _solution(answers[index], model, len(observation)),
            weight=weights[index],
            twin="other" if rank else "best",
        )
        for rank, index in enumerate(order)
    )
    if not all(np.isfinite([*each.state.quaternion, *each.state.rate]).all() for each in solutions):
        return replace(done, diverged=True, message="the estimator returned a motion that is not finite")
    return replace(done, solutions=solutions, converged=bool(answers[order[0]].converged))


def solve(
    settings: Own, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    assert isinstance(model, OwnModel), "its harness loads the function"
    if settings.guess != "search" or guess.quaternion is not None:
        return _called(settings, observation, model, guess, rng)
    from lcsim.estimators.search.solve import guess_from, starting_search  # slow to import

    if not (search := starting_search(settings, observation, model, rng)).solutions:
        return replace(search, rejected=None)
    return _called(settings, observation, model, guess_from(search.solutions[0]), rng).after(search)
