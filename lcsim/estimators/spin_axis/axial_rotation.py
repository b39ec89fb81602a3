"""Rotation about an axis that is fixed in space."""

from dataclasses import dataclass, replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.spin_axis.passes import Passes
from lcsim.world.rotation import from_rotation_vector, matrix_of


@dataclass(frozen=True, eq=False)
class AxialRotation:
    frame: Floats
    """Inertial axes, as rows. The body turns about the third, by the right-hand rule."""
    speed: float
    """Sidereal, in rad/s, at the mean of the arcs' middles."""
    phases: Floats
    """The angle turned at the middle of each arc."""
    acceleration: float | None = None
    """In rad/s². None is held at zero."""

    @property
    def axis(self) -> Floats:
        return self.frame[2]

    @property
    def period(self) -> float:
        return 2 * np.pi / self.speed

    def angles(self, passes: Passes) -> Floats:
        steady = self.phases[passes.arc] + self.speed * passes.elapsed
        return steady + self.acceleration * gained_angle(passes) if self.acceleration else steady

    def tilted(self, about_x: float, about_y: float) -> "AxialRotation":
        turn = matrix_of(from_rotation_vector(np.array([about_x, about_y, 0.0])))
        return replace(self, frame=turn.T @ self.frame)


def gained_angle(passes: Passes) -> Floats:
    """What a unit acceleration adds to the angle turned since the middle of each sample's arc."""
    since_epoch = passes.arc_seconds[passes.arc] - passes.arc_seconds.mean()
    return passes.elapsed * (since_epoch + passes.elapsed / 2)
