"""Orbit and attitude under gravity, sunlight and eddy currents."""

from dataclasses import dataclass, replace

import numpy as np

from lcsim._kernels.dynamics import coupled as kernels
from lcsim._kernels.dynamics.radiation import SOLAR_PRESSURE_PA, Surface
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.body.surface import finish_of
from lcsim.world.dynamics.closed_form import wobble
from lcsim.world.dynamics.environment import dipole_at, third_bodies_for
from lcsim.world.dynamics.state import OrbitingState
from lcsim.world.earth.frames import earth_axes
from lcsim.world.motion import Trajectory
from lcsim.world.shadows.shadowing import prepare_shadows

_LONG_SPIN_RAD, _STEADY_WOBBLE, _LONG_SPIN_STEP_RAD = 40_000.0, 0.01, 0.1
"""A spin so long and so steady takes longer steps, which lose 5e-8 of its phase. They would damp a tumble."""
_PLANE_STEP_RAD = 0.5
"""It gives some 300 steps in an orbit."""


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """What acts on a body besides the pull of a point-mass Earth."""

    zonal_degree: int = 0
    radiation_force: bool = True
    radiation_torque: bool = True
    emissivity: float = 0.0
    third_bodies: tuple[str, ...] = ()
    gravity_gradient: bool = False
    magnetic_tensor: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Along the body's axes, in S m⁴. It sets the strength of the eddy currents."""

    @classmethod
    def gravity(cls, zonal_degree: int) -> "Dynamics":
        return cls(zonal_degree=zonal_degree, radiation_force=False, radiation_torque=False)

    @property
    def of_point_mass(self) -> "Dynamics":
        """Without whatever depends on the body or its attitude."""
        return replace(self.gravity(self.zonal_degree), third_bodies=self.third_bodies)

    @property
    def feels_inertia_scale(self) -> bool:
        """The gravity gradient does not: its torque grows with the inertia."""
        return self.radiation_torque or any(self.magnetic_tensor)


def sizes_of(body: Body) -> Floats:
    """A column of the kernels' sizes table."""
    areas, albedos, _ = finish_of(body)
    return np.column_stack([areas, albedos * areas]).ravel()


def _surface(body: Body, centre_of_mass: Floats, emissivity: float) -> tuple[Surface, Shadows | None]:
    facets = np.column_stack(
        [body.shape.normals, body.shape.centroids - centre_of_mass, finish_of(body).speculars]
    )
    shadows = prepare_shadows(body.shape, body.shadow_method, np.float64)
    if shadows is not None:  # the brightness keeps other things in its shares
        shares = aligned_zeros(*shadows.shares.shape)
        shares[:: len(shares) // len(facets)] = 1
        shadows = shadows._replace(shares=shares)
    return Surface(facets, float(emissivity), aligned_zeros(1, 1)), shadows


@dataclass(frozen=True, eq=False, kw_only=True)
class CoupledState(OrbitingState):
    """A state whose orbit and attitude are integrated together. Its inertia is in kg m², about `centre_of_mass`."""

    inertia: Floats
    centre_of_mass: Floats
    dynamics: Dynamics
    max_rate: float = np.inf
    most_steps_in_a_gap: float = np.inf
    """A gap that needs more is crossed with the spin slowed down, which keeps its momentum but not its phase."""

    def kernel_forces(self, last_second: float) -> tuple[kernels.Forces, Shadows | None]:
        surface, shadows = _surface(self.body, self.centre_of_mass, self.dynamics.emissivity)
        forces = kernels.Forces(
            surface=surface,
            radiation_force=bool(self.dynamics.radiation_force),
            radiation_torque=bool(self.dynamics.radiation_torque),
            zonal_degree=int(self.dynamics.zonal_degree),
            pole=tuple(earth_axes(np.array([self.epoch]))[0, :, 2].tolist()),
            third_bodies=third_bodies_for(self.dynamics.third_bodies, self.epoch, 0.0, max(last_second, 0.0)),
            gravity_gradient=bool(self.dynamics.gravity_gradient),
            magnetic_tensor=tuple(np.array(self.dynamics.magnetic_tensor, float).tolist()),
            dipole=dipole_at(self.epoch),
            step_angle=float(self.step_angle),
            max_rate=float(self.max_rate),
            most_steps_in_a_gap=float(self.most_steps_in_a_gap),
        )
        return forces, shadows

    def point_mass_states(self, seconds: Floats) -> Floats:
        """(n, 6): the orbit alone, in long steps. They keep its size and plane, but lose the place on it."""
        alone = replace(
            self, rate=0 * self.rate, dynamics=self.dynamics.of_point_mass, step_angle=_PLANE_STEP_RAD
        )
        orbit = alone.at(seconds).orbit
        assert orbit is not None
        return orbit

    def _stepped_for(self, seconds: Floats) -> "CoupledState":
        turned = np.linalg.norm(self.rate) * max(abs(seconds[[0, -1]] - self.seconds))
        if turned > _LONG_SPIN_RAD and wobble(self.rate, self.inertia) < _STEADY_WOBBLE:
            return replace(self, step_angle=max(self.step_angle, _LONG_SPIN_STEP_RAD))
        return self

    def at(self, seconds: Floats) -> Trajectory:
        forces, states = (
            self._stepped_for(seconds).kernel_forces(max(seconds[-1], self.seconds)),
            np.empty((len(seconds), kernels.MOVING_ROWS)),
        )
        column = np.hstack([self.quaternion, self.rate, self.orbit, np.append(1, self.inertia) / self.mass])
        sizes, earlier = as_columns(sizes_of(self.body)[None]), int(np.searchsorted(seconds, self.seconds))
        for rows in (np.arange(earlier, len(seconds)), np.arange(earlier)[::-1]):
            bodies, out = as_columns(column[None]), states[rows]
            finished = kernels.propagate_coupled(
                *forces, bodies, sizes, float(self.seconds), seconds[rows], out
            )
            if not finished or not np.isfinite(out).all():
                raise InputError(
                    "The object turns too fast to be followed for this long. Shorten the observation, lower "
                    "attitude.rate_rad_s, or check object.mass_kg and object.inertia, since sunlight spins a light "
                    "body up."
                )
            states[rows] = out
        attitudes, orbit = np.split(states, [kernels.POSITION], axis=1)
        return Trajectory(as_columns(attitudes), len(seconds), self.hinge_angles, orbit)


def radiation_load(
    body: Body, centre_of_mass: Floats, suns: Floats, emissivity: float = 0.0
) -> tuple[Floats, Floats]:
    """Force in N and torque in N m at 1 au, in the body frame, for (n, 3) body-frame directions to the Sun."""
    table = as_columns(np.hstack([suns, suns]))
    sizes = as_columns(sizes_of(body)[None])
    kernels.unit_radiation_load(*_surface(body, centre_of_mass, emissivity), sizes, table)
    loads = SOLAR_PRESSURE_PA * table[:, : len(suns)].T
    return loads[:, :3], loads[:, 3:]
