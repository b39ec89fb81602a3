"""When and from where an object is watched, and the lines of sight that follow from its orbit."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import lcsim._kernels.optics.sightlines as kernels
from lcsim._kernels.constants import AU_M, EARTH_GM_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S
from lcsim.arrays import Bools, Floats, Ints
from lcsim.errors import InputError
from lcsim.world.earth.frames import sun_position
from lcsim.world.earth.site import Site, longitude_latitude
from lcsim.world.earth.time import iso
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.rotation import triad

NODE_SPACING_S = 5.0
"""Dense samples are interpolated between nodes this far apart, to better than a millimetre in any orbit."""
_VERTICAL_OFF_CENTRE_M = 25e3
"""No vertical misses the Earth's centre by as much."""


@dataclass(frozen=True, eq=False)
class Track:
    """Sample times, as rising `seconds` from the POSIX `epoch`, and the site that takes each."""

    epoch: float
    seconds: Floats
    sites: tuple[Site, ...]
    site_index: Ints

    @classmethod
    def regular(
        cls, windows: Sequence[tuple[float, float]], cadence: float, sites: tuple[Site, ...]
    ) -> "Track":
        """Every site samples each (start, duration) window from its start up to and including its end."""
        epoch = windows[0][0]
        each = [
            start - epoch + cadence * np.arange(int(span / cadence + 1e-9) + 1) for start, span in windows
        ]
        seconds = np.concatenate(each)
        return cls(epoch, seconds.repeat(len(sites)), sites, np.tile(np.arange(len(sites)), len(seconds)))

    @classmethod
    def starting_at_zero(
        cls, epoch: float, seconds: Floats, sites: tuple[Site, ...], site_index: Ints
    ) -> "Track":
        """With its epoch moved to the first sample."""
        return cls(epoch + seconds[0], seconds - seconds[0], sites, site_index)

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, rows: slice | Ints) -> "Track":
        return Track(self.epoch, self.seconds[rows], self.sites, self.site_index[rows])

    def part(self, rows: slice) -> "Track":
        """Those samples, with the first of them at second 0."""
        return Track.starting_at_zero(self.epoch, self.seconds[rows], self.sites, self.site_index[rows])

    @cached_property
    def times(self) -> Floats:
        return self.epoch + self.seconds

    @cached_property
    def site_positions(self) -> Floats:
        if len(self.sites) == 1:
            return self.sample(self.sites[0].position)
        return self.by_site(lambda site, rows: site.position(self.times[rows]))

    @cached_property
    def sun_positions(self) -> Floats:
        return self.sample(sun_position)

    @cached_property
    def horizon_axes(self) -> Floats:
        """(n, 3, 3): north, east and up at the site of each sample."""
        return self.by_site(lambda site, rows: site.horizon_axes(self.times[rows]))

    @property
    def heights(self) -> Floats:
        """Of each sample's site."""
        return np.array([site.height for site in self.sites])[self.site_index]

    def by_site(self, evaluate: Callable[[Site, Ints], Floats]) -> Floats:
        """`evaluate(site, its rows)` for each site, put back in sample order."""
        rows = {index: np.flatnonzero(self.site_index == index) for index in np.unique(self.site_index)}
        joined = np.concatenate([evaluate(self.sites[index], own) for index, own in rows.items()])
        return joined[np.argsort(np.concatenate(list(rows.values())))]

    def sample(self, smooth: Callable[[Floats], Floats]) -> Floats:
        """A smooth vector function of POSIX time at every sample."""
        span = self.seconds[-1] - self.seconds[0]
        count = int(span / NODE_SPACING_S) + 4
        if count > len(self) // 2 or span == 0:
            return np.ascontiguousarray(smooth(self.times))
        node_times = np.linspace(self.times[0], self.times[-1], count)
        values = np.empty((len(self), 3))
        at_nodes = np.ascontiguousarray(smooth(node_times))
        kernels.interpolate_cubic(node_times - self.epoch, at_nodes, self.seconds, values)
        return values


def sightlines(objects: Floats, sites: Floats, suns: Floats) -> Floats:
    """The kernel's table of directions, distances and sunlit fraction, from geocentric positions."""
    table = np.empty((len(objects), kernels.SIGHTLINE_COLUMNS))
    objects, sites, suns = map(np.ascontiguousarray, (objects, sites, suns))
    kernels.sightlines(objects, sites, suns, table)
    return table


