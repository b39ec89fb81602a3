"""What a prediction assumes of a body's drag: its attitude at each instant, its mean tumble, or constants."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.interpolate import CubicSpline

from lcsim._kernels.dynamics.aero import Panels
from lcsim.arrays import Floats
from lcsim.world.drag import aerodynamics
from lcsim.world.drag.thermosphere import Air
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.rotation import in_body, matrix_of, triad

_CONE_ANGLES, _AROUND_CONE, _CYCLE_PHASES = 91, 53, 47
"""The grid of a tumble's mean. The last two are primes, so that they do not beat with a body's symmetry."""


@dataclass(frozen=True, eq=False)
class Flow:
    """The air along an arc. It is known at a few `nodes` and wanted at many `seconds`, both from `epoch`."""

    epoch: float
    nodes: Floats
    air: Air
    node_velocities: Floats
    """Through the air, in the inertial frame."""
    wall: aerodynamics.Wall
    seconds: Floats
    upstream: Floats
    """Inertial unit vectors at `seconds`."""

    @cached_property
    def laws(self) -> Floats:
        return aerodynamics.drag_laws(self.air, self.node_speeds, self.wall)

    @cached_property
    def node_speeds(self) -> Floats:
        return np.linalg.norm(self.node_velocities, axis=1)

    @cached_property
    def places(self) -> Floats:
        return np.interp(self.seconds, self.nodes, np.arange(len(self.nodes)))


class DragModel(Protocol):
    @property
    def turn_rate(self) -> float:
        """The rate, in rad/s, that the steps must resolve."""

    def areas(self, flow: Flow) -> Floats:
        """Two rows: Cd·A and the projected area A, at each of the flow's `seconds`."""


@dataclass(frozen=True)
class Constant:
    drag_coefficient: float
    area: float
    turn_rate: float = 0.0

    def areas(self, flow: Flow) -> Floats:
        return np.outer([self.drag_coefficient * self.area, self.area], np.ones(len(flow.seconds)))


@dataclass(frozen=True, eq=False)
class Resolved:
    panels: Panels
    tumble: Tumble

    @property
    def turn_rate(self) -> float:
        return self.tumble.speed

    def areas(self, flow: Flow) -> Floats:
        attitudes = self.tumble.at(flow.epoch - self.tumble.epoch + flow.seconds).quaternions
        return aerodynamics.areas(self.panels, in_body(attitudes, flow.upstream), flow.laws, flow.places)


@dataclass(frozen=True, eq=False)
class Averaged:
    """Over a cycle of the body rate and a turn about the angular momentum.

    What remains depends only on the angle between the flow and that momentum.
    """

    panels: Panels
    tumble: Tumble
    turn_rate: float = 0.0

    @cached_property
    def _incidence_by_angle(self) -> Floats:
        tumble = self.tumble
        phases = _CYCLE_PHASES if tumble.cycle.period else 1
        attitudes = matrix_of(tumble.at(tumble.cycle.period * np.arange(phases) / phases).quaternions)
        around = np.linspace(0, 2 * np.pi, _AROUND_CONE * (_CYCLE_PHASES // phases), endpoint=False)
        axes = np.roll(triad(tumble.cycle.momentum_axis, tumble.cycle.momentum_axis), -1, axis=0)
        cones = aerodynamics.directions_at(np.linspace(0, np.pi, _CONE_ANGLES), around) @ axes
        return np.array(
            [aerodynamics.mean_incidence(self.panels, (cone @ attitudes).reshape(-1, 3)) for cone in cones]
        )

    def areas(self, flow: Flow) -> Floats:
        cosines = np.clip(flow.node_velocities @ self.tumble.cycle.momentum_axis / flow.node_speeds, -1, 1)
        place = np.arccos(cosines) / np.pi * (_CONE_ANGLES - 1)
        row, table = np.minimum(place.astype(int), _CONE_ANGLES - 2), self._incidence_by_angle
        before, after = (aerodynamics.areas_of_incidence(table[r], flow.laws) for r in (row, row + 1))
        at_nodes = before + (after - before) * (place - row)
        return CubicSpline(flow.nodes, at_nodes, axis=1)(flow.seconds)
