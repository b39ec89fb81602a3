"""What a whole motion, with its covariance, says of the spin axis and the period."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95
from lcsim.estimators.interface import Solution
from lcsim.estimators.unknowns.blocks import NUDGE
from lcsim.trials.grading.grades import Answer
from lcsim.trials.scoring import Score
from lcsim.world.rotation import cross_matrix, matrix_of

_INERTIA_KINDS = ("inertia", "principal_axes")
_SIGMAS_AT_95 = 1.96


def _momentum_slopes(solution: Solution, inertia: Floats) -> Floats:
    """(3, unknowns): how the angular momentum depends on each, in the body's frame as it is now."""
    state, unknowns = solution.state, solution.unknowns
    slopes = np.zeros((3, len(solution.covariance)))
    slopes[:, :3], slopes[:, 3:6] = -cross_matrix(inertia @ state.rate), inertia
    for kind in unknowns.rows.keys() & _INERTIA_KINDS if solution.inertia is not None else ():
        block = unknowns.blocks[kind]
        for column, step in enumerate(NUDGE * np.eye(len(block.names)), unknowns.rows[kind].start):
            change = block.apply(state, step).inertia - block.apply(state, -step).inertia
            slopes[:, column] = change @ state.rate / (2 * NUDGE)
    return slopes


def answer_of(scored: Score) -> Answer:
    """Its radius is the longer half-axis of the momentum's 95% ellipse. A body at rest has no axis at all."""
    solution, rate = scored.solution, scored.solution.state.rate
    inertia = np.eye(3) if solution.inertia is None else solution.inertia
    momentum, speed = inertia @ rate, float(np.linalg.norm(rate))
    if not speed:
        return Answer(solution.weight, np.zeros(3), np.pi, 0.0, np.nan, np.pi / 2, np.inf)
    size = np.linalg.norm(momentum)
    along, radius = momentum / size, np.nan
    slopes = (np.eye(3) - np.outer(along, along)) @ _momentum_slopes(solution, inertia) / size
    if np.isfinite(spread := slopes @ solution.covariance @ slopes.T).all():
        radius = min(float(np.sqrt(CHI2_OF_TWO_AT_95 * abs(np.linalg.eigvalsh(spread)[-1]))), np.pi)
    seen = scored.seen_rate
    margin = _SIGMAS_AT_95 * np.sqrt(abs(seen @ solution.covariance[3:6, 3:6] @ seen)) / (seen @ seen)
    return Answer(
        solution.weight,
        matrix_of(solution.state.quaternion) @ along,
        radius,
        float(np.linalg.norm(seen)),
        float(margin),
        scored.momentum_error,
        scored.period_error_rel,
    )
