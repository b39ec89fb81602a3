"""Following up the rivals that an estimator's starting search found, since the estimator itself returns one motion."""

from dataclasses import replace

import numpy as np

from lcsim.estimators.ambiguity import indistinguishable
from lcsim.estimators.interface import Estimate, Model, Solution
from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.stages.twins import distinct
from lcsim.estimators.pipeline.weighing.verdict import LEAST_RIVAL_WEIGHT
from lcsim.estimators.registry import solve
from lcsim.estimators.residuals import Residuals, judged, samples_for
from lcsim.estimators.search.solve import guess_from
from lcsim.estimators.settings import Estimator
from lcsim.world.sensing.observation import Observation


def judged_with_rivals(
    estimate: Estimate, settings: Estimator, observation: Observation, model: Model, rng: np.random.Generator
) -> tuple[Estimate, dict[Solution, Residuals]]:
    """As `judged`, after running the estimator from each rival too. The weights are the search's.

    A filter that diverges from a rival has not refuted it. So any that the search fitted to every sample is kept.
    """
    search = estimate.search
    if search is not None and settings.refined:  # each of its rivals has had the same local fit
        estimate, search = search, None
    estimate, residuals = judged(estimate, settings, observation, model)
    if search is None:
        return estimate, residuals
    fitting, lost = [], []
    for rank, start in enumerate(search.solutions):
        if rank and start.weight < LEAST_RIVAL_WEIGHT:
            continue
        own, left = estimate, residuals
        if rank:
            own = solve(settings, observation, replace(model, body=start.state.body), guess_from(start), rng)
            own, left = judged(own, settings, observation, model)
        if own.solutions and left[own.solutions[0]].are_noise(model.noise_allowance):
            fitting.append((start, own.solutions[0], left[own.solutions[0]], own.converged))
        elif start.window.stop == len(observation):
            samples = samples_for(settings, observation, model.geometry)
            found = Residuals.of(start.state, samples, fitted=start.fitted, robust=settings.is_robust)
            lost.append((start, start, found, search.converged))
    if not fitting:
        return estimate, residuals
    starts, solutions, lefts, converged = zip(*fitting, *lost, strict=True)
    quaternions = np.array([left.trajectory.quaternions[-1] for left in lefts])
    rates = np.array([left.trajectory.rates[-1] for left in lefts])
    kept = distinct(hypotheses(quaternions, rates, np.eye(3)), indistinguishable(settings, model))
    total = sum(starts[index].weight for index in kept)
    twins = [start.twin if starts[0].twin == "best" else "other" for start in starts]
    named = {
        replace(solutions[i], weight=starts[i].weight / total, twin=twins[i] if i else "best"): lefts[i]
        for i in kept
    }
    return replace(estimate, solutions=tuple(named), converged=converged[0], diverged=False), named
