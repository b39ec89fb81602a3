"""The Sun, the Moon and the Earth's magnetic field, as the kernels of motion take them."""

from collections.abc import Collection

import numpy as np

from lcsim._kernels.dynamics.third_bodies import ThirdBodies
from lcsim._kernels.dynamics.torques import Dipole
from lcsim.world.earth.frames import earth_fixed_to_gcrs, moon_position, sun_position

SUN_GM_M3_S2, MOON_GM_M3_S2 = 1.32712440041e20, 4.902800066e12
NODE_SPACING_S = 3600.0
"""Along straight lines this long, the Sun is placed to a part in ten million, and the Moon to one in 100,000."""

GAUSS_COEFFICIENTS_T = np.array([-1410.3e-9, 4545.5e-9, -29350.0e-9])
"""g₁¹, h₁¹ and g₁⁰ of the International Geomagnetic Reference Field for 2025: a dipole tilted by 9.2°."""
MAGNETIC_RADIUS_M = 6_371_200.0


def third_bodies_for(names: Collection[str], epoch: float, start: float, end: float) -> ThirdBodies:
    """From `start` to `end`, in seconds from the POSIX `epoch`. Only those named pull; the Sun is always placed."""
    nodes = epoch + start + NODE_SPACING_S * np.arange(int((end - start) / NODE_SPACING_S) + 2)
    moons = moon_position(nodes) if "moon" in names else np.zeros((len(nodes), 3))
    places = np.ascontiguousarray(np.hstack([sun_position(nodes), moons]))
    pulls = SUN_GM_M3_S2 * ("sun" in names), MOON_GM_M3_S2 * ("moon" in names)
    return ThirdBodies(places, float(start), NODE_SPACING_S, *pulls)


def dipole_at(epoch: float) -> Dipole:
    x, y, z = GAUSS_COEFFICIENTS_T * MAGNETIC_RADIUS_M**3
    parts = earth_fixed_to_gcrs(np.full(3, epoch), np.array([[0, 0, z], [x, y, 0], [-y, x, 0]]))
    return Dipole(*map(tuple, parts.tolist()))
