"""The pipeline for a known shape, with the brightness model that the settings choose."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lcsim.estimators.interface import Estimate, Guess, Model, Solution
from lcsim.estimators.pipeline.brightness.given import GivenBody
from lcsim.estimators.pipeline.brightness.known_shape import KnownShape
from lcsim.estimators.pipeline.brightness.materials import fit_jointly, with_fitted_materials
from lcsim.estimators.pipeline.brightness.rough import RoughBody
from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.settings import BatchEstimator
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import SolverOptions
from lcsim.estimators.pipeline.solvers.rough_fitter import RoughFitter
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.pipeline.weighing.solutions import with_model_error
from lcsim.world.body.body import Body
from lcsim.world.sensing.observation import Observation
from lcsim.world.shape.mass import is_spherical


@dataclass(frozen=True, eq=False)
class Inversion:
    """One observation to invert. The `guess` bounds the rate, if the settings do not."""

    settings: BatchEstimator
    observation: Observation
    model: Model
    guess: Guess
    rng: np.random.Generator
    rotation: type[Rotation]
    tuning: Tuning

    def of_body(self, propose: Callable[[KnownShape], bool]) -> Estimate:
        """For proposals that suit either brightness model."""
        return self.of_rough_body(propose) if self.settings.refine else self.of_given_body(propose)

    def of_rough_body(self, propose: Callable[[RoughBody], bool]) -> Estimate:
        """With the freedom that `refine` gives the body."""
        fitter = RoughFitter(self.settings, self.observation, self.model, self.guess, self.rotation)
        return RoughBody(fitter, self.rng, self.tuning).run(propose)

    def of_given_body(self, propose: Callable[[GivenBody], bool], fitted: Body | None = None) -> Estimate:
        """With any `fit_materials`, which start from those of a `fitted` body, and any `model_error_mag`."""
        settings, observation = self.settings, self.observation

        def run(model: Model) -> Estimate:
            fitter = Fitter(settings, observation, model, self.guess, self.rotation)
            return GivenBody(fitter, self.rng, self.tuning).run(propose)

        estimate = with_fitted_materials(settings, observation, self.model, run, fitted)
        if not (settings.model_error_mag and estimate.solutions):
            return estimate
        fitter = Fitter(settings, observation, self.model, self.guess, self.rotation)
        return with_model_error(estimate, fitter, self.tuning.calibration)


def refit(settings: BatchEstimator, observation: Observation, model: Model, start: Guess) -> float:
    """The chi-square of a local fit from `start`, with the simplest allowed form that can describe its inertia."""
    assert start.quaternion is not None and start.rate is not None and start.inertia is not None
    fitter = Fitter(settings, observation, model, start)
    steady = settings.model == "spin" or (settings.model == "auto" and is_spherical(start.inertia))
    aligned = not np.any(start.inertia - np.diag(start.inertia.diagonal()))
    rotation = fitter.rotation("spin" if steady else fitter.tumbling_forms[0 if aligned else -1])
    state = rotation.project(hypotheses(start.quaternion, start.rate, start.inertia), model.inertia)
    if settings.fit_materials:
        exact = Solution(0, rotation.state(state[0], model.body), rotation, rotation.prior, slice(None))
        return fit_jointly(settings, fitter.samples, exact, model.body).chi2
    states, _ = fitter.solver.descend(state, fitter.whole, rotation, SolverOptions(cost_tolerance=0.1))
    return fitter.solver.residuals(states[0], fitter.whole, rotation).chi2
