"""`spin-axis` as a campaign's estimator."""

from dataclasses import dataclass

import numpy as np

from lcsim.estimators.interface import Estimate, Guess, Model
from lcsim.estimators.spin_axis.finder import SpinFinding, find_spin
from lcsim.estimators.spin_axis.passes import Passes
from lcsim.estimators.spin_axis.periods import Limits
from lcsim.estimators.spin_axis.settings import ShapeFree
from lcsim.world.sensing.observation import Observation


@dataclass(frozen=True, eq=False)
class SpinEstimate(Estimate):
    """It has no attitude of a known body, so it has no `solutions`."""

    finding: SpinFinding | None = None


def solve(
    settings: ShapeFree, observation: Observation, model: Model, guess: Guess, rng: np.random.Generator
) -> Estimate:
    if (passes := Passes.simulated(observation, model.geometry)) is None:
        return Estimate(message="nothing fits: no pass has enough detections in full sunlight")
    finding = find_spin(passes, Limits(*settings.period_limits), model.progress)
    message = "" if finding.determined else finding.reason
    return SpinEstimate(converged=finding.determined, message=message, finding=finding)
