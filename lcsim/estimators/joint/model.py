"""What the joint filter is told, and the meaning of each of its states."""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from lcsim._kernels.filters import joint_state as kernels
from lcsim.arrays import Floats
from lcsim.estimators.interface import Guess, Model
from lcsim.estimators.unknowns.blocks import Facets
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world import rotation
from lcsim.world.dynamics.coupled import CoupledState, sizes_of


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


@dataclass(frozen=True, eq=False, kw_only=True)
class JointModel(Model):
    """The first guess of all but the attitude. Whatever is not among the `blocks` is taken as known.

    If the orbit is estimated, `geometry` follows the guess of it. The body has the guessed areas and albedos.
    """

    blocks: tuple[str, ...]
    unknowns: Unknowns
    """The blocks, with their priors. The attitude is always carried, since torque can change even a known one."""
    guessed: CoupledState
    """With no attitude yet. Its inertia is in kg m² if a torque needs that, and otherwise has a trace of 3."""
    velocities: Floats
    """At the positions of `geometry`."""
    moments: Floats
    principal_axes: Floats
    """The quaternion that takes the principal frame of `moments` to the body frame."""

    @property
    def rows(self) -> dict[str, slice]:
        return self.unknowns.rows

    @property
    def size(self) -> int:
        return len(self.unknowns)

    def kernel_inputs(self) -> tuple[kernels.Layout, kernels.Constants]:
        firsts = (
            self.rows[name].start if name in self.rows else kernels.ABSENT for name in kernels.Layout._fields
        )
        *vector, scalar = self.principal_axes.tolist()
        moments, mass = tuple(self.moments.tolist()), float(self.guessed.mass)
        return kernels.Layout(*firsts), kernels.Constants(
            moments, (tuple(vector), scalar), mass, sizes_of(self.body)
        )

    def start(self, guess: Guess) -> tuple[Floats, Floats]:
        """The state at the first sample, and the Cholesky factor of its covariance."""
        mean, covariance = np.zeros(self.size), self.unknowns.prior
        mean[3:6], covariance[:6, :6] = (
            guess.rate,
            np.diag(np.repeat([guess.attitude_sigma, guess.rate_sigma], 3) ** 2),
        )
        if "orbit" in self.rows:
            mean[self.rows["orbit"]] = np.append(self.geometry.positions[0], self.velocities[0])
        if guess.inertia is not None:  # a search's, which is better than the model's
            for block, states in self.inertia_states(guess.inertia, self.principal_axes).items():
                if block in self.rows:
                    mean[self.rows[block]] = states
        return mean, np.linalg.cholesky(covariance).astype(float)

    def inertia_states(self, inertia: Floats, near: Floats) -> dict[str, Floats]:
        """Principal axes have no names of their own, so they take those of the axes of the quaternion `near`."""
        moments, axes = principal_frame(inertia, rotation.matrix_of(near))
        factors = np.log(moments / self.moments)
        return {
            "inertia": factors[1:] - factors[0],
            "principal_axes": rotation.grp_between(self.principal_axes, axes),
        }

    def change(self, block: str, states: Floats, count: int) -> Floats:
        """A block of (..., size) `states`, or `count` zeros if it is not estimated."""
        return states[..., self.rows[block]] if block in self.rows else np.zeros((*states.shape[:-1], count))

    def moments_of(self, states: Floats) -> Floats:
        varied = self.moments * np.exp(np.insert(self.change("inertia", states, 2), 0, 0, axis=-1))
        return varied * self.moments.sum() / varied.sum(axis=-1, keepdims=True)

    def axes_of(self, state: Floats) -> Floats:
        return rotation.product(
            self.principal_axes, rotation.from_grp(self.change("principal_axes", state, 3))
        )

    def facet_logarithms(self) -> tuple[Floats, Floats]:
        """The matrices that take a state to the logarithms of the factors on each facet's area and albedo."""
        matrices = np.zeros((2, len(self.body.shape), self.size))
        for kind, block in self.unknowns.blocks.items():
            if isinstance(block, Facets):
                matrices[..., self.rows[kind]] = np.multiply.outer(
                    [block.area_power, block.albedo_power], np.eye(len(block.names))
                )
        return matrices[0], matrices[1]

    def state_of(self, quaternion: Floats, states: Floats, sample: int) -> CoupledState:
        """What the filter's states stand for, given the quaternion that already includes their turn."""
        orbit = np.append(self.geometry.positions[sample], self.velocities[sample]) * (
            "orbit" not in self.rows
        )
        origin = replace(
            self.guessed, quaternion=quaternion, orbit=orbit, seconds=self.geometry.track.seconds[sample]
        )
        return self.unknowns.apply(origin, np.append(np.zeros(3), states[3:]))
