"""Orbit prediction with drag.

MSIS cannot be called from a kernel, so the orbit goes arc by arc. The air is sampled along an arc flown
without drag, the arc is flown again through that air, and this repeats until it stays where it is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from lcsim._kernels.constants import EARTH_RATE_RAD_S
from lcsim._kernels.dynamics import orbit as kernels
from lcsim._kernels.dynamics.orbit import CEILING_M, HEIGHT, PATH_COLUMNS, POSITION, SECONDS, VELOCITY, Earth
from lcsim.arrays import Floats
from lcsim.world.drag.aerodynamics import Wall
from lcsim.world.drag.models import DragModel, Flow
from lcsim.world.drag.thermosphere import Atmosphere
from lcsim.world.dynamics.environment import third_bodies_for
from lcsim.world.earth.frames import earth_axes
from lcsim.world.earth.time import DAY_S
from lcsim.world.rotation import cross

POSITIONS, VELOCITIES = slice(POSITION, VELOCITY), slice(VELOCITY, HEIGHT)

RESOLVED_RATE = 0.04
"""In rad/s. A faster tumble shortens the step in proportion."""
_STEPS_PER_NODE = 3
"""The air is evaluated every so many steps, and interpolated between."""
_ARC_STEPS = 4000
"""The most steps in an arc, along which the air is evaluated in one call."""
_ARC_DRIFT_M = 2000.0
"""Arcs are cut so that drag moves the body about this far along each, and the air can be evaluated ahead."""
_MAX_SWEEPS = 6
_POLE_HELD_S = 30 * DAY_S
_END_WITHIN_S = 1e-6


class DragSamples(NamedTuple):
    """The drag at each half step of an arc."""

    seconds: Floats
    height: Floats
    density: Floats
    speed: Floats
    drag_area: Floats
    area: Floats
    duration: Floats
    """The time that each sample stands for; zero above the ceiling and after reentry."""


class Arc(NamedTuple):
    path: Floats
    """A row for each step, with the kernel's columns."""
    flow: Flow | None = None
    samples: DragSamples | None = None
    reentered: bool = False


def interpolated(path: Floats) -> CubicHermiteSpline:
    """Position against seconds."""
    return CubicHermiteSpline(path[:, SECONDS], path[:, POSITIONS], path[:, VELOCITIES])


def first_row(position: Floats, velocity: Floats) -> Floats:
    return np.concatenate([[0.0], position, velocity, [np.nan]])


def _pole(time: float) -> tuple[float, float, float]:
    x, y, z = earth_axes(np.array([time]))[0, :, 2].tolist()
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


@lru_cache(maxsize=64)
def _earth(epoch: float, start: float, degree: int, pulling: tuple[str, ...]) -> Earth:
    """For arcs that begin within `_POLE_HELD_S` of `start`, and last no longer than that."""
    earth = Earth(_pole(epoch + start), EARTH_RATE_RAD_S, degree)
    if not pulling:
        return earth
    return earth._replace(third_bodies=third_bodies_for(pulling, epoch, start, start + 2 * _POLE_HELD_S))


