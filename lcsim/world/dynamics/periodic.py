"""Torque-free attitude days ahead, at the cost of one cycle.

The body rate is periodic, and each cycle leaves the body turned by one angle about its angular momentum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ellipk

from lcsim.arrays import Floats
from lcsim.world import rotation
from lcsim.world.motion import torque_free

_STEP_ANGLE = 0.01
_WAYPOINT_ANGLE = 1e4  # the integrator refuses an interval of too many steps


@dataclass(frozen=True, eq=False)
class Tumble:
    """The state at the POSIX `epoch`. Without inertia, the spin is steady."""

    epoch: float
    quaternion: Floats
    rate: Floats
    inertia: Floats | None = None

    @cached_property
    def speed(self) -> float:
        return float(np.linalg.norm(self.rate))

    @cached_property
    def _momentum(self) -> Floats:
        return self.rate if self.inertia is None else self.inertia @ self.rate

    @cached_property
    def is_steady(self) -> bool:
        wobble = np.linalg.norm(rotation.cross(self._momentum, self.rate))
        return bool(wobble <= 1e-12 * (self._momentum @ self.rate))

    @cached_property
    def momentum_axis(self) -> Floats:
        """The inertial direction of the angular momentum."""
        return rotation.matrix_of(self.quaternion) @ self._momentum / np.linalg.norm(self._momentum)

    @cached_property
    def period(self) -> float:
        """Of the body rate (Landau and Lifshitz, Mechanics, §37): zero if it is steady, infinite on the separatrix."""
        if self.inertia is None or self.is_steady:
            return 0.0
        moments, axes = np.linalg.eigh(self.inertia)
        energies = moments * (self.rate @ axes) ** 2
        excess = (moments - moments[:, None]) @ energies  # H² - 2T·I for each moment, without cancellation
        if excess[1] < 0:
            moments, excess = moments[::-1], excess[::-1]
        pace = (moments[2] - moments[1]) * excess[0]
        if pace <= 0:
            return np.inf
        parameter = min(-(moments[1] - moments[0]) * excess[2] / pace, 1)
        return float(4 * ellipk(parameter) * np.sqrt(moments.prod() / pace))

    def _integrated(self, seconds: Floats) -> Floats:
        reach = min(seconds.min(), 0), max(seconds.max(), 0)
        stops = np.concatenate([seconds, np.arange(*reach, _WAYPOINT_ANGLE / self.speed)])
        order = np.argsort(stops, kind="stable")
        quaternions = np.empty((len(stops), 4))
        quaternions[order] = torque_free(
            self.quaternion, self.rate, self.inertia, stops[order], _STEP_ANGLE
        ).quaternions
        return quaternions[: len(seconds)]

    @cached_property
    def _turn_per_cycle(self) -> float:
        after = self._integrated(np.array([self.period]))[0]
        turn = rotation.product(after, self.quaternion * [-1, -1, -1, 1])
        return float(2 * np.arctan2(turn[:3] @ self.momentum_axis, turn[3]))

    def quaternions(self, seconds: Floats) -> Floats:
        """At any `seconds` from the epoch."""
        if self.is_steady:
            return rotation.turned(self.quaternion, np.outer(seconds, self.rate))
        if np.abs(seconds).max() <= self.period:
            return self._integrated(seconds)
        cycles, rest = np.divmod(seconds, self.period)
        turns = rotation.from_rotation_vector(np.outer(cycles * self._turn_per_cycle, self.momentum_axis))
        return rotation.product(turns, self._integrated(rest))

    def in_body(self, seconds: Floats, vectors: Floats) -> Floats:
        """Inertial vectors, one for each of `seconds` from the epoch, in the body frame."""
        q = self.quaternions(seconds)
        twice = 2 * rotation.cross(vectors, q[:, :3])
        return vectors + q[:, 3:] * twice + rotation.cross(twice, q[:, :3])
