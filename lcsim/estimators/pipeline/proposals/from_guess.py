"""Starts at a guess and scattered about it."""

from collections.abc import Iterator

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.interface import Guess
from lcsim.estimators.pipeline.brightness.given import GivenBody
from lcsim.estimators.pipeline.brightness.known_shape import KnownShape, Round, Starts
from lcsim.estimators.pipeline.brightness.rough import RoughBody
from lcsim.estimators.pipeline.rotation.hypotheses import QUATERNIONS, RATES, hypotheses, speeds_of
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.rigid import SolverOptions
from lcsim.estimators.pipeline.stages.grow import Growth, Pool, SearchedPass
from lcsim.world.rotation import turned, uniform_direction, uniform_quaternion

_RESTARTS = 16
_RESTARTS_WHEN_UNSURE = 256
"""By default, for a guess that leaves something unknown."""
_RESTART_SCATTER = 0.6
"""Of the guess's sigmas: about the size of its error on each axis."""


def until_accepted(
    body: GivenBody, guess: Guess, restarts: int | None, *, grows: bool, two_axis: bool
) -> bool:
    """For each form of inertia, simplest first, until a new best fit passes the z-score test."""
    fitter = body.fitter
    if two_axis:
        if fitter.symmetries.axis is None:
            raise InputError(
                "estimator.two_axis needs a body of revolution, with its inertia if that is known. Remove it."
            )
        fitter.solver.held_axis = fitter.symmetries.axis
    for rotation in map(fitter.rotation, fitter.forms):
        for states in _groups(body, guess, rotation, restarts):
            earlier = body.best
            if grows:
                speed = _mean_speed(states)
                first_s = max(4 / speed, _seconds_in_step(guess, rotation, speed))
                body.finish(body.grow(_on_first_pass(body, states, rotation, first_s, 2 * len(rotation))))
            else:
                options = SolverOptions(iterations=200, damping=1e-3)
                states, costs = fitter.solver.descend(states, fitter.whole, rotation, options)
                whole = SearchedPass(fitter.curve, slice(0, len(fitter.curve)), fitter.samples, 0)
                body.polish(Pool(states, costs, rotation, whole).only(np.argsort(costs)[:1]))
            if (best := body.best) and best is not earlier and best.passes_z_test():
                return True
    return False


def all_at_once(body: RoughBody, guess: Guess, restarts: int | None) -> bool:
    """With a free body no test can say when to stop, so every restart is run. It needs a longer first stretch too."""
    fitter, rotation = body.fitter, body.fitter.rotation(body.fitter.forms[0])
    motions = np.vstack(list(_groups(body, guess, rotation, restarts)))
    states = fitter.with_any_angles(np.tile(motions, (8 if fitter.solver.hinges else 1, 1)), body.rng)
    first_s, fewest = 10 / _mean_speed(motions), body.tuning.rough.fewest_samples
    body.finish(body.grow(_on_first_pass(body, states, rotation, first_s, fewest)))
    return True


def _mean_speed(states: Floats) -> float:
    return max(float(speeds_of(states).mean()), 1e-9)


def _is_whole(guess: Guess, rotation: Rotation) -> bool:
    """Whether it says how the body moves."""
    return guess.rate is not None and (guess.inertia is not None or not len(rotation.basis))


def _seconds_in_step(guess: Guess, rotation: Rotation, speed: float) -> float:
    """How long the guess stays within 0.2 rad of the truth."""
    drift = guess.rate_sigma + len(rotation.basis) * guess.inertia_sigma_rel * speed / 4
    return 0.2 / drift if _is_whole(guess, rotation) else 0.0


def _on_first_pass(
    body: KnownShape, states: Floats, rotation: Rotation, first_s: float, fewest: int
) -> Starts:
    curve = body.fitter.binned(0.25 * body.fitter.model.body.lobe_width / _mean_speed(states))
    rows = curve.passes(body.fitter.pass_gap)[0]
    on = SearchedPass(curve, rows, body.samples_of(curve[rows]), 0)
    growth = Growth(
        first_samples=max(int(np.searchsorted(curve.seconds, on.epoch + first_s)), fewest),
        factor=1.6,
        survivors=0.5,
    )
    return Starts([Round(rotation.moved(states, 0, on.epoch), rotation, on, growth)], 1, rotation, on)


def _groups(body: KnownShape, guess: Guess, rotation: Rotation, restarts: int | None) -> Iterator[Floats]:
    """The guess itself, and then restarts in ever larger groups."""
    if restarts is None:
        restarts = (
            _RESTARTS
            if guess.quaternion is not None and _is_whole(guess, rotation)
            else _RESTARTS_WHEN_UNSURE
        )
    yield _scattered(body, guess, rotation, 1, 0.0)
    so_far = [count for count in (0, 16, 64, 256, 1024, 4096, 16384) if count < restarts]
    for count in np.diff([*so_far, restarts]):
        yield _scattered(body, guess, rotation, int(count), _RESTART_SCATTER)


def _scattered(body: KnownShape, guess: Guess, rotation: Rotation, count: int, scatter: float) -> Floats:
    """About the guess by its sigmas, and random in whatever it leaves unknown."""
    rng = body.rng
    uniform, normal = rng.random((count, 6)), scatter * rng.standard_normal((3, count, 3))
    inertias = rotation.random_inertias(rng, count)
    if rotation.form == "full":
        inertias[1::2] = rotation.random_inertias(rng, count // 2, aligned=False)
    if guess.inertia is not None:
        factors = np.exp(guess.inertia_sigma_rel * normal[2] / 2)
        inertias = guess.inertia * factors[:, :, None] * factors[:, None, :]
    rates = uniform_direction(uniform[:, 3:5]) * uniform[:, 5:] * body.fitter.bound
    states = hypotheses(uniform_quaternion(uniform[:, :3]), rates, inertias)
    if guess.quaternion is not None:
        states[:, QUATERNIONS] = turned(guess.quaternion, guess.attitude_sigma * normal[0])
    if guess.rate is not None:
        states[:, RATES] = guess.rate + guess.rate_sigma * normal[1]
    return rotation.project(states, body.fitter.model.inertia)
