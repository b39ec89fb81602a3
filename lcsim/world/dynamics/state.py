"""A rigid body at one instant. Each state is a `Motion`, and these move free of torque."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lcsim._kernels.dynamics.attitude import MAX_STEPS, propagate
from lcsim._kernels.simd.padding import aligned_zeros
from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.dynamics.closed_form import ClosedForm
from lcsim.world.motion import Motion, Trajectory
from lcsim.world.orbit.orbits import KeplerOrbit
from lcsim.world.shape.mass import is_spherical

TRUTH_STEP_ANGLE = 0.005
MODEL_STEP_ANGLE = 0.02
"""Radians a step. A torque-free truth is integrated more finely than any estimator's model."""

SPIN_STEP_ANGLE = 0.4  # steady spin has no truncation error
_MOST_STEPS, _STEPS_PER_CLOSED_FORM = 100_000, 30
"""The closed form takes over beyond this many steps, and this many more for each sample, which is what it costs."""


@dataclass(frozen=True, eq=False)
class AttitudeState(Motion):
    """The attitude and body rate at `seconds`. Without inertia, the spin is steady."""

    quaternion: Floats
    rate: Floats
    inertia: Floats | None = None
    seconds: float = 0.0
    hinge_angles: tuple[float, ...] = ()
    step_angle: float = MODEL_STEP_ANGLE

    def at(self, seconds: Floats) -> Trajectory:
        tumbling = self.inertia is not None and not is_spherical(self.inertia)
        elapsed, step = (
            np.asarray(seconds, float) - self.seconds,
            self.step_angle if tumbling else SPIN_STEP_ANGLE,
        )
        reach = max(elapsed[-1], 0) - min(elapsed[0], 0)
        if math.hypot(*self.rate) * reach / step > min(
            _MOST_STEPS + _STEPS_PER_CLOSED_FORM * len(elapsed), MAX_STEPS / 10
        ):
            closed = ClosedForm(self.quaternion, self.rate, self.inertia)
            return Trajectory.of(*closed.at(elapsed), self.hinge_angles)
        columns = aligned_zeros(7, len(seconds))
        propagate(
            np.concatenate([self.quaternion, self.rate]).reshape(7, 1),
            np.array(self.inertia, float, order="C") if tumbling else np.eye(3),
            tumbling,
            elapsed,
            step,
            columns,
        )
        columns[:, len(seconds) :] = columns[:, [len(seconds) - 1]]
        return Trajectory(columns, len(seconds), self.hinge_angles)


@dataclass(frozen=True, eq=False, kw_only=True)
class State(AttitudeState):
    """With the body that turns so, and a factor on its brightness for an unknown zero point."""

    body: Body
    gain: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class OrbitingState(State):
    """With its mass, and its centre's GCRS position and velocity on a two-body orbit. Second 0 is POSIX `epoch`."""

    epoch: float
    orbit: Floats
    mass: float

    def at(self, seconds: Floats) -> Trajectory:
        ellipse = KeplerOrbit(self.seconds, tuple(self.orbit[:3]), tuple(self.orbit[3:]))
        return replace(super().at(seconds), orbit=np.hstack(ellipse.state(seconds)))
