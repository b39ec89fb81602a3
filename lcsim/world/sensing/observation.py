"""What a telescope reports."""

from dataclasses import dataclass, field, replace

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Bools, Floats
from lcsim.world.sensing.directions import Directions
from lcsim.world.sensing.geometry import Track

SUN_MAGNITUDE = -26.7
VISIBLE_SOLAR_FLUX_W_M2 = 455.0
ELECTRON_VOLT_J = 1.602176634e-19


def magnitude_of(flux: Floats) -> Floats:
    """Of flux as a share of the Sun's at 1 au. NaN, never infinite, where there is no light."""
    return SUN_MAGNITUDE - 2.5 * np.log10(np.where(flux > 0, flux, np.nan))


def flux_of(magnitude: Floats | float) -> Floats:
    return np.power(10.0, -0.4 * (np.asarray(magnitude) - SUN_MAGNITUDE))


def solar_counts(aperture: float, exposure: float, photon_energy_ev: float, gain: float) -> float:
    """The counts that the Sun at 1 au would give in one exposure (Rush eq. 11, corrected)."""
    energy = VISIBLE_SOLAR_FLUX_W_M2 * np.pi * aperture**2 / 4 * exposure
    return float(energy / (photon_energy_ev * ELECTRON_VOLT_J * gain))


@dataclass(frozen=True, eq=False)
class Angles:
    """(n, 2) azimuth and elevation ("azel") or right ascension and declination ("radec"), in radians.

    Each of the two has noise `sigma`. They are NaN where the object was not seen.
    """

    kind: str
    values: Floats
    sigma: float
    directions: Directions = field(default_factory=Directions)


@dataclass(frozen=True, eq=False)
class Observation:
    """A light curve in magnitudes or, if `solar_counts` is set, in counts.

    Where nothing was `detected`, `values` holds the detection limit. A sample that was lost, to cloud or to
    saturation, says nothing at all: it is not detected, and its sigma is infinite.
    """

    track: Track
    values: Floats
    sigmas: Floats
    detected: Bools
    exposure: float = 0.0
    solar_counts: float | None = None
    angles: Angles | None = None

    def __len__(self) -> int:
        return len(self.values)

    def part(self, rows: slice) -> "Observation":
        """Those samples, with the first of them at second 0."""
        angles = self.angles and replace(self.angles, values=self.angles.values[rows])
        columns = self.values[rows], self.sigmas[rows], self.detected[rows]
        return Observation(self.track.part(rows), *columns, self.exposure, self.solar_counts, angles)

    @property
    def flux(self) -> Floats:
        return flux_of(self.values) if self.solar_counts is None else self.values / self.solar_counts

    @property
    def magnitudes(self) -> Floats:
        """NaN where nothing was detected."""
        return np.where(
            self.detected, self.values if self.solar_counts is None else magnitude_of(self.flux), np.nan
        )

    @property
    def magnitude_sigmas(self) -> Floats:
        if self.solar_counts is None:
            return np.where(self.detected, self.sigmas, np.nan)
        counts = np.where(self.detected & (self.values > 0), self.values, np.nan)
        return MAGNITUDES_PER_E_FOLD * self.sigmas / counts
