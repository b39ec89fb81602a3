"""What the air does to light on its way down: it dims it, makes it twinkle and bends it."""

import erfa
import numpy as np

from lcsim.arrays import Floats

_SCALE_HEIGHT_M = 8000.0
_LOWEST_REFRACTED = np.radians(5)
"""The series for refraction fails nearer the horizon, so there it keeps its value at this elevation."""
_HUMIDITY, _WAVELENGTH_UM = 0.5, 0.55


def air_mass(elevation: Floats) -> Floats:
    """Kasten and Young's formula: 1 at the zenith and 38 at the horizon."""
    risen = np.maximum(elevation, 0)
    return 1 / (np.sin(risen) + 0.50572 * (np.degrees(risen) + 6.07995) ** -1.6364)


def scintillation(aperture: float, exposure: float, air_masses: Floats, heights: Floats) -> Floats:
    """The RMS relative change of flux, by Young's formula, for an aperture in metres and an exposure in seconds."""
    thinning = np.exp(-heights / _SCALE_HEIGHT_M)
    return 0.09 * (100 * aperture) ** (-2 / 3) * air_masses**1.75 * thinning / np.sqrt(2 * exposure)


def standard_pressure_hpa(heights: Floats) -> Floats:
    return 1013.25 * np.maximum(1 - 2.25577e-5 * heights, 0) ** 5.25588


def refraction(seen_elevation: Floats, pressure_hpa: Floats | float, temperature_c: float) -> Floats:
    """The angle by which the air has lifted a star that is seen at that elevation."""
    linear, cubic = erfa.refco(pressure_hpa, temperature_c, _HUMIDITY, _WAVELENGTH_UM)
    tangent = 1 / np.tan(np.maximum(seen_elevation, _LOWEST_REFRACTED))
    return np.asarray(linear * tangent + cubic * tangent**3)
