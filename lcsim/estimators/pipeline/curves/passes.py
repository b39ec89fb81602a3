"""Light curves with their lines of sight, in passes that each have a zero point of their own."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Bools, Floats, Ints
from lcsim.estimators.pipeline.curves.cameras import levelling_of, stretches_of
from lcsim.estimators.samples import LEAST_SAMPLES
from lcsim.numerics import GOLDEN
from lcsim.world.dynamics.precession import Surroundings
from lcsim.world.earth.time import DAY_S
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation
from lcsim.world.sphere import separation, unit

_BINS_PER_TURN = 120
_MOST_SWING_RAD = 40.0
"""The tide times the span over the speed. A stage's axis goes about a fifth as far round its cone."""
_LONGEST_SOUGHT_S = 60 * DAY_S
SURVEY_S = 10 * DAY_S
"""A pass that lasts longer is a survey's: sparse points with one zero point, whose turns can only be counted."""
_SECOND_SITE_RAD = np.radians(10)
"""Lines of sight that jump by more from sample to sample are those of two sites."""


@dataclass(frozen=True, eq=False)
class Passes:
    """Samples in order of pass, then of time. A part of them keeps the passes' numbers."""

    seconds: Floats
    log_flux: Floats
    """The natural logarithm of the brightness at a fixed range, plus any constant for each pass."""
    weights: Floats
    """Inverse relative errors, which are about 1."""
    sun: Floats
    observer: Floats
    number: Ints
    """Of each sample's pass."""
    arcs: Ints
    """For each pass. Passes of one arc are near enough in time for the turns between them to be counted."""
    arc_seconds: Floats
    """The middle of each arc."""
    noise: float
    """The usual error of `log_flux`."""
    origin: Ints
    """The place of each sample in the arrays that it came from."""
    exposure: float = 0.0
    orbit: Floats | None = None
    """Positions and velocities, if they are known. `origin` has each sample's row."""
    free_trends: bool = False
    """Whether the range is unknown, so that each pass may brighten and fade as it likes."""
    surroundings: Surroundings | None = None
    """None if the object is taken to be free of torque."""
    speed_factors: dict[int, float] | None = None
    """Under torque: each pass's apparent speed, over that of the pass whose period was found."""
    _nearby_arcs: Ints | None = None

    @classmethod
    def of(
        cls,
        seconds: Floats,
        magnitudes: Floats,
        sigmas: Floats,
        directions: tuple[Floats, Floats],
        number: Ints,
    ) -> "Passes":
        """From magnitudes at a fixed range, and (n, 3) unit vectors to the Sun and to the observer.

        `number` must rise from zero without skipping. Stretches that record one view at the same time become one pass.
        Stated errors set half the noise, as they never cover it all.
        """
        stretches = np.split(np.arange(len(number)), np.flatnonzero(np.diff(number)) + 1)
        offsets, joined = levelling_of(seconds, magnitudes, directions[1], stretches)
        order = np.lexsort((seconds, joined[number]))
        magnitudes, number = (magnitudes - offsets[number])[order], joined[number][order]
        seconds, sigmas, sun, observer = (each[order] for each in (seconds, sigmas, *directions))
        relative = (
            np.minimum(sigmas / np.median(sigmas), 100) if np.median(sigmas) > 0 else np.ones(len(sigmas))
        )
        arcs, middles = _arcs_and_middles(seconds, number)
        log_flux = (np.median(magnitudes) - magnitudes) / MAGNITUDES_PER_E_FOLD
        weights, noise = np.sqrt(2 / (1 + relative**2)), float(np.median(sigmas)) / MAGNITUDES_PER_E_FOLD
        return cls(seconds, log_flux, weights, sun, observer, number, arcs, middles, noise, order)

    @classmethod
    def simulated(
        cls, observation: Observation, geometry: Geometry, *, everything: bool = False
    ) -> "Passes | None":
        """Of the detections in full sunlight, from each site in turn. None if no pass has enough of them.

        With `everything`, any detections of a sunlit object serve instead, as one pass.
        """
        parts = [rows for rows in stretches_of(observation, geometry) if len(rows) >= LEAST_SAMPLES]
        if everything and not parts:
            parts = [np.flatnonzero(np.isfinite(observation.magnitudes) & (geometry.sunlit > 0))]
        if not parts:
            return None
        rows, number = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
        reduced = observation.magnitudes[rows] + 2.5 * np.log10(geometry.flux_factor[rows])
        seconds, directions = observation.track.seconds[rows], (geometry.sun[rows], geometry.observer[rows])
        passes = cls.of(seconds, reduced, observation.magnitude_sigmas[rows], directions, number)
        return replace(
            passes, origin=rows[passes.origin], exposure=observation.exposure, orbit=geometry.states
        )

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Passes":
        names = "seconds", "log_flux", "weights", "sun", "observer", "number", "origin"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @cached_property
    def rows(self) -> dict[int, slice]:
        """Of each pass that has samples here, by its number."""
        edges = np.flatnonzero(np.diff(self.number, prepend=-1, append=-1)).tolist()
        return {int(self.number[first]): slice(first, last) for first, last in pairwise(edges)}

    @cached_property
    def arc(self) -> Ints:
        """Of each sample."""
        return self.arcs[self.number]

    @cached_property
    def present_arcs(self) -> Ints:
        return np.unique(self.arc)

    @cached_property
    def elapsed(self) -> Floats:
        """Seconds from the middle of each sample's arc."""
        return self.seconds - self.arc_seconds[self.arc]

    @cached_property
    def bisector(self) -> Floats:
        return unit(self.sun + self.observer + 1e-12)

    @cached_property
    def phase_angle(self) -> Floats:
        return separation(self.sun, self.observer)

    @cached_property
    def durations(self) -> Floats:
        return np.array([np.ptp(self.seconds[rows]) for rows in self.rows.values()])

    @cached_property
    def is_sparse(self) -> Bools:
        """For each sample, whether it is of a survey."""
        return np.repeat(self.durations > SURVEY_S, [rows.stop - rows.start for rows in self.rows.values()])

    @cached_property
    def cadence(self) -> float:
        """The usual time from one sample to the next."""
        return float(np.median(np.diff(self.seconds)[np.diff(self.number) == 0]))

    @cached_property
    def sweeps(self) -> Floats:
        """How far the bisector moves in each pass, in radians."""
        return np.array(
            [separation(self.bisector[rows], self.bisector[rows.start]).max() for rows in self.rows.values()]
        )

    @cached_property
    def flicker(self) -> Floats:
        """`log_flux` less each pass's slow trend. A survey's trend is in the phase angle, and not in time."""
        level = self.log_flux.copy()
        for rows, sweep in zip(self.rows.values(), self.sweeps, strict=True):
            times = self.seconds[rows] - self.seconds[rows].mean()
            powers = np.vander(
                times / (np.abs(times).max() or 1), 4 if sweep > 0.02 or self.free_trends else 1
            )
            if np.ptp(times) > SURVEY_S:
                powers = np.vander(self.phase_angle[rows], 3)
            level[rows] -= powers @ np.linalg.lstsq(powers, level[rows])[0]
        return level

    def unexplained(self, residuals: Floats, rows: slice = slice(None)) -> float:
        """The share of the flicker's variance that those leave, both less the noise. Glints count as if mild."""
        weights, curves = self.weights[rows] ** 2, (residuals[rows], self.flicker[rows])
        left, flicker = (np.average(np.minimum(each**2, 1), weights=weights) for each in curves)
        noise = min(self.noise**2, left, 0.8 * flicker)
        return float((left - noise) / (flicker - noise + 1e-12))

    @property
    def clearest_first(self) -> list[slice]:
        """The rows of each pass, by how much flicker they hold."""
        return sorted(self.rows.values(), key=lambda rows: -np.abs(self.flicker[rows]).sum())

    @property
    def under_torque(self) -> bool:
        """Whether the spin may change from one arc to the next."""
        return self.surroundings is not None and len(self.arc_seconds) > 1

    @property
    def has_one_view(self) -> bool:
        """Whether all is one arc, seen along one line of sight at a time, however many files or bands it comes in."""
        if len(self.present_arcs) > 1:
            return False
        lines = self.observer[np.argsort(self.seconds)]
        return bool(np.percentile(separation(lines[1:], lines[:-1]), 90) < _SECOND_SITE_RAD)

    @property
    def nearby_arcs(self) -> Ints:
        """Those among which a spin is first sought."""
        return np.arange(len(self.arc_seconds)) if self._nearby_arcs is None else self._nearby_arcs

    @property
    def anchor_s(self) -> float:
        """The second at which the axis and the speed are estimated."""
        return float(self.arc_seconds[self.nearby_arcs].mean())

    def with_nearby_arcs(self, speed: float) -> "Passes":
        """The most arcs between which a spin of about that speed cannot swing too far to be followed."""
        if self.surroundings is None or not self.under_torque:
            return self
        span = _MOST_SWING_RAD * speed / (self.surroundings.tide(self.anchor_s) or 1e-30)
        after = self.arc_seconds - self.arc_seconds[:, None]
        within = ((after >= 0) & (after <= min(span, _LONGEST_SOUGHT_S)))[::-1]
        return replace(self, _nearby_arcs=np.flatnonzero(within[within.sum(axis=1).argmax()]))

    def of_arcs(self, arcs: Ints) -> "Passes":
        """As if there were no others, so they are numbered anew. `arcs` must rise."""
        part = self[np.isin(self.arc, arcs)]
        numbers, number = np.unique(part.number, return_inverse=True)
        own = np.searchsorted(arcs, self.arcs[numbers])
        return replace(part, number=number, arcs=own, arc_seconds=self.arc_seconds[arcs], _nearby_arcs=None)

    def as_alone(self) -> "Passes":
        """A part of the passes as if there were no others, with its own numbers and arcs."""
        number = np.unique(self.number, return_inverse=True)[1]
        arcs, middles = _arcs_and_middles(self.seconds, number)
        return replace(self, number=number, arcs=arcs, arc_seconds=middles, _nearby_arcs=None)

    def as_one_arc(self) -> "Passes":
        return replace(
            self, arcs=0 * self.arcs, arc_seconds=np.array([self.seconds.mean()]), _nearby_arcs=None
        )

    def binned(self, period: float) -> "Passes":
        """Samples that lie within 3° of a turn of each other become their mean."""
        cell = np.floor(self.seconds * (_BINS_PER_TURN / period))
        fresh = np.r_[True, (np.diff(cell) != 0) | (np.diff(self.number) != 0)]
        index, share = np.cumsum(fresh) - 1, self.weights**2
        share = share / np.bincount(index, share)[index]

        def mean(values: Floats) -> Floats:
            return np.add.reduceat((values.T * share).T, np.flatnonzero(fresh))

        return replace(
            self[fresh],
            seconds=mean(self.seconds),
            log_flux=mean(self.log_flux),
            weights=mean(self.weights),
            sun=unit(mean(self.sun)),
            observer=unit(mean(self.observer)),
        )

    def thinned(self, most: int) -> "Passes":
        """About `most` samples, taken at uneven steps so that they cannot keep step with the spin."""
        return self[np.arange(len(self)) * GOLDEN % 1 < most / len(self)]


def _arcs_and_middles(seconds: Floats, number: Ints) -> tuple[Ints, Floats]:
    """A pass joins an arc if the gap between them is shorter than either, as when two sites watch at once."""
    edges = np.flatnonzero(np.diff(number, prepend=-1, append=-1))
    starts, ends = seconds[edges[:-1]], seconds[edges[1:] - 1]
    arcs, count, first, last = np.zeros(len(starts), np.int64), -1, 0.0, -np.inf
    for index in np.argsort(starts):
        if starts[index] - last > min(last - first, ends[index] - starts[index]):
            count, first = count + 1, starts[index]
        arcs[index], last = count, max(last, ends[index])
    return arcs, np.bincount(arcs[number], seconds) / np.bincount(arcs[number])
