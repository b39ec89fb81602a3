"""A two-body orbit whose plane turns as the Earth's flattening turns it."""

from dataclasses import dataclass

import numpy as np

from lcsim._kernels.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from lcsim._kernels.dynamics.gravity import ZONALS
from lcsim.arrays import Floats
from lcsim.world.earth.frames import earth_axes
from lcsim.world.orbit.orbits import KeplerOrbit
from lcsim.world.rotation import from_rotation_vector, in_body


@dataclass(frozen=True)
class RegressingOrbit:
    """It is `ellipse` at its own `epoch`. Only the node moves, so it suits torques and not lines of sight."""

    ellipse: KeplerOrbit
    epoch: float

    def state(self, times: Floats) -> tuple[Floats, Floats]:
        pole, momentum = (
            earth_axes(np.array([self.epoch]))[0, :, 2],
            np.cross(self.ellipse.position, self.ellipse.velocity),
        )
        latus, cos_inclination = (
            momentum @ momentum / EARTH_GM_M3_S2,
            pole @ momentum / np.linalg.norm(momentum),
        )
        node_rate = (
            -1.5 * self.ellipse.mean_motion * ZONALS[0] * (EARTH_RADIUS_M / latus) ** 2 * cos_inclination
        )
        backwards = from_rotation_vector(np.outer(node_rate * (self.epoch - times), pole))
        positions, velocities = self.ellipse.state(times)
        return in_body(backwards, positions), in_body(backwards, velocities)
