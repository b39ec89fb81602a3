"""A predicted orbit with the drag along it, and its decay to reentry."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lcsim._kernels.dynamics.orbit import HEIGHT, SECONDS
from lcsim.arrays import Floats
from lcsim.world.drag.models import Averaged, DragModel, Resolved
from lcsim.world.drag.propagator import POSITIONS, Arc, DragSamples, Propagator, interpolated

AVERAGED_FROM_RATE = 0.02
"""In rad/s. A slower tumble could keep step with the orbit, and costs little to resolve."""
AVERAGED_AFTER_CYCLES = 20


class Means(NamedTuple):
    """Over the time spent below the ceiling. NaN if there is none."""

    drag_coefficient: float
    area: float
    effective_area: float
    """Cd·A weighted by dynamic pressure: the constant that would give the same loss of speed."""
    effective_drag_coefficient: float
    """`effective_area` over the projected area weighted in the same way."""


def drag_coefficients(drag_area: Floats, area: Floats) -> Floats:
    """NaN for a sheet seen edge-on, which has drag but no projected area."""
    return drag_area / np.where(area > 1e-9 * drag_area, area, np.nan)


def means(samples: DragSamples, until: float = np.inf) -> Means:
    duration = np.where(samples.seconds <= until, samples.duration, 0)
    if not duration.any():
        return Means(np.nan, np.nan, np.nan, np.nan)
    impulse = duration * samples.density * samples.speed**2
    coefficients = drag_coefficients(samples.drag_area, samples.area)
    defined = np.isfinite(coefficients) & (duration > 0)
    weighted = [np.average(values, weights=impulse) for values in (samples.drag_area, samples.area)]
    return Means(
        float(np.average(coefficients[defined], weights=duration[defined])) if defined.any() else np.nan,
        float(np.average(samples.area, weights=duration)),
        float(weighted[0]),
        float(drag_coefficients(*np.array(weighted))),
    )


def joined_samples(arcs: list[Arc]) -> DragSamples:
    parts = [np.array(arc.samples) for arc in arcs if arc.samples is not None]
    return DragSamples(*np.hstack([np.empty((len(DragSamples._fields), 0)), *parts]))


@dataclass(frozen=True, eq=False)
class Prediction:
    arcs: list[Arc]

    @classmethod
    def of(cls, propagator: Propagator, start: Floats, end: float, model: DragModel) -> "Prediction":
        return cls(list(propagator.arcs(start, end, model)))

    @cached_property
    def path(self) -> Floats:
        return np.vstack([self.arcs[0].path[:1], *(arc.path[1:] for arc in self.arcs)])

    @cached_property
    def samples(self) -> DragSamples:
        return joined_samples(self.arcs)

    @property
    def end(self) -> float:
        return float(self.arcs[-1].path[-1, SECONDS])

    @property
    def lowest(self) -> float:
        return float(self.path[:, HEIGHT].min())

    @property
    def reentered(self) -> bool:
        return self.arcs[-1].reentered

    def distances(self, other: "Prediction") -> tuple[Floats, Floats]:
        """The seconds of our steps while both are in orbit, and the distance between the two at each."""
        path = self.path[self.path[:, SECONDS] <= other.end + 1e-3]
        apart = interpolated(other.path)(path[:, SECONDS]) - path[:, POSITIONS]
        return path[:, SECONDS], np.linalg.norm(apart, axis=1)

    def largest_distance(self, other: "Prediction") -> float:
        return float(self.distances(other)[1].max())


class Decay(NamedTuple):
    reentry: float | None
    """In seconds, or None if the body is still in orbit at the end."""
    heights: Floats
    """Rows of seconds, then the lowest and the highest height of the orbit that ends there."""


def averaging_starts(model: DragModel) -> float:
    """The seconds after which a tumble's mean stands for it: a cycle is by then a small part of the whole."""
    if not isinstance(model, Resolved) or model.turn_rate < AVERAGED_FROM_RATE:
        return np.inf
    return AVERAGED_AFTER_CYCLES * max(model.tumble.cycle.period, 2 * np.pi / model.turn_rate)


def _extremes(arc: Arc, period: float) -> list[tuple[float, float, float]]:
    pieces = np.split(arc.path, np.flatnonzero(np.diff(arc.path[:, SECONDS] // period)) + 1)
    return [(piece[-1, SECONDS], piece[:, HEIGHT].min(), piece[:, HEIGHT].max()) for piece in pieces]


def _by_orbit(extremes: Floats, period: float) -> Floats:
    """The extremes of each period. A last, partial one joins the one before, since it may miss the perigee."""
    orbit = np.minimum(extremes[:, 0] // period, max(extremes[-1, 0] // period - 1, 0))
    firsts = np.flatnonzero(np.diff(orbit, prepend=-1))
    highest = np.maximum.reduceat(extremes, firsts)
    return np.column_stack([highest[:, 0], np.minimum.reduceat(extremes[:, 1], firsts), highest[:, 2]])


def decay(propagator: Propagator, begun: Prediction, end: float, model: DragModel, period: float) -> Decay:
    """Carry a prediction on until reentry or `end`, keeping only the extremes of height in each `period`."""
    switch, last = min(max(averaging_starts(model), begun.end), end), begun.arcs[-1]
    stages = [(switch, model)]
    if isinstance(model, Resolved) and switch < end:
        stages.append((end, Averaged(model.panels, model.tumble)))
    extremes = [row for arc in begun.arcs for row in _extremes(arc, period)]
    for until, stage in stages:
        for arc in () if last.reentered else propagator.coarse().arcs(last.path[-1], until, stage):
            extremes += _extremes(arc, period)
            last = arc
    return Decay(
        float(last.path[-1, SECONDS]) if last.reentered else None, _by_orbit(np.array(extremes), period)
    )
