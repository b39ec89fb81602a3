"""From fitted candidates to the distinct solutions, weighted and named."""

from dataclasses import replace

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.estimators.batch.fitter import Candidate, Fitter
from lcsim.estimators.batch.hypotheses import QUATERNIONS, RATES, relabelled
from lcsim.estimators.interface import Solution
from lcsim.estimators.residuals import Residuals
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.body.twins import History, families, nearest_twin
from lcsim.world.rotation import matrix_of

SAME_ATTITUDE, SAME_RATE_REL = np.radians(3), 0.06
TWIN_ATTITUDE = np.radians(15)
"""A fitted twin drifts from the exact one as the line of sight moves."""
PLAUSIBLE_CHI2 = 25.0
"""A solution further than this behind the best has under a 100,000th of its weight."""
MOST_SOLUTIONS = 32


def distinct(states: Floats, symmetries: Symmetries, known: int = 0) -> Ints:
    """The states that repeat no earlier one, even through a symmetry of the body, leaving out the first `known`."""
    attitudes = matrix_of(states[:, QUATERNIONS])
    rates = np.einsum("nij,nj->ni", attitudes, states[:, RATES])
    rotations = symmetries.operations[symmetries.is_rotation]
    speeds = np.linalg.norm(rates, axis=1)
    if symmetries.axis is None:
        cosines = (
            np.einsum("aij,sjk,bik->abs", attitudes, rotations, attitudes, optimize=True).max(axis=2) - 1
        ) / 2
    else:
        axes = attitudes @ symmetries.axis
        rates -= axes * np.sum(axes * rates, axis=1, keepdims=True)
        reversible = (rotations @ symmetries.axis @ symmetries.axis < 0).any()
        cosines = np.abs(axes @ axes.T) if reversible else axes @ axes.T
    same = (cosines > np.cos(SAME_ATTITUDE)) & (
        np.linalg.norm(rates[:, None] - rates, axis=2) <= SAME_RATE_REL * speeds
    )
    fresh = np.flatnonzero(~np.tril(same, -1).any(axis=1))
    return fresh[fresh >= known] - known


def with_twins(states: Floats, symmetries: Symmetries, bisector_frame: Floats) -> Floats:
    """The states, their flips and their mirror images. One symmetry of the body stands for all of its hand."""
    kinds = families(symmetries, bisector_frame)
    return np.vstack(
        [relabelled(states, operations[0], world) for kind, world, operations in kinds if kind != "symmetry"]
    )


def _twin_kind(solution: Residuals, best: Residuals, fitter: Fitter) -> str:
    rows = np.linspace(0, len(fitter.samples) - 1, 16).astype(int)
    own, first = (History.of(s.trajectory, rows) for s in (solution, best))
    match = nearest_twin(
        own, first, fitter.symmetries, fitter.model.geometry.bisector_frame(len(fitter.samples) // 2)
    )
    is_twin = match.twin.kind in ("flip", "mirror") and match.attitude_error < TWIN_ATTITUDE
    return match.twin.kind if is_twin else "other"


def ranked(fitter: Fitter, candidates: list[Candidate]) -> tuple[list[Solution], Solution, Residuals]:
    """The distinct solutions that fit, best first, and the closest candidate with its residuals.

    A weight is Laplace's approximation to the probability of that minimum, for flat priors.
    """
    leader = min(candidates, key=lambda each: each.penalised)
    factor, allowance = leader.residuals.misfit_factor, fitter.model.noise_allowance
    fits = leader.residuals.are_noise(allowance)
    reach = leader.cost + PLAUSIBLE_CHI2 * factor
    rivals = [
        each for each in candidates if each.unknowns.form == leader.unknowns.form and not each.cost > reach
    ]
    rivals.sort(key=lambda each: each.cost)
    fresh = distinct(np.array([each.state for each in rivals]), fitter.symmetries)[
        : MOST_SOLUTIONS if fits else 1
    ]
    plausible = sorted((rivals[index].settled() for index in fresh), key=lambda each: each.cost)
    best, behind = plausible[0].residuals, [(each.cost - plausible[0].cost) / factor for each in plausible]
    solutions = fitter.solutions(plausible, factor)
    kept = [i for i, each in enumerate(plausible) if fits and each.residuals.are_noise(allowance)]
    evidence = np.array([np.linalg.slogdet(solutions[i].covariance)[1] - behind[i] for i in kept]) / 2
    weights = np.exp(evidence - evidence.max(initial=-np.inf))
    twins = [_twin_kind(plausible[i].residuals, best, fitter) if i else "best" for i in kept]
    named = [
        replace(solutions[i], weight=float(weight), twin=twin)
        for i, weight, twin in zip(kept, weights / weights.sum(), twins, strict=True)
    ]
    return named, solutions[0], best
