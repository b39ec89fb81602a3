"""How every measurement of a pass depends on each unknown, through the dynamics.

Brightness is differentiated analytically with respect to attitude and materials. The trajectory's dependence
on its starting state is taken by central differences, which serves torque-free and coupled motion alike.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.estimators.samples import SMALLEST_NOISE_MAG
from lcsim.estimators.unknowns.vector import rotvec_between
from lcsim.world import rotation
from lcsim.world.body.material_slopes import Parameter, parameters_of, slopes, with_values
from lcsim.world.dynamics.coupled import Dynamics, RigidBody, propagate
from lcsim.world.motion import torque_free
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import MAGNITUDES_PER_E_FOLD, flux_of
from lcsim.world.truth import Truth

_NUDGE_RAD = 1e-4
_POSITION_SCALE_M, _VELOCITY_SCALE_M_S = 1e5, 10.0


@dataclass(frozen=True)
class Unknown:
    """`scale` is an error that would make it useless, in its `unit`. `nudged` moves a state by that many units."""

    block: str
    name: str
    unit: str
    scale: float
    step: float = 0.0
    nudged: Callable[[RigidBody, float], RigidBody] | None = None
    material: Parameter | None = None


class Jacobian(NamedTuple):
    """Rows are measurements, in standard deviations, and `samples` says which sample each belongs to."""

    matrix: Floats
    samples: Ints
    unknowns: list[Unknown]
    state: RigidBody
    detectable: int
    """How many samples are bright enough to measure."""

    def with_prior(self, block: str, sigma: float | None) -> "Jacobian":
        """As if each unknown of the block had been measured beforehand."""
        own = [unknown.block == block and sigma is not None for unknown in self.unknowns]
        rows = np.eye(len(own))[own] / (sigma or 1)
        return self._replace(
            matrix=np.vstack([rows, self.matrix]), samples=np.pad(self.samples, (len(rows), 0))
        )


def _vector(block: str, unit: str, scale: float, step: float, field: str) -> list[Unknown]:
    def nudger(axis: Floats) -> Callable[[RigidBody, float], RigidBody]:
        if field == "quaternion":
            return lambda state, size: replace(
                state, quaternion=rotation.turned(state.quaternion, size * axis)
            )
        return lambda state, size: replace(state, **{field: getattr(state, field) + size * axis})

    return [
        Unknown(block, f"{block} {'xyz'[i]}", unit, scale, step, nudger(axis))
        for i, axis in enumerate(np.eye(3))
    ]


def _inertia_element(state: RigidBody, a: int, b: int, step: float) -> Unknown:
    change = np.zeros((3, 3))
    change[a, b] = change[b, a] = state.inertia[0, 0]
    scale = float(np.sqrt(state.inertia[a, a] * state.inertia[b, b]) / state.inertia[0, 0])
    block, name = "inertia" if a == b else "principal-axes", f"inertia ratio J{'xyz'[a]}{'xyz'[b]}/Jxx"
    return Unknown(
        block, name, "", scale, step * scale, lambda s, size: replace(s, inertia=s.inertia + size * change)
    )


def _material(state: RigidBody, parameter: Parameter, pushes: bool) -> Unknown:
    value, reflectance = parameter.value(state.body), parameter.field in ("diffuse", "specular")

    def nudged(each: RigidBody, size: float) -> RigidBody:
        return replace(each, body=with_values(each.body, [parameter], np.array([value + size])))

    scale = 1.0 if reflectance else max(value, 0.01 if parameter.field == "roughness" else 1.0)
    return Unknown(
        "materials", parameter.name, "", scale, 1e-4, nudged if pushes and reflectance else None, parameter
    )


def _heavier(state: RigidBody, size: float) -> RigidBody:
    factor = 1 + size / state.mass
    return replace(state, mass=factor * state.mass, inertia=factor * state.inertia)


def _unknowns(state: RigidBody, blocks: Collection[str], span: float, pushed: bool) -> list[Unknown]:
    speed = float(np.linalg.norm(state.rate))
    per_turn = _NUDGE_RAD / max(speed * span, 1)
    found = _vector("attitude", "rad", 1.0, _NUDGE_RAD, "quaternion")
    found += _vector("rate", "rad/s", max(speed, 1 / span), _NUDGE_RAD / span, "rate")
    elements = [(1, 1), (2, 2)] * ("inertia" in blocks) + [(0, 1), (0, 2), (1, 2)] * (
        "principal-axes" in blocks
    )
    found += [_inertia_element(state, a, b, per_turn) for a, b in elements]
    if "materials" in blocks:
        found += [_material(state, parameter, pushed) for parameter in parameters_of(state.body)]
    if "offset" in blocks:
        found.append(Unknown("offset", "brightness offset", "mag", 1.0))
    if "orbit" in blocks:
        found += _vector("position", "m", _POSITION_SCALE_M, 10.0, "position")
        found += _vector("velocity", "m/s", _VELOCITY_SCALE_M_S, 10.0 / span, "velocity")
    if "mass" in blocks:
        found.append(Unknown("mass", "mass", "kg", state.mass, 1e-4 * state.mass, _heavier))
    return found


def _trajectory_slopes(
    truth: Truth, state: RigidBody, unknowns: list[Unknown], sample: int
) -> tuple[Floats, Floats]:
    """(n, 3, unknowns) each: the body-frame turn and the displacement for one unit of each unknown."""
    track = truth.geometry.track
    turns, shifts = np.zeros((2, len(track), 3, len(unknowns)))

    def follow(start: RigidBody, block: str) -> tuple[Floats, Floats]:
        if truth.dynamics is None and block not in ("position", "velocity"):
            motion = torque_free(
                start.quaternion, start.rate, start.inertia, track.seconds - track.seconds[sample]
            )
            return motion.quaternions, truth.geometry.positions
        if (
            truth.dynamics is None
        ):  # the orbit is then independent of the attitude, which need not be followed
            start = replace(start, rate=np.zeros(3))
        path = propagate(start, truth.dynamics or Dynamics(0, False, False), track, backwards=sample > 0)
        return path.motion.quaternions, path.positions

    for index, unknown in enumerate(unknowns):
        if unknown.nudged is not None:
            more, less = (follow(unknown.nudged(state, way * unknown.step), unknown.block) for way in (1, -1))
            turns[..., index] = rotvec_between(less[0], more[0]) / (2 * unknown.step)
            shifts[..., index] = (more[1] - less[1]) / (2 * unknown.step)
    return turns, shifts


def _by_position(truth: Truth, measure: Callable[[Geometry], Floats], wraps: bool = False) -> Floats:
    """The derivative of a measurement with respect to the object's position, along a last axis."""
    geometry, step = truth.geometry, 1e-6 * float(truth.geometry.range.min())
    changes = np.stack(
        [
            measure(Geometry(geometry.track, geometry.positions + step * axis))
            - measure(Geometry(geometry.track, geometry.positions - step * axis))
            for axis in np.eye(3)
        ],
        axis=-1,
    )
    return ((changes + np.pi) % (2 * np.pi) - np.pi if wraps else changes) / (2 * step)


