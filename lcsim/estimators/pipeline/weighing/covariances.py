"""Giving a solution's covariance the errors that the calibration foretells, while it keeps its correlations."""

from dataclasses import replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95
from lcsim.estimators.interface import Solution
from lcsim.estimators.momentum import spin_slopes
from lcsim.world.rotation import cross_matrix

_CHI2_OF_THREE_AT_95 = 7.815


def with_marginal(covariance: Floats, slopes: Floats, wanted: Floats) -> Floats:
    """The covariance in which `slopes` times the unknowns have the `wanted` one, and the rest follow them as before."""
    present = slopes @ covariance @ slopes.T
    units = np.abs(present.diagonal() + 1e-300) ** -0.5
    gain = (
        covariance @ slopes.T * units @ np.linalg.pinv(present * np.outer(units, units), rtol=1e-12) * units
    )
    return covariance + gain @ (wanted - present) @ gain.T


def with_errors(
    solution: Solution,
    body_axis: Floats | None,
    radius: float,
    speed_sigma_rel: float,
    attitude_radius: float,
    precession_sigmas: Floats | None = None,
) -> Solution:
    """With those 95% radii of its momentum and of its attitude about that, and those sigmas.

    The roll about the `body_axis` of a body of revolution cannot be seen, and is not added to.
    """
    rate, size = solution.state.rate, len(solution.covariance)
    if not rate.any():
        return solution
    inertia = np.eye(3) if solution.inertia is None else solution.inertia
    # The body turns, while its momentum stays where it is in space.
    turns = np.zeros((size, 3))
    turns[:6] = np.vstack([np.eye(3), np.linalg.solve(inertia, cross_matrix(inertia @ rate))])
    turns = turns @ (np.eye(3) - (0 if body_axis is None else np.outer(body_axis, body_axis)))
    covariance = solution.covariance + attitude_radius**2 / _CHI2_OF_THREE_AT_95 * turns @ turns.T
    slopes, variances = (
        spin_slopes(solution, body_axis),
        [*[radius**2 / CHI2_OF_TWO_AT_95] * 2, speed_sigma_rel**2],
    )
    if precession_sigmas is not None:
        slopes = np.vstack([slopes, np.eye(size)[solution.unknowns.rows["precession"]]])
        variances += list(precession_sigmas**2)
    return replace(solution, covariance=with_marginal(covariance, slopes, np.diag(variances)), is_broad=True)
