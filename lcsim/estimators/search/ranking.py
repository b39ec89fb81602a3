"""From fitted candidates to the distinct solutions, weighted and named."""

from dataclasses import replace

import numpy as np

from lcsim.estimators.batch.fitter import Candidate, Fitter
from lcsim.estimators.batch.look_alikes import distinct, twin_kind
from lcsim.estimators.interface import Solution
from lcsim.estimators.residuals import Residuals

PLAUSIBLE_CHI2 = 25.0
"""A solution further than this behind the best has under a 100,000th of its weight."""
MOST_SOLUTIONS = 32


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
    twins = [twin_kind(plausible[i].residuals, best, fitter) if i else "best" for i in kept]
    named = [
        replace(solutions[i], weight=float(weight), twin=twin)
        for i, weight, twin in zip(kept, weights / weights.sum(), twins, strict=True)
    ]
    return named, solutions[0], best
