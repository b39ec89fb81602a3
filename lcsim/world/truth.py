"""What really happens in a simulation. No estimator may import this module."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.dynamics.state import MODEL_STEP_ANGLE, AttitudeState, OrbitingState, State
from lcsim.world.motion import Trajectory
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Sensor


@dataclass(frozen=True, eq=False)
class Truth:
    start: State
    """At the first sample. It is the motion that gave `trajectory`."""
    mass: float
    centre_of_mass: Floats
    inertia: Floats
    """In kg m², about the centre of mass."""
    orbit: Orbit
    """If the trajectory has an orbit of its own, this gives only the state at the first sample."""
    geometry: Geometry
    trajectory: Trajectory
    sensor: Sensor

    @property
    def body(self) -> Body:
        return self.start.body

    @cached_property
    def orbit_states(self) -> Floats:
        """(samples, 6) positions and velocities."""
        if self.trajectory.orbit is not None:
            return self.trajectory.orbit
        return np.hstack([self.geometry.positions, self.orbit.state(self.geometry.track.times)[1]])

    def attitude_at(self, sample: int) -> AttitudeState:
        return AttitudeState(self.trajectory.quaternions[sample], self.trajectory.rates[sample], self.inertia)

    def state_at(self, sample: int) -> OrbitingState:
        """For a model to start from. If the truth's motion leaves out the orbit, this has two-body motion."""
        track, start, orbit = self.geometry.track, self.start, self.orbit_states[sample]
        if not isinstance(start, OrbitingState):
            start = OrbitingState(**vars(start), epoch=track.epoch, orbit=orbit, mass=self.mass)
        start = replace(
            start, quaternion=self.trajectory.quaternions[sample], rate=self.trajectory.rates[sample]
        )
        return replace(start, orbit=orbit, seconds=float(track.seconds[sample]), step_angle=MODEL_STEP_ANGLE)

    @cached_property
    def flux(self) -> Floats:
        """At the telescope, as a share of the Sun's at 1 au."""
        brightness = self.body.brightness(self.trajectory, self.geometry.directions, self.sensor.exposure)
        return brightness * self.geometry.flux_factor * self.geometry.above_horizon
