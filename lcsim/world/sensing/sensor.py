"""From the light above the air to what an observer reports: the sky, a detector, and the reduction."""

from dataclasses import dataclass, replace

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Bools, Floats
from lcsim.world.earth.site import Site
from lcsim.world.sensing.detectors import Detector
from lcsim.world.sensing.directions import Directions
from lcsim.world.sensing.geometry import Geometry, Track
from lcsim.world.sensing.observation import Angles, Observation


@dataclass(frozen=True, eq=False)
class Conditions:
    """How each sample fares, in magnitudes. A single number holds for all."""

    extinction: Floats | float = 0.0
    """The light that the air takes, and that the observer's reduction puts back."""
    jitter: Floats | float = 0.0
    """The sigma of the noise that is not the detector's, and that the observer knows to state."""
    error: Floats | float = 0.0
    """What is added to the sample: a draw of the jitter, and whatever the observer does not know of."""
    clouded: Bools | bool = False


@dataclass(frozen=True)
class Astrometry:
    """Angles of the `kind` "azel" or "radec", each with Gaussian noise `sigma`."""

    kind: str
    sigma: float


@dataclass(frozen=True, eq=False)
class Sensor:
    detector: Detector
    exposure: float
    conditions: Conditions
    brightest: float
    """The flux at the detector, as a share of the Sun's at 1 au, beyond which a sample is saturated."""
    astrometry: Astrometry | None
    directions: Directions

    @property
    def _transmission(self) -> Floats:
        return np.exp(-np.asarray(self.conditions.extinction) / MAGNITUDES_PER_E_FOLD)

    def _arriving(self, flux: Floats) -> Floats:
        return flux * (
            self._transmission * np.exp(-np.asarray(self.conditions.error) / MAGNITUDES_PER_E_FOLD)
        )

    def gaps(self, flux: Floats) -> np.ndarray:
        """Why each sample is lost: "cloud", "saturated", or "" if it is not."""
        return np.where(
            self.conditions.clouded, "cloud", np.where(self._arriving(flux) > self.brightest, "saturated", "")
        )

    @property
    def loses_samples(self) -> bool:
        return bool(np.isfinite(self.brightest) or np.ndim(self.conditions.clouded))

    def observe(self, geometry: Geometry, flux: Floats, rng: np.random.Generator) -> Observation:
        """The brightness alone, reduced to above the air."""
        sky, counts = self.conditions, self.detector.solar_counts
        values, sigmas, detected = self.detector.read(
            self._arriving(flux), geometry.visible, rng.standard_normal(len(flux))
        )
        if counts is None:
            values, sigmas = values - sky.extinction, np.hypot(sigmas, sky.jitter)
        else:
            sigmas = np.hypot(sigmas, values * sky.jitter / MAGNITUDES_PER_E_FOLD) / self._transmission
            values = values / self._transmission
        if self.loses_samples and (lost := self.gaps(flux) != "").any():
            values[lost], sigmas[lost], detected[lost] = np.median(values), np.inf, False
        return Observation(geometry.track, values, sigmas, detected, self.exposure, counts)

    def measure_angles(
        self, geometry: Geometry, velocities: Floats, seen: Bools, rng: np.random.Generator
    ) -> Angles:
        assert self.astrometry is not None
        kind, sigma = self.astrometry.kind, self.astrometry.sigma
        values = self.directions.angles(kind, geometry, velocities) + sigma * rng.standard_normal(
            (len(seen), 2)
        )
        values[:, 0] %= 2 * np.pi
        values[~seen] = np.nan
        return Angles(kind, values, sigma, self.directions)

    def flux_noise(self, flux: Floats) -> Floats:
        """The stated sigma of each sample, as a flux above the air. It is infinite where nothing would be measured."""
        arriving = flux * self._transmission
        jitter = flux * self.conditions.jitter / MAGNITUDES_PER_E_FOLD
        noise = np.hypot(self.detector.flux_noise(arriving) / self._transmission, jitter)
        return np.where((arriving > self.detector.faintest) & (self.gaps(flux) == ""), noise, np.inf)


def drawn_clouds(track: Track, share: float, duration: float, rng: np.random.Generator) -> Bools:
    """Each site's sky is cloudy for a `share` of the time, in spells of exponential length with the mean `duration`."""

    def at_site(_: object, rows: np.ndarray) -> np.ndarray:
        steps = np.diff(track.seconds[rows], prepend=-np.inf)
        is_drawn_afresh = rng.random(len(rows)) < -np.expm1(-steps / (duration * (1 - share)))
        return (rng.random(len(rows)) < share)[np.cumsum(is_drawn_afresh) - 1]

    places = sum(site.camera == 0 for site in track.sites)  # a site's cameras share its sky
    return replace(track, site_index=track.site_index % places).by_site(at_site).astype(bool)


def drawn_zero_points(track: Track, sigma: float, rng: np.random.Generator) -> Floats:
    """One for each night at each site and camera. The first nights' do not depend on how many follow."""
    streams = dict(zip(track.sites, rng.spawn(len(track.sites)), strict=True))

    def at_site(site: Site, rows: np.ndarray) -> Floats:
        night = np.unique(site.night_number(track.times[rows]), return_inverse=True)[1]
        return streams[site].normal(0, sigma, night.max() + 1)[night]

    return track.by_site(at_site)
