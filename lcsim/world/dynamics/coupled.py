"""Orbit and attitude under gravity and the force and torque of sunlight."""

from dataclasses import dataclass

import numpy as np

from lcsim._kernels.dynamics import coupled as kernels
from lcsim._kernels.dynamics.radiation import SOLAR_PRESSURE_PA, Surface
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.body.surface import finish_of
from lcsim.world.dynamics.state import OrbitingState
from lcsim.world.earth.frames import earth_axes, sun_position
from lcsim.world.motion import Trajectory
from lcsim.world.shadows.shadowing import prepare_shadows

SUN_SPACING_S = 3600.0
"""The Sun is interpolated along straight lines this long, to a part in ten million."""


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """What acts on a body besides the pull of a point-mass Earth."""

    zonal_degree: int = 0
    radiation_force: bool = True
    radiation_torque: bool = True
    emissivity: float = 0.0

    @classmethod
    def gravity(cls, zonal_degree: int) -> "Dynamics":
        return cls(zonal_degree=zonal_degree, radiation_force=False, radiation_torque=False)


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

    def kernel_forces(self, last_second: float) -> tuple[kernels.Forces, Shadows | None]:
        surface, shadows = _surface(self.body, self.centre_of_mass, self.dynamics.emissivity)
        nodes = self.epoch + SUN_SPACING_S * np.arange(int(last_second / SUN_SPACING_S) + 2)
        forces = kernels.Forces(
            surface=surface,
            radiation_force=bool(self.dynamics.radiation_force),
            radiation_torque=bool(self.dynamics.radiation_torque),
            zonal_degree=int(self.dynamics.zonal_degree),
            pole=tuple(earth_axes(nodes[:1])[0, :, 2].tolist()),
            suns=np.ascontiguousarray(sun_position(nodes)),
            sun_spacing=SUN_SPACING_S,
            step_angle=float(self.step_angle),
            max_rate=float(self.max_rate),
        )
        return forces, shadows

    def at(self, seconds: Floats) -> Trajectory:
        forces, states = (
            self.kernel_forces(max(seconds[-1], self.seconds)),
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
