"""What the joint filter is told, and the meaning of each of its states."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, permutations
from typing import NamedTuple

import numpy as np

from lcsim._kernels.filters import joint_state as kernels
from lcsim.arrays import Floats
from lcsim.estimators.interface import Guess, Model
from lcsim.estimators.joint.settings import FACET_BLOCKS
from lcsim.world import rotation
from lcsim.world.body.surface import finish_of, with_facet_values
from lcsim.world.dynamics.coupled import Dynamics, RigidBody, sizes_of

_NAMES = {
    "attitude": [f"{name}_{axis}" for name in ("turn", "rate") for axis in "xyz"],
    "orbit": [f"{name}_{axis}" for name in ("position", "velocity") for axis in "xyz"],
    "inertia": ["log_inertia_ratio_2", "log_inertia_ratio_3"],
    "principal_axes": [f"principal_axes_turn_{axis}" for axis in "123"],
    "mass": ["log_mass"],
}


class Principal(NamedTuple):
    moments: Floats
    axes: Floats
    """The quaternion that takes the principal frame to the body's."""


def principal_frame(inertia: Floats, near: Floats | None = None) -> Principal:
    """The axes are named, and signed, to lie nearest the body's, or the columns of `near`."""
    moments, axes = np.linalg.eigh(inertia)
    near = np.eye(3) if near is None else near
    order = max(
        map(list, permutations(range(3))), key=lambda o: np.abs(np.sum(axes[:, o] * near, axis=0)).sum()
    )
    axes = axes[:, order] * np.where(np.sum(axes[:, order] * near, axis=0) < 0, -1, 1)
    axes[:, 2] *= np.sign(np.linalg.det(axes))
    return Principal(moments[order], rotation.quaternion_of(axes))


def grp_between(reference: Floats, quaternion: Floats) -> Floats:
    """The body-frame turn from one attitude to another, in the kernels' generalised Rodrigues parameters."""
    turn = rotation.canonical(rotation.product(reference * [-1, -1, -1, 1], quaternion))
    return 4 * turn[..., :3] / (1 + turn[..., 3:])


def from_grp(parameters: Floats) -> Floats:
    square = np.sum(parameters**2, axis=-1, keepdims=True)
    return np.concatenate([8 * parameters, 16 - square], axis=-1) / (16 + square)


@dataclass(frozen=True, eq=False, kw_only=True)
class JointModel(Model):
    """The first guess of all but the attitude. Whatever is not among the `blocks` is taken as known.

    If the orbit is estimated, `geometry` follows the guess of it. The body has the guessed areas and albedos.
    """

    blocks: tuple[str, ...]
    dynamics: Dynamics
    velocities: Floats
    """At the positions of `geometry`."""
    mass: float
    centre_of_mass: Floats
    moments: Floats
    """The principal moments. They are in kg m² if there is a torque, and otherwise sum to 3."""
    principal_axes: Floats
    """The quaternion that takes them to the body frame."""
    covariances: dict[str, Floats]
    """Of the guess of each block but the attitude."""

    @cached_property
    def names(self) -> dict[str, list[str]]:
        """The states of each block. The attitude is always carried, since torque can change even a known one."""
        facets = range(1, len(self.body.shape) + 1)
        return {
            block: _NAMES.get(block) or [f"log_{block}_{facet}" for facet in facets]
            for block in dict.fromkeys(("attitude", *self.blocks))
        }

    @cached_property
    def rows(self) -> dict[str, slice]:
        ends = list(accumulate(map(len, self.names.values()), initial=0))
        return dict(zip(self.names, map(slice, ends, ends[1:]), strict=False))

    @property
    def size(self) -> int:
        return sum(map(len, self.names.values()))

    def kernel_inputs(self) -> tuple[kernels.Layout, kernels.Constants]:
        firsts = (
            self.rows[name].start if name in self.rows else kernels.ABSENT for name in kernels.Layout._fields
        )
        *vector, scalar = self.principal_axes.tolist()
        constants = (
            tuple(self.moments.tolist()),
            (tuple(vector), scalar),
            float(self.mass),
            sizes_of(self.body),
        )
        return kernels.Layout(*firsts), kernels.Constants(*constants)

    def start(self, guess: Guess) -> tuple[Floats, Floats]:
        """The state at the first sample, and the Cholesky factor of its covariance."""
        mean, root = np.zeros(self.size), np.zeros((self.size, self.size))
        mean[3:6], root[:6, :6] = guess.rate, np.diag(np.repeat([guess.attitude_sigma, guess.rate_sigma], 3))
        if "orbit" in self.rows:
            mean[self.rows["orbit"]] = np.append(self.geometry.positions[0], self.velocities[0])
        for block, covariance in self.covariances.items():
            root[self.rows[block], self.rows[block]] = np.linalg.cholesky(covariance)
        if guess.inertia is not None:  # a search's, which is better than the model's
            for block, states in self.inertia_states(guess.inertia, self.principal_axes).items():
                if block in self.rows:
                    mean[self.rows[block]] = states
        return mean, root

    def inertia_states(self, inertia: Floats, near: Floats) -> dict[str, Floats]:
        """Principal axes have no names of their own, so they take those of the axes of the quaternion `near`."""
        moments, axes = principal_frame(inertia, rotation.matrix_of(near))
        factors = np.log(moments / self.moments)
        return {
            "inertia": factors[1:] - factors[0],
            "principal_axes": grp_between(self.principal_axes, axes),
        }

    def change(self, block: str, states: Floats, count: int) -> Floats:
        """A block of (..., size) `states`, or `count` zeros if it is not estimated."""
        return states[..., self.rows[block]] if block in self.rows else np.zeros((*states.shape[:-1], count))

    def moments_of(self, states: Floats) -> Floats:
        varied = self.moments * np.exp(np.insert(self.change("inertia", states, 2), 0, 0, axis=-1))
        return varied * self.moments.sum() / varied.sum(axis=-1, keepdims=True)

    def axes_of(self, state: Floats) -> Floats:
        return rotation.product(self.principal_axes, from_grp(self.change("principal_axes", state, 3)))

    def facet_logarithms(self) -> tuple[Floats, Floats]:
        """The matrices that take a state to the logarithms of the factors on each facet's area and albedo."""
        albedo_area, area, albedo = (
            self.change(block, np.eye(self.size), len(self.body.shape)).T for block in FACET_BLOCKS
        )
        if "albedo_area" not in self.rows:
            return area, albedo
        return (area, albedo_area - area) if "area" in self.rows else (albedo_area - albedo, albedo)

    def rigid_body(self, quaternion: Floats, state: Floats, sample: int) -> RigidBody:
        """What a state stands for, given the quaternion that already includes its turn."""
        known = np.append(self.geometry.positions[sample], self.velocities[sample])
        orbit = state[self.rows["orbit"]] if "orbit" in self.rows else known
        mass = self.mass * float(np.exp(self.change("mass", state, 1)[0]))
        axes, body = rotation.matrix_of(self.axes_of(state)), self.body
        if set(FACET_BLOCKS) & set(self.blocks):
            to_area, to_albedo = self.facet_logarithms()
            areas, albedos, _ = finish_of(body)
            body = with_facet_values(
                body, areas * np.exp(to_area @ state), albedos * np.exp(to_albedo @ state)
            )
        inertia = axes * self.moments_of(state) @ axes.T
        return RigidBody(
            quaternion, state[3:6], orbit[:3], orbit[3:], inertia, mass, self.centre_of_mass, body
        )
