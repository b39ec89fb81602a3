"""Torque-free attitude days ahead, at the cost of one cycle.

The body rate is periodic, and each cycle leaves the body turned by one angle about its angular momentum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ellipk

from lcsim.arrays import Floats
from lcsim.world import rotation
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.motion import Trajectory

_WAYPOINT_ANGLE = 1e4  # the integrator refuses an interval of too many steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Tumble(AttitudeState):
    """A torque-free state whose second 0 is the POSIX `epoch`, and whose times may come in any order."""

    epoch: float
    step_angle: float = 0.01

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

    def _integrated(self, elapsed: Floats) -> tuple[Floats, Floats]:
        reach = min(elapsed.min(), 0), max(elapsed.max(), 0)
        stops = np.concatenate([elapsed, np.arange(*reach, _WAYPOINT_ANGLE / self.speed)])
        order, states = np.argsort(stops, kind="stable"), np.empty((len(stops), 7))
        states[order] = super().at(self.seconds + stops[order]).columns[:, : len(stops)].T
        return states[: len(elapsed), :4], states[: len(elapsed), 4:]

    @cached_property
    def _turn_per_cycle(self) -> float:
        after = self._integrated(np.array([self.period]))[0][0]
        turn = rotation.product(after, self.quaternion * [-1, -1, -1, 1])
        return float(2 * np.arctan2(turn[:3] @ self.momentum_axis, turn[3]))

    def at(self, seconds: Floats) -> Trajectory:
        elapsed = seconds - self.seconds
        if self.is_steady:
            rates = np.tile(self.rate, (len(elapsed), 1))
            quaternions = rotation.turned(self.quaternion, np.outer(elapsed, self.rate))
        elif np.abs(elapsed).max() <= self.period:
            quaternions, rates = self._integrated(elapsed)
        else:
            cycles, rest = np.divmod(elapsed, self.period)
            turns = rotation.from_rotation_vector(np.outer(cycles * self._turn_per_cycle, self.momentum_axis))
            quaternions, rates = self._integrated(rest)
            quaternions = rotation.product(turns, quaternions)
        return Trajectory.of(quaternions, rates, self.hinge_angles)
