"""Torque-free attitude days ahead, for a prediction of drag."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.world.dynamics.closed_form import ClosedForm
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.motion import Trajectory


@dataclass(frozen=True, eq=False, kw_only=True)
class Tumble(AttitudeState):
    """A state whose second 0 is the POSIX `epoch`. It always takes the closed form, so times may come in any order."""

    epoch: float

    @cached_property
    def speed(self) -> float:
        return float(np.linalg.norm(self.rate))

    @cached_property
    def cycle(self) -> ClosedForm:
        return ClosedForm(self.quaternion, self.rate, self.inertia)

    def at(self, seconds: Floats) -> Trajectory:
        return Trajectory.of(*self.cycle.at(seconds - self.seconds), self.hinge_angles)
