"""What a whole motion, with its covariance, says of the spin axis and the period."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95
from lcsim.estimators.confidence import SIGMAS_AT_95
from lcsim.estimators.momentum import seen_rate, spin_slopes
from lcsim.trials.grading.grades import Answer
from lcsim.trials.scoring import Score
from lcsim.world.rotation import matrix_of


def answer_of(scored: Score) -> Answer:
    """Its radius is the longer half-axis of the momentum's 95% ellipse. A body at rest has no axis at all."""
    solution, rate = scored.solution, scored.solution.state.rate
    if not rate.any():
        return Answer(solution.weight, np.zeros(3), np.pi, 0.0, np.nan, np.pi / 2, np.inf)
    momentum: Floats = rate if solution.inertia is None else solution.inertia @ rate
    slopes, radius = spin_slopes(solution, scored.body_axis), np.nan
    if np.isfinite(spread := slopes @ solution.covariance @ slopes.T).all():
        radius = min(float(np.sqrt(CHI2_OF_TWO_AT_95 * abs(np.linalg.eigvalsh(spread[:2, :2])[-1]))), np.pi)
    return Answer(
        solution.weight,
        matrix_of(solution.state.quaternion) @ momentum / np.linalg.norm(momentum),
        radius,
        float(np.linalg.norm(seen_rate(solution, scored.body_axis))),
        float(SIGMAS_AT_95 * np.sqrt(abs(spread[2, 2]))),
        scored.momentum_error,
        scored.period_error_rel,
    )