def _flux_slopes(truth: Truth, unknowns: list[Unknown], turns: Floats, shifts: Floats) -> Floats:
    body, geometry, exposure = truth.body, truth.geometry, truth.sensor.exposure
    brightness, by_turn = body.brightness_and_gradient(truth.motion, geometry.directions, exposure)
    by_unknown = np.einsum("nx,nxa->na", by_turn, turns)
    materials = {index: unknown.material for index, unknown in enumerate(unknowns) if unknown.material}
    by_unknown[:, list(materials)] += slopes(
        body, list(materials.values()), truth.motion, geometry.directions, exposure
    )
    by_unknown[:, [unknown.block == "offset" for unknown in unknowns]] = (
        -brightness[:, None] / MAGNITUDES_PER_E_FOLD
    )
    by_unknown *= geometry.flux_factor[:, None]
    if shifts.any():
        by_shift = _by_position(
            truth, lambda moved: body.brightness(truth.motion, moved.directions, exposure) * moved.flux_factor
        )
        by_unknown += np.einsum("nx,nxa->na", by_shift, shifts)
    return by_unknown


def pass_jacobian(
    truth: Truth, blocks: Collection[str], sample: int = 0, angles_always: bool = False
) -> Jacobian:
    """For the state at the first `sample` or the last. Samples too faint to detect say nothing of brightness."""
    sensor, flux, motion = truth.sensor, truth.flux, truth.motion
    state = replace(truth.start, quaternion=motion.quaternions[sample], rate=motion.rates[sample])
    if sample > 0:
        state = replace(state, position=truth.geometry.positions[sample], velocity=truth.velocities[sample])
    unknowns = _unknowns(
        state, blocks, max(float(truth.geometry.track.seconds[-1]), 1.0), truth.dynamics is not None
    )
    turns, shifts = _trajectory_slopes(truth, state, unknowns, sample)
    seen = np.flatnonzero(
        flux > (0 if sensor.limiting_magnitude is None else flux_of(sensor.limiting_magnitude))
    )
    noise = np.broadcast_to(sensor.noise, flux.shape)[seen]
    relative = np.where(noise > 0, noise, SMALLEST_NOISE_MAG) / MAGNITUDES_PER_E_FOLD
    sigmas = (
        relative * flux[seen]
        if sensor.solar_counts is None
        else np.where(noise > 0, noise, 1) / sensor.solar_counts
    )
    rows = [_flux_slopes(truth, unknowns, turns, shifts)[seen] / sigmas[:, None]]
    samples = [seen]
    if sensor.angles:
        samples += [np.arange(len(flux)) if angles_always else seen] * 2
        angles = (
            Geometry.azimuth_elevation if sensor.angles == "azel" else Geometry.right_ascension_declination
        )
        by_shift = _by_position(truth, lambda moved: np.array(angles(moved)), wraps=True)
        rows += list(np.einsum("knx,nxa->kna", by_shift, shifts)[:, samples[-1]] / sensor.angle_noise)
    return Jacobian(np.vstack(rows), np.concatenate(samples), unknowns, state, len(seen))
