"""`least-squares`: the pipeline, from a guess."""

from dataclasses import replace
from functools import partial

import numpy as np

from lcsim.estimators.interface import Estimate, Guess, Model
from lcsim.estimators.least_squares.settings import LeastSquares
from lcsim.estimators.pipeline.across_arcs import AcrossArcs, is_linked_by_arcs
from lcsim.estimators.pipeline.inversion import Inversion
from lcsim.estimators.pipeline.inversion import refit as refit
from lcsim.estimators.pipeline.proposals.from_guess import all_at_once, until_accepted
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.search.solve import guess_from, starting_search
from lcsim.world.body.body import Body
from lcsim.world.dynamics.linked import LinkedState
from lcsim.world.sensing.observation import Observation


def solve(
    settings: LeastSquares,
    observation: Observation,
    model: Model,
    guess: Guess,
    rng: np.random.Generator,
    *,
    rotation: type[Rotation] = Rotation,
    tuning: Tuning = Tuning(),
) -> Estimate:
    """The one best solution. For the body as given, that is returned even if it fails the test, as not converged."""
    search = None
    if settings.guess == "search" and guess.quaternion is None:
        search = starting_search(settings, observation, model, rng, rotation=rotation, tuning=tuning)
        if not search.solutions:
            return search
        if settings.refine or isinstance(
            search.solutions[0].state, LinkedState
        ):  # which ends in the same local fit
            return replace(search, solutions=(replace(search.solutions[0], weight=1.0),), search=search)
        guess = guess_from(search.solutions[0])
    inversion = Inversion(settings, observation, model, guess, rng, rotation, tuning)
    if search:  # it has found the motion to be free of torque
        return _free_of_torque(inversion, search.solutions[0].state.body).after(search)
    if is_linked_by_arcs(settings, observation, model):
        estimate = AcrossArcs(inversion, _free_of_torque).estimate(None)
        return replace(
            estimate, solutions=tuple(replace(each, weight=1.0) for each in estimate.solutions[:1])
        )
    return _free_of_torque(inversion)


def _free_of_torque(inversion: Inversion, fitted: Body | None = None) -> Estimate:
    settings = inversion.settings
    assert isinstance(settings, LeastSquares)
    if settings.refine:
        return inversion.of_rough_body(
            partial(all_at_once, guess=inversion.guess, restarts=settings.restarts)
        )
    propose = partial(
        until_accepted,
        guess=inversion.guess,
        restarts=settings.restarts,
        grows=settings.growing_window,
        two_axis=settings.two_axis,
    )
    return inversion.of_given_body(propose, fitted)
