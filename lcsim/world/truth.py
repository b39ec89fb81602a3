"""What really happens in a simulation. No estimator may import this module."""

from dataclasses import dataclass
from functools import cached_property

from lcsim.arrays import Floats
from lcsim.world.body import Body
from lcsim.world.geometry import Geometry
from lcsim.world.motion import Motion
from lcsim.world.observation import Sensor
from lcsim.world.orbits import Orbit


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

    @cached_property
    def flux(self) -> Floats:
        """At the telescope, as a share of the Sun's at 1 au."""
        brightness = self.body.brightness(self.motion, self.geometry.directions, self.sensor.exposure)
        return brightness * self.geometry.dilution