class Geometry:
    """Lines of sight along a track. They are geometric: `directions` turns them into those that are seen."""

    def __init__(
        self, track: Track, positions: Floats, velocities: Callable[[], Floats] | None = None
    ) -> None:
        """`velocities` is called only for an exposure. Without it, the lines of sight hold still in each."""
        self.track = track
        self.positions = positions
        self._find_velocities = velocities
        table = sightlines(positions, track.site_positions, track.sun_positions)
        self.directions = table[:, : kernels.RANGE]
        self.sun = table[:, kernels.SUN : kernels.SUN + 3]
        self.observer = table[:, kernels.OBSERVER : kernels.OBSERVER + 3]
        self.range = table[:, kernels.RANGE]
        self.sun_distance_au = table[:, kernels.SUN_DISTANCE] / AU_M
        self.sunlit = table[:, kernels.SUNLIT]

    @classmethod
    def of_orbit(cls, track: Track, orbit: Orbit) -> "Geometry":
        positions = track.sample(lambda times: orbit.state(times)[0])
        if not np.isfinite(positions).all():
            when = track.times[np.isnan(positions).any(axis=1)][0]
            raise InputError(
                f"The orbit, whose epoch is {iso(orbit.epoch)}, gives no position at {iso(when)}: the object "
                "has come down, or the ephemeris does not reach. Use an orbit from nearer that time."
            )
        return cls(track, positions, lambda: track.sample(lambda times: orbit.state(times)[1]))

    @classmethod
    def of_states(cls, track: Track, states: Floats) -> "Geometry":
        """From (n, 6) positions and velocities."""
        return cls(track, states[:, :3], lambda: states[:, 3:])

    @cached_property
    def velocities(self) -> Floats | None:
        return None if self._find_velocities is None else self._find_velocities()

    @property
    def states(self) -> Floats | None:
        """(n, 6) positions and velocities, if both are known."""
        return None if self.velocities is None else np.hstack([self.positions, self.velocities])

    @cached_property
    def fastest_sweep(self) -> float:
        """A bound on how quickly any line of sight turns, in rad/s."""
        if self.velocities is None:
            return 0.0
        speeds = np.sqrt(np.einsum("ni,ni->n", self.velocities, self.velocities))
        return float(((speeds + EARTH_RATE_RAD_S * EARTH_RADIUS_M) / self.range).max())

    def __getitem__(self, rows: slice | Ints) -> "Geometry":
        """At those samples. Nothing is worked out again."""
        part = copy.copy(self)
        vars(part).update(
            {name: each[rows] for name, each in vars(self).items() if isinstance(each, Track | np.ndarray)}
        )
        if (find := self._find_velocities) is not None:
            part._find_velocities = lambda: find()[rows]
        return part

    def part(self, rows: slice) -> "Geometry":
        """Those samples, with the first of them at second 0."""
        part = self[rows]
        part.track = self.track.part(rows)
        return part

    def after(self, rows: Ints, delays: Floats | float) -> "Geometry":
        """At those samples, each so many seconds later. The times must still rise, and be short beside an orbit."""
        if self.velocities is None:
            return self[rows]
        track, positions, velocities = self.track[rows], self.positions[rows], self.velocities[rows]
        squares = np.einsum("ni,ni->n", positions, positions)
        # Lagrange's f and g, as series.
        fall = EARTH_GM_M3_S2 / squares**1.5 * delays**2
        climb = np.einsum("ni,ni->n", positions, velocities) / squares * delays
        f, g = 1 - fall * (1 - climb) / 2, delays * (1 - fall / 6)
        later = f[:, None] * positions + g[:, None] * velocities
        return Geometry(replace(track, seconds=track.seconds + delays), later)

    @cached_property
    def flux_factor(self) -> Floats:
        """Flux at the telescope, as a share of the Sun's at 1 au, for a brightness of 1 m²/sr."""
        return self.sunlit / (self.range * self.sun_distance_au) ** 2

    @cached_property
    def above_horizon(self) -> Bools:
        """Whether the elevation is not negative. The exact vertical is needed only near the horizon."""
        sites = self.track.site_positions
        if np.einsum("ni,ni->n", self.observer, sites).max() < -_VERTICAL_OFF_CENTRE_M:
            return np.ones(len(sites), bool)
        return self.azimuth_elevation()[1] >= 0

    @cached_property
    def visible(self) -> Bools:
        """Where any sunlight from the object can reach the site."""
        return self.above_horizon & (self.sunlit > 0)

    @property
    def phase(self) -> Floats:
        return np.arccos(np.clip(np.einsum("ni,ni->n", self.sun, self.observer), -1, 1))

    def azimuth_elevation(self) -> tuple[Floats, Floats]:
        return longitude_latitude(np.einsum("nij,nj->ni", self.track.horizon_axes, -self.observer))

    def right_ascension_declination(self) -> tuple[Floats, Floats]:
        return longitude_latitude(-self.observer)

    def observation_frame(self, sample: int) -> Floats:
        """Rush's axes, as rows: x to the observer, z along Sun × observer."""
        return triad(self.observer[sample], self.sun[sample]) * [[1], [-1], [-1]]

    def bisector_frame(self, sample: int) -> Floats:
        """The axes of the twins, as rows: the bisector h, z × h, and the normal z of the Sun-observer plane."""
        return triad(self.sun[sample] + self.observer[sample], self.observer[sample])


class StatedGeometry(Geometry):
    """Lines of sight as a file gives them, with no orbit or site behind them. The object is sunlit, at 1 au."""

    def __init__(self, track: Track, directions: Floats, ranges: Floats) -> None:
        """A row of `directions` is the unit vector to the Sun, then that to the observer."""
        self.track, self.directions, self.range = track, directions, ranges
        self.sun, self.observer = directions[:, :3], directions[:, 3:]
        self.sun_distance_au = self.sunlit = np.ones(len(track))
        self.above_horizon = np.ones(len(track), bool)
        self._find_velocities = None
