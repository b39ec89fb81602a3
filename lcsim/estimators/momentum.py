"""What a whole motion, with its covariance, says of its angular momentum and of the periods that can be seen."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.forecast import BRAKING, INERTIA_RATIO, SpinBelief, east_and_north
from lcsim.estimators.interface import Solution
from lcsim.estimators.spin_prior import SpinPrior
from lcsim.estimators.unknowns.blocks import NUDGE
from lcsim.world.dynamics.closed_form import ClosedForm
from lcsim.world.dynamics.linked import LinkedState, mean_spin
from lcsim.world.dynamics.state import State
from lcsim.world.rotation import cross_matrix, matrix_of
from lcsim.world.shape.mass import is_spherical
from lcsim.world.sphere import unit

_NUDGE_SIGMAS = 1e-3
ONLY_ROLLS_BELOW = 0.01
"""The share of the momentum that lies across a body of revolution."""
_INERTIA_KINDS = ("inertia", "principal_axes")
_MOTION_KINDS = ("attitude", *_INERTIA_KINDS, "precession")


class Cycle(NamedTuple):
    """Means over one cycle of a free tumble."""

    speed: float
    """At which the body goes round its momentum. That of a body of revolution leaves out its roll."""
    period: float
    """Of the body rate; zero if that is steady."""
    inertia_ratio: float
    """The k that gives the gravity gradient's swing, at that speed."""


def cycle_of(state: State, body_axis: Floats | None) -> Cycle:
    inertia = np.eye(3) if state.inertia is None else state.inertia
    motion = ClosedForm(state.quaternion, state.rate, state.inertia)
    period = motion.period if np.isfinite(motion.period) else 0.0
    rates = motion.at(period * np.arange(32) / 32)[1]
    along, speed = unit(rates @ inertia), float(np.linalg.norm(mean_spin(state)))
    if body_axis is not None:
        across = along - np.outer(along @ body_axis, body_axis)
        if (squares := np.sum(across**2, axis=1)).min() > ONLY_ROLLS_BELOW**2:
            speed = float(np.mean(np.sum(rates * across, axis=1) / squares))
    excess = (3 * np.mean(np.sum(along @ inertia * along, axis=1)) - np.trace(inertia)) / 2
    return Cycle(speed, period, float(excess * speed / np.linalg.norm(inertia @ state.rate)))


def seen_rate(solution: Solution, body_axis: Floats | None) -> Floats:
    """The body rate whose size a curve shows. That leaves out the roll of a body of revolution that tumbles."""
    rate = solution.state.rate
    if body_axis is None or solution.inertia is None:
        return rate
    return across if (across := rate - rate @ body_axis * body_axis).any() else rate


def spin_slopes(solution: Solution, body_axis: Floats | None) -> Floats:
    """(3, unknowns): of two tilts of the whole angular momentum, and of the relative size of the `seen_rate`."""
    state, unknowns = solution.state, solution.unknowns
    inertia = np.eye(3) if solution.inertia is None else solution.inertia
    momentum, seen = inertia @ state.rate + 1e-100, seen_rate(solution, body_axis)
    slopes, by_speed = np.zeros((3, len(solution.covariance))), np.zeros(len(solution.covariance))
    slopes[:, :3], slopes[:, 3:6], by_speed[3:6] = -cross_matrix(momentum), inertia, seen / (seen @ seen or 1)
    for kind in unknowns.rows.keys() & _INERTIA_KINDS if solution.inertia is not None else ():
        block = unknowns.blocks[kind]
        for column, step in enumerate(NUDGE * np.eye(len(block.names)), unknowns.rows[kind].start):
            change = block.apply(state, step).inertia - block.apply(state, -step).inertia
            slopes[:, column] = change @ state.rate / (2 * NUDGE)
    size = np.linalg.norm(momentum)
    return np.vstack([east_and_north(momentum / size) @ slopes / size, by_speed])


def _spread(solution: Solution, measure: Callable[[State], Floats]) -> Floats:
    """The covariance of whatever is measured of the solution's motion, by central differences."""
    state = replace(solution.state, inertia=solution.inertia)
    covariance = np.nan_to_num(solution.covariance)
    slopes = np.zeros((len(measure(state)), len(covariance)))
    for kind, rows in solution.unknowns.rows.items():
        if kind in _MOTION_KINDS and (solution.inertia is not None or kind in ("attitude", "precession")):
            nudges, block = (
                _NUDGE_SIGMAS * np.sqrt(np.abs(covariance.diagonal()[rows])),
                solution.unknowns.blocks[kind],
            )
            for column, step in enumerate(np.diag(nudges), rows.start):
                if step.any():
                    change = measure(block.apply(state, step)) - measure(block.apply(state, -step))
                    slopes[:, column] = change / (2 * step.max())
    return slopes @ covariance @ slopes.T


def seen_momentum(solution: Solution, body_axis: Floats | None) -> tuple[Floats, Floats]:
    """Its direction, less any roll of a body of revolution, and the covariance of that unit vector."""

    def direction(state: State) -> Floats:
        momentum = unit(state.rate if state.inertia is None else state.inertia @ state.rate)
        across = momentum if body_axis is None else momentum - momentum @ body_axis * body_axis
        return matrix_of(state.quaternion) @ unit(
            across if np.linalg.norm(across) > ONLY_ROLLS_BELOW else momentum
        )

    return direction(replace(solution.state, inertia=solution.inertia)), _spread(solution, direction)


def belief_of(solution: Solution, body_axis: Floats | None, stated_ratio: float | None = None) -> SpinBelief:
    """For a body that turns. A motion that was fitted free of torque takes what it cannot show from the prior."""
    state = replace(solution.state, inertia=solution.inertia)
    across = east_and_north(axis := unit(mean_spin(state)))

    def measure(state: State) -> Floats:
        cycle, spin = cycle_of(state, body_axis), mean_spin(state)
        changes = cycle.inertia_ratio, 0.0
        if isinstance(state, LinkedState):
            changes = state.inertia_ratio * cycle.speed / float(np.linalg.norm(spin)), state.braking
        return np.array([*across @ unit(spin), cycle.speed, *changes])

    (_, _, speed, inertia_ratio, braking), covariance = measure(state), _spread(solution, measure)
    if isinstance(state, LinkedState):
        return SpinBelief(state.anchors[0], axis, speed, inertia_ratio, braking, covariance)
    prior = SpinPrior.of(body_axis is not None, stated_ratio)
    covariance[BRAKING, BRAKING] = prior.braking_sigma**2
    belief = SpinBelief(state.seconds, axis, speed, inertia_ratio, braking, covariance)
    if (
        state.inertia is None
        or is_spherical(state.inertia)
        or belief.sigmas[INERTIA_RATIO] > prior.inertia_ratio_sigma
    ):
        belief = belief.with_ratio_of(prior)
    return belief.with_radius(np.pi) if np.isnan(solution.covariance).all() else belief
