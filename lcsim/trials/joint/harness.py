"""The joint filter in a trial."""

from dataclasses import replace

import numpy as np

from lcsim.errors import warn
from lcsim.estimators.interface import Estimate, FilterHistory, Guess, Model
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.unknowns.blocks import Attitude
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.measures import Row
from lcsim.scenario.schema import KeyedError
from lcsim.trials.columns import series_of
from lcsim.trials.harness import Harness, Sources
from lcsim.trials.joint.guess import joint_model
from lcsim.trials.joint.scoring import joint_columns
from lcsim.trials.scoring import Score
from lcsim.world.truth import Truth

_KNOWN_ATTITUDE_SIGMA, _KNOWN_RATE_SIGMA = 1e-6, 1e-11
"""They stand in for zero, which has no Cholesky factor."""


class JointHarness(Harness):
    estimator: JointUkf

    def model(self, usual: Model, sources: Sources) -> Model:
        return joint_model(self.estimator, usual, sources)

    def guess(self, usual: Guess, truth: Truth | None) -> Guess:
        """The usual guess of the inertia has the true axes and scale, so the model's is used instead."""
        guess = replace(usual, inertia=None)
        if "attitude" in self.estimator.blocks:
            if truth is None and self.estimator.guesses.attitude_error_deg is not None:
                warn("estimator.guess is an error from the truth, so a search supplies the attitude.")
            return guess
        if truth is not None and guess.quaternion is None:
            guess = replace(guess, quaternion=truth.trajectory.quaternions[0].copy())
        if truth is not None and guess.rate is None:
            guess = replace(guess, rate=truth.trajectory.rates[0].copy())
        if guess.quaternion is None or guess.rate is None:
            raise KeyedError(
                "estimator.states",
                'leaves out "attitude", so it must be known. Add it, or give guess.quaternion and guess.rate_rad_s.',
            )
        return replace(guess, attitude_sigma=_KNOWN_ATTITUDE_SIGMA, rate_sigma=_KNOWN_RATE_SIGMA)

    def prior(self, model: JointModel, guess: Guess) -> Unknowns:
        _, *others = model.unknowns.blocks.values()
        if guess.quaternion is None or guess.rate is None:
            return Unknowns(*others)
        return Unknowns(Attitude(prior=np.repeat([guess.attitude_sigma, guess.rate_sigma], 3)), *others)

    def measure(self, truth: Truth, model: JointModel, estimate: Estimate, scores: list[Score]) -> Row:
        return joint_columns(truth, model, estimate, scores)

    def series(self, truth: Truth, model: JointModel, history: FilterHistory) -> Row:
        columns: Row = {}
        if "orbit" in history.blocks:
            states, sigmas = history.blocks["orbit"]
            columns |= series_of(
                "position_error_{}_m", states[:, :3] - truth.geometry.positions[: len(states)]
            )
            columns |= series_of("position_sigma_{}_m", sigmas)
        if "mass" in history.blocks:
            logarithm, sigma = history.blocks["mass"]
            columns["true_mass_kg"] = np.full(truth.trajectory.count, truth.mass)
            columns["estimated_mass_kg"] = model.guessed.mass * np.exp(logarithm[:, 0])
            columns["mass_sigma_rel"] = sigma[:, 0]
        return columns
