"""What really happens in a simulation. No estimator may import this module."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.body.symmetry import Symmetries, symmetries_of
from lcsim.world.dynamics.state import MODEL_STEP_ANGLE, AttitudeState, OrbitingState, State
from lcsim.world.dynamics.steered import SteeredState
from lcsim.world.motion import Trajectory
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.rotation import in_body, product, quaternion_of
from lcsim.world.sensing.earthshine import earthshine
from lcsim.world.sensing.exposure import exposed_brightness
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation
from lcsim.world.sensing.sensor import Sensor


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
    earth_albedo: float = 0.0
    """Zero leaves out earthshine."""
    when_taken: "Truth | None" = None
    """If the clock is wrong, the truth at the instants when the samples were really taken, and not at their stamps."""
    delay: float = 0.0
    """The seconds from each stamp to the instant that `geometry` and `trajectory` describe."""
    body_turn: Floats | None = None
    """Set by `in_axes_of`."""

    @property
    def body(self) -> Body:
        return self.start.body

    @cached_property
    def orbit_states(self) -> Floats:
        """(samples, 6) positions and velocities."""
        if self.trajectory.orbit is not None:
            return self.trajectory.orbit
        return np.hstack([self.geometry.positions, self.orbit.state(self.geometry.track.times)[1]])

    @cached_property
    def momenta(self) -> Floats:
        """The angular momentum at each sample, in GCRS."""
        return in_body(self.trajectory.quaternions * [-1, -1, -1, 1], self.trajectory.rates @ self.inertia)

    def attitude_at(self, sample: int) -> AttitudeState:
        return AttitudeState(self.trajectory.quaternions[sample], self.trajectory.rates[sample], self.inertia)

    def in_axes_of(self, turn: Floats) -> "Truth":
        """For scoring: the trajectory and the inertia in other body axes, which the matrix `turn` takes to ours."""
        quaternions = product(self.trajectory.quaternions, quaternion_of(turn))
        trajectory = replace(
            Trajectory.of(quaternions, self.trajectory.rates @ turn), orbit=self.trajectory.orbit
        )
        return replace(self, trajectory=trajectory, inertia=turn.T @ self.inertia @ turn, body_turn=turn)

    def symmetries(self, of_inertia: bool = False) -> Symmetries:
        """Those of the body, in the trajectory's axes; `of_inertia` keeps only those that the inertia has too."""
        found = symmetries_of(self.body)
        found = found if self.body_turn is None else found.in_axes_of(self.body_turn)
        return found.keeping(self.inertia) if of_inertia else found

    def state_at(self, sample: int) -> OrbitingState:
        """For a model to start from. If the truth's motion leaves out the orbit, this has two-body motion."""
        if isinstance(self.start, SteeredState):
            raise InputError(
                "A bound is for a body that turns freely. Remove `pointing` or `file` from [attitude]."
            )
        track, start, orbit = self.geometry.track, self.start, self.orbit_states[sample]
        if not isinstance(start, OrbitingState):
            start = OrbitingState(**vars(start), epoch=track.epoch, orbit=orbit, mass=self.mass)
        start = replace(
            start, quaternion=self.trajectory.quaternions[sample], rate=self.trajectory.rates[sample]
        )
        return replace(start, orbit=orbit, seconds=float(track.seconds[sample]), step_angle=MODEL_STEP_ANGLE)

    @cached_property
    def flux(self) -> Floats:
        """Above the air at the telescope, as a share of the Sun's at 1 au."""
        if self.when_taken is not None:
            return self.when_taken.flux
        lines, exposure = self.geometry, self.sensor.exposure
        seconds = lines.track.seconds + self.delay
        flux = exposed_brightness(self.body, self.start, seconds, self.trajectory, lines, exposure)
        flux = flux * lines.flux_factor
        if self.earth_albedo:
            shine = earthshine(self.body, self.trajectory, lines.positions, lines.directions, exposure)
            flux += (
                self.earth_albedo * shine * (lines.sunlit > 0) / (lines.range * lines.sun_distance_au) ** 2
            )
        return flux * lines.above_horizon

    def observe(self, rng: np.random.Generator) -> Observation:
        taken = self.when_taken or self
        observation, angles = self.sensor.observe(taken.geometry, self.flux, rng), None
        if self.sensor.astrometry is not None:
            seen = observation.detected & (self.flux > 0)
            angles = self.sensor.measure_angles(taken.geometry, taken.orbit_states[:, 3:], seen, rng)
        return replace(observation, track=self.geometry.track, angles=angles)
