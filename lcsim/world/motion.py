"""Attitude histories of a torque-free rigid body."""

from dataclasses import dataclass

import numpy as np

from lcsim._kernels.dynamics.attitude import propagate
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.world.shape.mass import is_spherical

TRUTH_STEP_ANGLE = 0.005
MODEL_STEP_ANGLE = 0.02
"""Radians a step. The truth is integrated more finely than any estimator's model."""
_SPIN_STEP_ANGLE = 0.4  # steady spin has no truncation error


@dataclass(frozen=True, eq=False)
class Motion:
    """Quaternion and body rate at `count` samples, held as the kernels take them."""

    columns: Floats
    count: int

    @classmethod
    def of(cls, quaternions: Floats, rates: Floats) -> "Motion":
        return cls(as_columns(np.hstack([quaternions, rates])), len(rates))

    @property
    def quaternions(self) -> Floats:
        return self.columns[:4, : self.count].T

    @property
    def rates(self) -> Floats:
        return self.columns[4:, : self.count].T


def torque_free(
    quaternion: Floats,
    rate: Floats,
    inertia: Floats | None,
    seconds: Floats,
    step_angle: float = MODEL_STEP_ANGLE,
) -> Motion:
    """The motion at rising `seconds` before or after the given state. Without inertia, the spin is steady."""
    tumbling = inertia is not None and not is_spherical(inertia)
    columns = aligned_zeros(7, len(seconds))
    propagate(
        np.concatenate([quaternion, rate]).reshape(7, 1),
        np.array(inertia, float, order="C") if tumbling else np.eye(3),
        tumbling,
        np.array(seconds, float),
        step_angle if tumbling else _SPIN_STEP_ANGLE,
        columns,
    )
    columns[:, len(seconds) :] = columns[:, [len(seconds) - 1]]
    return Motion(columns, len(seconds))
