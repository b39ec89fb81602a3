"""The joint filter in a trial: its checks and its columns."""

from dataclasses import replace
from typing import TYPE_CHECKING

from lcsim.errors import warn
from lcsim.estimators.joint.settings import FACET_BLOCKS, JointUkf
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.tables import Scenario
from lcsim.trials.columns import Columns, Row
from lcsim.trials.harness import Harness

if TYPE_CHECKING:
    from lcsim.estimators.interface import Guess, Model
    from lcsim.trials.guess import Sources
    from lcsim.trials.trial import Trial
    from lcsim.world.truth import Truth

_BLOCK_COLUMNS = {
    "attitude": ["attitude_sigma_deg", "rate_sigma_rad_s"],
    "orbit": [
        "position_error_m",
        "position_sigma_m",
        "position_sigma_across_m",
        "velocity_error_m_s",
        "velocity_sigma_m_s",
    ],
    "inertia": ["inertia_sigma_rel", "guess_inertia_error_rel"],
    "principal_axes": ["principal_axes_error_deg", "principal_axes_sigma_deg"],
    "mass": ["mass_kg", "true_mass_kg", "mass_error_rel", "mass_sigma_rel", "guess_mass_error_rel"],
    **{block: [f"{block}_error_rel", f"{block}_sigma_rel"] for block in FACET_BLOCKS},
}

_KNOWN_ATTITUDE_SIGMA, _KNOWN_RATE_SIGMA = 1e-6, 1e-11
"""They stand in for zero, which has no Cholesky factor."""


class JointHarness(Harness):
    estimator: JointUkf
    takes_errors_as_sigmas = True

    def check(self, scenario: Scenario) -> None:
        dynamics = self.estimator.dynamics or scenario.dynamics
        feels_sunlight = dynamics and (dynamics.radiation_force or dynamics.radiation_torque)
        if "mass" in self.estimator.blocks and not feels_sunlight:
            raise KeyedError(
                "estimator.states",
                "mass shows only through the pressure of sunlight. Add a [dynamics] table with radiation_force on.",
            )

    def columns(self) -> Columns:
        columns: Columns = {}
        for block in ("state", *self.estimator.blocks):
            columns |= dict.fromkeys(_BLOCK_COLUMNS.get(block, []), float)
            columns |= {f"nees_{block}": float, f"nees_{block}_dof": int, f"within_3_sigma_{block}": float}
        return columns

    def model(self, usual: "Model", sources: "Sources") -> "Model":
        from lcsim.trials.joint.guess import joint_model

        return joint_model(self.estimator, usual, sources)

    def guess(self, usual: "Guess", truth: "Truth | None") -> "Guess":
        """The usual guess of the inertia has the true axes and scale, so the model's is used instead."""
        guess = replace(usual, inertia=None)
        if "attitude" in self.estimator.blocks:
            if truth is None and self.estimator.guesses.attitude_error_deg is not None:
                message = "estimator.guess is an error from the truth, so a search supplies the attitude."
                warn(message)
            return guess
        if truth is not None and guess.quaternion is None:
            guess = replace(guess, quaternion=truth.motion.quaternions[0].copy())
        if truth is not None and guess.rate is None:
            guess = replace(guess, rate=truth.motion.rates[0].copy())
        if guess.quaternion is None or guess.rate is None:
            raise KeyedError(
                "estimator.states",
                'leaves out "attitude", so it must be known. Add it, or give guess.quaternion and guess.rate_rad_s.',
            )
        return replace(guess, attitude_sigma=_KNOWN_ATTITUDE_SIGMA, rate_sigma=_KNOWN_RATE_SIGMA)

    def measure(self, trial: "Trial") -> Row:
        from lcsim.trials.joint.scoring import joint_columns

        return joint_columns(trial)
