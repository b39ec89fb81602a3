"""Orbit and attitude under gravity and the force and torque of sunlight."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcsim._kernels.dynamics import coupled as kernels
from lcsim._kernels.dynamics.radiation import SOLAR_PRESSURE_PA, Surface
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.body.surface import finish_of
from lcsim.world.earth.frames import earth_axes, sun_position
from lcsim.world.motion import MODEL_STEP_ANGLE, Motion
from lcsim.world.sensing.geometry import Track
from lcsim.world.shadows.shadowing import prepare_shadows

SUN_SPACING_S = 3600.0
"""The Sun is interpolated along straight lines this long, to a part in ten million."""


@dataclass(frozen=True)
class Dynamics:
    """What acts on a body besides the pull of a point-mass Earth."""

    zonal_degree: int = 0
    radiation_force: bool = True
    radiation_torque: bool = True
    emissivity: float = 0.0


@dataclass(frozen=True, eq=False)
class RigidBody:
    """A body and its state at one instant. Position and velocity are those of its centre of mass, in GCRS."""

    quaternion: Floats
    rate: Floats
    position: Floats
    velocity: Floats
    inertia: Floats
    """In kg m², about the centre of mass."""
    mass: float
    centre_of_mass: Floats
    body: Body

    def column(self) -> Floats:
        """As a column of the kernels' bodies table."""
        moving = self.quaternion, self.rate, self.position, self.velocity
        return np.concatenate([*moving, [1 / self.mass], self.inertia.ravel() / self.mass])


class Trajectory(NamedTuple):
    motion: Motion
    positions: Floats
    velocities: Floats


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


def kernel_forces(
    start: RigidBody, dynamics: Dynamics, track: Track, step_angle: float, max_rate: float = np.inf
) -> tuple[kernels.Forces, Shadows | None]:
    surface, shadows = _surface(start.body, start.centre_of_mass, dynamics.emissivity)
    nodes = track.epoch + SUN_SPACING_S * np.arange(int(track.seconds[-1] / SUN_SPACING_S) + 2)
    forces = kernels.Forces(
        surface,
        bool(dynamics.radiation_force),
        bool(dynamics.radiation_torque),
        int(dynamics.zonal_degree),
        tuple(earth_axes(nodes[:1])[0, :, 2].tolist()),
        np.ascontiguousarray(sun_position(nodes)),
        SUN_SPACING_S,
        float(step_angle),
        float(max_rate),
    )
    return forces, shadows


def propagate(
    start: RigidBody,
    dynamics: Dynamics,
    track: Track,
    step_angle: float = MODEL_STEP_ANGLE,
    backwards: bool = False,
    max_rate: float = np.inf,
) -> Trajectory:
    """The state at each sample of `track`, from `start` at the first sample or, `backwards`, at the last."""
    order = slice(None, None, -1 if backwards else 1)
    seconds, states = np.array(track.seconds[order], float), np.empty((len(track), kernels.MOVING_ROWS))
    bodies, sizes = as_columns(start.column()[None]), as_columns(sizes_of(start.body)[None])
    forces, shadows = kernel_forces(start, dynamics, track, step_angle, max_rate)
    finished = kernels.propagate_coupled(forces, shadows, bodies, sizes, seconds[0], seconds, states)
    if not finished or not np.isfinite(states).all():
        raise InputError(
            "The object turns too fast to be followed for this long. Shorten the observation, lower "
            "attitude.rate_rad_s, or check object.mass_kg and object.inertia, since sunlight spins a light body up."
        )
    quaternions, rates, positions, velocities = np.split(
        states[order], [kernels.RATE, kernels.POSITION, kernels.VELOCITY], axis=1
    )
    return Trajectory(Motion.of(quaternions, rates), positions.copy(), velocities.copy())


def radiation_load(
    body: Body, centre_of_mass: Floats, suns: Floats, emissivity: float = 0.0
) -> tuple[Floats, Floats]:
    """Force in N and torque in N m at 1 au, in the body frame, for (n, 3) body-frame directions to the Sun."""
    table = as_columns(np.hstack([suns, suns]))
    sizes = as_columns(sizes_of(body)[None])
    kernels.unit_radiation_load(*_surface(body, centre_of_mass, emissivity), sizes, table)
    loads = SOLAR_PRESSURE_PA * table[:, : len(suns)].T
    return loads[:, :3], loads[:, 3:]
