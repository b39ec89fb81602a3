"""What really happens in a simulation. No estimator may import this module."""

from dataclasses import dataclass
from functools import cached_property

from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.dynamics.coupled import Dynamics, RigidBody
from lcsim.world.motion import Motion
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Sensor


@dataclass(frozen=True, eq=False)
class Truth:
    body: Body
    mass: float
    centre_of_mass: Floats
    inertia: Floats
    """In kg m², about the centre of mass."""
    orbit: Orbit
    geometry: Geometry
    motion: Motion
    sensor: Sensor
    dynamics: Dynamics | None = None
    """If set, `orbit` gives only the state at the first sample, and the rest was integrated under these."""
    integrated_velocities: Floats | None = None

    @cached_property
    def velocities(self) -> Floats:
        if self.integrated_velocities is not None:
            return self.integrated_velocities
        return self.orbit.state(self.geometry.track.times)[1]

    @cached_property
    def start(self) -> RigidBody:
        """The state at the first sample, from which `coupled.propagate` gives the rest."""
        position, velocity = (rows[0] for rows in self.orbit.state(self.geometry.track.times[:1]))
        attitude = self.motion.quaternions[0], self.motion.rates[0]
        return RigidBody(
            *attitude, position, velocity, self.inertia, self.mass, self.centre_of_mass, self.body
        )

    @cached_property
    def flux(self) -> Floats:
        """At the telescope, as a share of the Sun's at 1 au."""
        brightness = self.body.brightness(self.motion, self.geometry.directions, self.sensor.exposure)
        return brightness * self.geometry.flux_factor
