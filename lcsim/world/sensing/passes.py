"""Finding and drawing the windows in which an object can be observed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcsim._kernels.optics.sightlines import OBSERVER, SUN, SUNLIT
from lcsim.arrays import Floats
from lcsim.world.earth.frames import sun_position
from lcsim.world.earth.site import Site
from lcsim.world.earth.time import DAY_S
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.sensing.geometry import Track, sightlines

Window = tuple[float, float]
"""POSIX start and duration in seconds."""

_SLOW_ABOVE_M = 30e6
"""An orbit that stays this far from Earth's centre crosses the sky so slowly that a coarser search finds its passes."""


@dataclass(frozen=True)
class PassLimits:
    """What a site must have throughout a window, in seconds and radians. The object must be sunlit too."""

    duration: float
    min_duration: float
    min_elevation: float
    min_peak_elevation: float
    max_phase: float
    max_sun_elevation: float


class Pass(NamedTuple):
    """A window may start at any time from `first` to `last`; the limits hold until `end`."""

    first: float
    last: float
    end: float

    def window(self, along: float, limits: PassLimits) -> Window:
        """The window that starts a fraction `along` from first to last, on a whole second."""
        start = float(np.round(self.first + along * (self.last - self.first)))
        return start, min(limits.duration, self.end - start)


@dataclass(frozen=True)
class PassFinder:
    """The passes of one orbit over some sites. Each day's are found when first needed, and kept."""

    orbit: Orbit
    sites: tuple[Site, ...]
    limits: PassLimits
    start: float
    days: int
    any_site: bool = False
    """Whether one site is enough for a pass. Otherwise all must see it at once."""

    def all_passes(self) -> list[Pass]:
        """In order. One that runs through the end of a search day is listed on both days."""
        return [found for day in range(self.days) for found in _passes_of_day(self, day)]

    def draw(
        self,
        rng: np.random.Generator,
        count: int = 1,
        spacing: float = 0.0,
        separate_nights: bool = False,
        longest: float = np.inf,
    ) -> list[Window] | None:
        """A window from a random pass, then the first in each later pass at least `spacing` after the last.

        A series that would last over `longest` seconds is begun again from another pass, until all have been tried.
        """
        for day in rng.permutation(self.days):
            if not (passes := _passes_of_day(self, int(day))):
                continue
            drawn, along = rng.integers(len(passes)), rng.random()
            for chosen in (*passes[drawn:], *passes[:drawn]):
                windows = [chosen.window(along, self.limits)]
                deadline, latest = windows[0][0] + longest, chosen
                while len(windows) < count:
                    next_noon = self._noon_after(windows[-1][0]) if separate_nights else 0.0
                    later = self._next_pass(
                        max(latest.end + 1, windows[-1][0] + spacing, next_noon), deadline
                    )
                    if later is None:
                        break
                    latest = later
                    windows.append(later.window(0.0, self.limits))
                if len(windows) == count and sum(windows[-1]) <= deadline:
                    return windows
                if np.isinf(longest):  # the orbit's passes have run out
                    return None
        return None

    def track(self, windows: Sequence[Window], cadence: float) -> Track:
        """The samples of those windows. If one site is enough, each takes those that are within its own limits."""
        track = Track.regular(windows, cadence, self.sites)
        if not self.any_site:
            return track
        heights = track.by_site(lambda site, rows: _usable_elevation(self._from(site), track.times[rows]))
        seen = np.isfinite(heights)
        if not seen.any():  # a lone sample, which rounding has put just outside its pass
            return track
        return Track.starting_at_zero(track.epoch, track.seconds[seen], self.sites, track.site_index[seen])

    def _from(self, site: Site) -> "PassFinder":
        return replace(self, sites=(site,), any_site=False)

    def _noon_after(self, time: float) -> float:
        """In mean solar time at the first site."""
        return time + (DAY_S / 2 - time - self.sites[0].longitude / (2 * np.pi) * DAY_S) % DAY_S

    def _next_pass(self, earliest: float, deadline: float) -> Pass | None:
        today = int((earliest - self.start) // DAY_S)
        for day in range(today, today + self.days):
            if np.floor(self.start) + day * DAY_S > deadline:
                break
            for found in _passes_of_day(self, day):
                if found.last >= earliest:
                    return found._replace(first=max(found.first, earliest))
        return None


def _usable_elevation(finder: PassFinder, times: Floats) -> Floats:
    """The sine of the lowest elevation among the sites, or NaN where any limit is broken."""
    limits, suns = finder.limits, sun_position(times)
    zeniths = [site.zenith(times) for site in finder.sites]
    sun_heights = np.max([np.einsum("ni,ni->n", zenith, suns) for zenith in zeniths], axis=0)
    dark = sun_heights <= np.sin(limits.max_sun_elevation) * np.sqrt(np.einsum("ni,ni->n", suns, suns))
    lowest = np.where(dark, 1.0, np.nan)
    if dark.any():
        positions = finder.orbit.state(times[dark])[0]
        for site, zenith in zip(finder.sites, zeniths, strict=True):
            lines = sightlines(positions, site.position(times[dark]), suns[dark])
            sun, observer = lines[:, SUN : SUN + 3], lines[:, OBSERVER : OBSERVER + 3]
            height = -np.einsum("ni,ni->n", observer, zenith[dark])
            usable = (height >= np.sin(limits.min_elevation)) & (lines[:, SUNLIT] == 1)
            usable &= np.einsum("ni,ni->n", sun, observer) >= np.cos(limits.max_phase)
            lowest[dark] = np.minimum(lowest[dark], np.where(usable, height, np.nan))
    return lowest


@lru_cache(maxsize=20_000)
def _passes_of_day(finder: PassFinder, day: int) -> tuple[Pass, ...]:
    """Limits are checked on a grid, and a pass is cut back to the grid points that meet them."""
    if finder.any_site:
        return tuple(
            sorted(found for site in finder.sites for found in _passes_of_day(finder._from(site), day))
        )
    limits, midnight = finder.limits, np.floor(finder.start) + day * DAY_S
    radii = np.linalg.norm(finder.orbit.state(midnight + np.linspace(0, DAY_S, 25))[0], axis=1)
    step = 120.0 if (radii > _SLOW_ABOVE_M).all() else 15.0
    times = midnight + np.arange(0, DAY_S + limits.duration + step, step)
    heights = _usable_elevation(finder, times)
    changes = np.flatnonzero(np.diff(np.isfinite(heights), prepend=False, append=False))
    passes = []
    for rise, after in changes.reshape(-1, 2):
        first, end, peak = times[rise], times[after - 1], np.arcsin(heights[rise:after].max())
        if (
            end - first >= limits.min_duration
            and peak >= limits.min_peak_elevation
            and first < midnight + DAY_S
        ):
            passes.append(Pass(first, min(max(first, end - limits.duration), midnight + DAY_S), end))
    return tuple(passes)
