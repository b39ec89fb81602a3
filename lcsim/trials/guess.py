"""What an estimator is told. Only here, and through its harness, does anything of the truth pass to one."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Guess, Model
from lcsim.estimators.settings import Estimator, GuessTable
from lcsim.scenario.appearance import Appearance
from lcsim.scenario.bodies import build_body, inertia_matrix, misjudged
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files
from lcsim.trials.harness import Sources, harness_of
from lcsim.trials.plan import Plan
from lcsim.world import rotation
from lcsim.world.body.alignment import alignment
from lcsim.world.body.body import Body
from lcsim.world.dynamics.coupled import CoupledState
from lcsim.world.dynamics.precession import Surroundings
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.truth import Truth

_LEAST_ATTITUDE_SIGMA, _LEAST_SIGMA_REL = np.radians(0.05), 5e-4
_STATED_ATTITUDE_SIGMA_DEG, _STATED_RATE_SIGMA_REL, _STATED_INERTIA_SIGMA_REL = 5.0, 0.02, 0.05
"""How far a guess that is given outright is trusted, unless it says."""


def surroundings_of(sources: Sources, geometry: Geometry) -> Surroundings | None:
    """Those of a trial's known orbit, if its scenario has their torques."""
    table, epoch = sources.scenario.dynamics, geometry.track.epoch
    if sources.truth is None:
        return None
    if (
        table is None
        or not table.feels_the_earth
        or not isinstance(start := sources.truth.start, CoupledState)
    ):
        return None
    return Surroundings(epoch, start.point_mass_states, table.gravity_gradient)


def told_body(plan: Plan, estimator: Estimator, files: Files, streams: Streams) -> Body:
    """The body as the estimator is told it, errors included. No code of a user's is loaded."""
    body = build_body(plan.scenario.object, files, estimator)
    return misjudged(body, estimator.body_error_rel, streams) if estimator.body_error_rel else body


def build_model(
    plan: Plan, estimator: Estimator, geometry: Geometry, inertia: Floats, sources: Sources
) -> Model:
    body = told_body(plan, estimator, sources.files, sources.streams)
    known_inertia, surroundings = (
        inertia if estimator.knows_inertia else None,
        surroundings_of(sources, geometry),
    )
    usual = Model(body, geometry, known_inertia, plan.scoring.noise_allowance, surroundings=surroundings)
    return harness_of(estimator).model(usual, sources)


def axes_turn(plan: Plan, files: Files) -> Floats | None:
    """The matrix that takes the axes of the estimator's shape to those of the object's, if they differ."""
    table, estimator = plan.scenario.object, plan.estimator
    if estimator is None or estimator.shape is None or not estimator.needs_body:
        return None
    return alignment(*(build_body(table, files, each).shape for each in (estimator, Appearance())))


def build_guess(estimator: Estimator, truth: Truth | None, streams: Streams) -> Guess:
    if truth is None and isinstance(estimator.guess, GuessTable) and not estimator.takes_errors_as_sigmas:
        _refuse_errors_from_truth(estimator.guess)
    return harness_of(estimator).guess(_usual_guess(estimator, truth, streams), truth)


def _usual_guess(estimator: Estimator, truth: Truth | None, streams: Streams) -> Guess:
    """An error has exactly the stated size. Its direction is random, and the same for every estimator."""
    table = estimator.guess
    if not isinstance(table, GuessTable):
        return Guess()
    quaternion = rotation.canonical(np.array(table.quaternion)) if table.quaternion else None
    rate = np.array(table.rate_rad_s) if table.rate_rad_s else None
    inertia = inertia_matrix(table.inertia) if table.inertia else None
    if truth is not None:
        turn, push, stretch = rotation.uniform_direction(streams.uniform("guess", 6).reshape(3, 2))
        if table.attitude_error_deg is not None:
            quaternion = rotation.turned(
                truth.trajectory.quaternions[0], np.radians(table.attitude_error_deg) * turn
            )
        if table.rate_error_rad_s is not None:
            rate = truth.trajectory.rates[0] + table.rate_error_rad_s * push
        if table.rate_error_rel is not None:
            rate = (
                truth.trajectory.rates[0]
                + table.rate_error_rel * np.linalg.norm(truth.trajectory.rates[0]) * push
            )
        if table.inertia_error_rel is not None:
            factors = np.sqrt(
                1 + table.inertia_error_rel * np.append(0, stretch[:2] / np.linalg.norm(stretch[:2]))
            )
            inertia = truth.inertia * np.outer(factors, factors)
    speed = max(0.0 if rate is None else float(np.linalg.norm(rate)), 1e-4)
    attitude_sigma = _first(table.attitude_sigma_deg, table.attitude_error_deg, _STATED_ATTITUDE_SIGMA_DEG)
    relative = _first(table.rate_error_rel, _STATED_RATE_SIGMA_REL)
    rate_sigma = _first(table.rate_sigma_rad_s, table.rate_error_rad_s, speed * relative)
    inertia_sigma = _first(table.inertia_sigma_rel, table.inertia_error_rel, _STATED_INERTIA_SIGMA_REL)
    attitude_sigma = max(np.radians(attitude_sigma), _LEAST_ATTITUDE_SIGMA)
    rate_sigma, inertia_sigma = (
        max(rate_sigma, _LEAST_SIGMA_REL * speed),
        max(inertia_sigma, _LEAST_SIGMA_REL),
    )
    return Guess(quaternion, rate, inertia, attitude_sigma, rate_sigma, inertia_sigma)


def _first(*choices: float | None) -> float:
    return next(choice for choice in choices if choice is not None)


def _refuse_errors_from_truth(table: GuessTable) -> None:
    for key in sorted(table.model_fields_set):
        if "_error_" in key:
            raise KeyedError(
                f"estimator.guess.{key}",
                "is measured from the truth, which real data do not have. Give quaternion and rate_rad_s, "
                'or use kind = "search", which needs no guess.',
            )
