"""An orbit given as a table of states.

Between two states the path is the quintic that matches their positions, velocities and gravity (with J2).
States too far apart for that are first joined by integrating from each towards the other.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import BPoly

from lcsim.arrays import Floats

MAX_STEP_RAD = 0.4  # of orbital motion between states; the quintic is then good to a few metres
MAX_BRIDGE_RAD = 2 * np.pi

_OBLATE_EARTH: dict[str, Any] = {"pole": (0.0, 0.0, 1.0), "rate": 0.0, "degree": 2}
_BRIDGE_STEPS = 128


@dataclass(frozen=True, eq=False)
class Segment:
    """(n, 6) GCRS states at increasing times, with no manoeuvre between them, for use from start to stop."""

    times: Floats
    states: Floats
    start: float
    stop: float

    @cached_property
    def path(self) -> BPoly:
        """Position against seconds since the first state."""
        step = np.diff(self.times)[:, None]
        position, velocity, gravity = self.states[:, :3], self.states[:, 3:], _gravity(self.states[:, :3])

        def controls(rows: slice, reach: Floats) -> list[Floats]:
            at, along = position[rows], reach * velocity[rows] / 5
            return [at, at + along, at + 2 * along + reach**2 * gravity[rows] / 20]

        points = controls(slice(-1), step) + controls(slice(1, None), -step)[::-1]
        return BPoly(np.array(points), self.times - self.times[0])


@dataclass(frozen=True, eq=False)
class EphemerisOrbit:
    """Segments of tabulated states. Where two overlap, the later in the list holds."""

    segments: tuple[Segment, ...]
    name: str = ""

    @property
    def span(self) -> tuple[float, float]:
        """The first and last instants covered. There may be gaps between segments."""
        return min(each.start for each in self.segments), max(each.stop for each in self.segments)

    @property
    def epoch(self) -> float:
        return self.span[0]

    def state(self, times: Floats) -> tuple[Floats, Floats]:
        position, velocity = np.full((2, len(times), 3), np.nan)
        for segment in self.segments:
            inside = (times >= segment.start) & (times <= segment.stop)
            if inside.any():
                elapsed = times[inside] - segment.times[0]
                position[inside], velocity[inside] = segment.path(elapsed), segment.path(elapsed, 1)
        return position, velocity


def swept_angles(times: Floats, states: Floats) -> Floats:
    """Roughly the orbital motion between successive states, in radians, at the faster end's rate."""
    rate = np.linalg.norm(states[:, 3:], axis=1) / np.linalg.norm(states[:, :3], axis=1)
    return np.diff(times) * np.maximum(rate[:-1], rate[1:])


def bridged(times: Floats, states: Floats) -> tuple[Floats, Floats, float]:
    """The table with its long steps filled in, and the most by which the two integrations differ."""
    long = np.flatnonzero(swept_angles(times, states) > MAX_STEP_RAD)
    if not len(long):
        return times, states, 0.0
    duration = np.diff(times)[long]
    forward, backward = _integrate(states[long], duration), _integrate(states[long + 1], -duration)[::-1]
    share = np.linspace(0, 1, len(forward))[1:-1, None]
    weight = (share**2 * (3 - 2 * share))[..., None]
    difference = (backward - forward)[1:-1]
    between = forward[1:-1] + weight * difference
    between[..., 3:] += (6 * share * (1 - share) / duration)[..., None] * difference[..., :3]
    all_times = np.concatenate([times, (times[long] + share * duration).ravel()])
    order = np.argsort(all_times)
    miss = float(np.linalg.norm(difference[..., :3], axis=-1).max())
    return all_times[order], np.vstack([states, between.reshape(-1, 6)])[order], miss


def _gravity(positions: Floats) -> Floats:
    from lcsim._kernels.dynamics.orbit import Earth, fill_gravity  # reading a dense table needs no numba

    out = np.empty((len(positions), 3))
    fill_gravity(Earth(**_OBLATE_EARTH), np.ascontiguousarray(positions), out)
    return out


def _integrate(states: Floats, durations: Floats) -> Floats:
    """(steps, states, 6): every fourth step of each state's flight without drag, both ends included."""
    from lcsim._kernels.dynamics.orbit import HEIGHT, PATH_COLUMNS, POSITION, Earth, fly

    paths, vacuum = (
        np.zeros((len(states), _BRIDGE_STEPS + 1, PATH_COLUMNS)),
        np.zeros((2 * _BRIDGE_STEPS + 1, 3)),
    )
    paths[:, 0, POSITION:HEIGHT] = states
    for path, duration in zip(paths, durations, strict=True):
        fly(Earth(**_OBLATE_EARTH), duration / _BRIDGE_STEPS, vacuum, path)
    return paths[:, ::4, POSITION:HEIGHT].swapaxes(0, 1)
