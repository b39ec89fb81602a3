"""`search`: the pipeline, from random starts."""

from dataclasses import replace
from functools import partial

import numpy as np

from lcsim.estimators.interface import Estimate, Guess, Model, Solution
from lcsim.estimators.pipeline.across_arcs import AcrossArcs, is_linked_by_arcs
from lcsim.estimators.pipeline.inversion import Inversion
from lcsim.estimators.pipeline.inversion import refit as refit
from lcsim.estimators.pipeline.proposals.by_pace import by_pace
from lcsim.estimators.pipeline.proposals.by_speed import by_speed
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.settings import BatchEstimator
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.search.settings import Search
from lcsim.estimators.settings import DEFAULT_MAX_RATE, Estimator
from lcsim.world.sensing.observation import Observation


def solve(
    settings: Search,
    observation: Observation,
    model: Model,
    guess: Guess,
    rng: np.random.Generator,
    *,
    rotation: type[Rotation] = Rotation,
    tuning: Tuning = Tuning(),
) -> Estimate:
    """Every solution that fits. The guess is not looked at."""
    inversion = Inversion(settings, observation, model, Guess(), rng, rotation, tuning)
    if not is_linked_by_arcs(settings, observation, model):
        return _free_of_torque(inversion)
    # These are slow to import, and most searches have no use for them.
    from lcsim.estimators.pipeline.proposals.periods import Limits
    from lcsim.estimators.spin_axis.solve import spin_of

    may_spin = settings.model != "tumble"
    limits = Limits(2 * np.pi / (settings.max_rate_rad_s or DEFAULT_MAX_RATE))
    finding = spin_of(observation, model, limits, tuning) if may_spin else None
    return AcrossArcs(inversion, _free_of_torque).estimate(finding)


def _free_of_torque(inversion: Inversion) -> Estimate:
    settings = inversion.settings
    assert isinstance(settings, Search)
    if settings.refine:
        return inversion.of_rough_body(
            partial(by_speed, period=settings.period_s, most_starts=settings.max_starts)
        )
    return inversion.of_given_body(
        partial(by_pace, period=settings.period_s, most_starts=settings.max_starts)
    )


def starting_search(
    settings: Estimator,
    observation: Observation,
    model: Model,
    rng: np.random.Generator,
    *,
    rotation: type[Rotation] = Rotation,
    tuning: Tuning = Tuning(),
) -> Estimate:
    """A search with another estimator's settings, to supply its guess. A filter needs one unbroken motion."""
    model = model if isinstance(settings, BatchEstimator) else replace(model, surroundings=None)
    shared = settings.model_fields_set & set(Search.model_fields) | {"model", "inertia"}
    search = Search.model_construct(**{key: value for key, value in settings if key in shared})
    return solve(search, observation, model, Guess(), rng, rotation=rotation, tuning=tuning)


def guess_from(found: Solution) -> Guess:
    """The estimator will use the same data again, so the search's own sigmas are widened tenfold.

    They stay within what a local fit can cross: 0.1 rad, 2% of the rate and 5% of the inertia.
    """
    state, sigmas = found.state, 10 * np.sqrt(found.covariance.diagonal())
    attitude = min(sigmas[:3].max(), 0.1)
    rate = min(sigmas[3:6].max(), 0.02 * float(np.linalg.norm(state.rate)))
    inertia = min(sigmas[found.unknowns.rows.get("inertia", slice(0))].max(initial=1e-4), 0.05)
    return Guess(state.quaternion, state.rate, state.inertia, attitude, rate, inertia)