@dataclass(frozen=True, eq=False)
class Propagator:
    """Times are seconds from the POSIX `epoch`. `floor` is the height that counts as reentry."""

    epoch: float
    atmosphere: Atmosphere
    mass: float
    wall: Wall = field(default_factory=Wall)
    floor: float = 120e3
    degree: int = 6
    step: float = 5.0
    settled_within: float = 30.0
    """Metres. The air is sampled again if an arc moves by more."""
    third_bodies: tuple[str, ...] = ()

    def coarse(self) -> "Propagator":
        """For months of decay, where metres do not matter."""
        return replace(self, step=4 * self.step, settled_within=4 * _ARC_DRIFT_M)

    def earth(self, seconds: float) -> Earth:
        return _earth(self.epoch, seconds // _POLE_HELD_S * _POLE_HELD_S, self.degree, self.third_bodies)

    def heights(self, seconds: float, positions: Floats) -> Floats:
        heights = np.empty(len(positions))
        kernels.fill_heights(np.ascontiguousarray(positions), self.earth(seconds).pole, heights)
        return heights

    def arcs(self, start: Floats, end: float, model: DragModel) -> Iterator[Arc]:
        """From a row of a path until `end` or reentry. Each arc begins with the last row of the one before."""
        step = self.step * RESOLVED_RATE / max(model.turn_rate, RESOLVED_RATE)
        span = longest = _ARC_STEPS * step
        while end - start[SECONDS] > _END_WITHIN_S:
            above = self._coast(start, end, CEILING_M, np.inf)
            above = above if above[-1, HEIGHT] >= CEILING_M else above[:-1]
            if len(above) > 1 and above[0, HEIGHT] >= CEILING_M:
                arc = Arc(above)
            else:
                arc, drift = self._through_air(above[0], min(end, start[SECONDS] + span), step, model)
                if drift > 2 * _ARC_DRIFT_M:
                    span = np.ptp(arc.path[:, SECONDS]) * max(math.sqrt(_ARC_DRIFT_M / drift), 0.1)
                    continue
                span = min(longest, span * min(math.sqrt(_ARC_DRIFT_M / max(drift, 1.0)), 2.0))
            yield arc
            if arc.reentered:
                return
            start = arc.path[-1]

    def _coast(self, start: Floats, end: float, low: float, high: float) -> Floats:
        path = np.empty((_ARC_STEPS + 1, PATH_COLUMNS))
        path[0], end = start, min(end, start[SECONDS] + _POLE_HELD_S)
        return path[: kernels.coast(self.earth(start[SECONDS]), self.step, end, low, high, path)]

    def _through_air(self, start: Floats, end: float, step: float, model: DragModel) -> tuple[Arc, float]:
        """An arc that ends by `end`, and how far drag moves it. If that is too far, the arc is not flown."""
        path = self._coast(start, end, self.floor, CEILING_M)
        first, last = path[[0, -1], SECONDS]
        steps = max(math.ceil((last - first) / step), 2)
        seconds = np.linspace(first, last, 2 * steps + 1)
        for _ in range(_MAX_SWEEPS):
            flow, samples, air = self._sample(path, seconds, model)
            slowing = air[:, 0] * samples.speed**2
            drift = float(slowing * samples.duration @ (last - seconds))
            if drift > 2 * _ARC_DRIFT_M:
                return Arc(path), drift
            previous, path = path[-1, POSITIONS], np.empty((steps + 1, PATH_COLUMNS))
            path[0] = start
            kernels.fly(self.earth(first), (last - first) / steps, air, path)
            path[:, SECONDS] = seconds[::2]
            if np.linalg.norm(path[-1, POSITIONS] - previous) < self.settled_within:
                break
        return self._until_reentry(Arc(path, flow, samples)), drift

    def _sample(self, path: Floats, seconds: Floats, model: DragModel) -> tuple[Flow, DragSamples, Floats]:
        """The flow along `path`, the drag at `seconds`, and the same as the kernel takes it."""
        intervals = max(math.ceil(np.ptp(seconds) / (_STEPS_PER_NODE * self.step)), 3)
        nodes = np.linspace(seconds[0], seconds[-1], intervals + 1)
        position, pole = interpolated(path), np.array(self.earth(seconds[0]).pole)
        positions = position(nodes)
        velocities = position(nodes, 1) - EARTH_RATE_RAD_S * cross(pole, positions)
        air = self.atmosphere.at(self.epoch + nodes, positions)
        known = np.column_stack(
            [np.log(air.density), self.heights(seconds[0], positions), air.slope, velocities]
        )
        between = CubicSpline(nodes, known)(seconds)
        density, height, speed = np.exp(between[:, 0]), between[:, 1], np.linalg.norm(between[:, 3:], axis=1)
        upstream = between[:, 3:] / speed[:, None]
        flow = Flow(self.epoch, nodes, air, velocities, self.wall, seconds, upstream)
        drag_area, area = model.areas(flow)
        duration = np.where(height < CEILING_M, seconds[1] - seconds[0], 0)
        duration[[0, -1]] /= 2
        resistance = np.column_stack([0.5 * density * drag_area / self.mass, between[:, 1:3]])
        return flow, DragSamples(seconds, height, density, speed, drag_area, area, duration), resistance

    def _until_reentry(self, arc: Arc) -> Arc:
        path, below = arc.path, np.flatnonzero(arc.path[1:, HEIGHT] < self.floor)
        if not len(below):
            return arc
        assert arc.samples is not None
        before, after = path[below[0]], path[below[0] + 1]
        share = max((before[HEIGHT] - self.floor) / (before[HEIGHT] - after[HEIGHT]), 1e-6)
        when, position = before[SECONDS] + share * (after[SECONDS] - before[SECONDS]), interpolated(path)
        crossing = np.concatenate([[when], position(when), position(when, 1), [self.floor]])
        arc.samples.duration[arc.samples.seconds > when] = 0
        return arc._replace(path=np.vstack([path[: below[0] + 1], crossing]), reentered=True)
