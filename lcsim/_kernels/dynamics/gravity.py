"""The Earth's gravity: a point mass and the zonal harmonics J2 to J6."""

from lcsim._kernels.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.pack import like
from lcsim._kernels.simd.vectors import Vector, dot, norm, plus_scaled, scaled

ZONALS = (1.08262668355e-3, -2.53265648533e-6, -1.61962159137e-6, -2.27296082869e-7, 5.40681239107e-7)
"""J2 to J6 of EGM96."""


@inlined
def gravity(position: Vector, pole: Vector, degree: int) -> Vector:
    """Acceleration with the zonal terms up to `degree`, 0 to 6, about the unit vector `pole`.

    With s the sine of latitude and P the Legendre polynomials, term n adds
    GM/r² · Jn · (R/r)ⁿ · (P'ₙ₊₁(s) · up - P'ₙ(s) · pole).
    """
    per_radius = 1.0 / norm(position)
    up = scaled(position, per_radius)
    sine = dot(up, pole)
    nearness = EARTH_RADIUS_M * per_radius
    upward, poleward = like(-1.0, sine), like(0.0, sine)
    previous, legendre, slope, falloff = like(1.0, sine), sine, 3.0 * sine, nearness
    n = 1
    for zonal in ZONALS:
        n += 1
        if n > degree:
            break
        previous, legendre = legendre, ((2 * n - 1) / n) * sine * legendre - ((n - 1) / n) * previous
        next_slope = sine * slope + (n + 1.0) * legendre
        falloff = falloff * nearness
        upward = upward + zonal * falloff * next_slope
        poleward = poleward - zonal * falloff * slope
        slope = next_slope
    return scaled(plus_scaled(scaled(up, upward), pole, poleward), EARTH_GM_M3_S2 * per_radius * per_radius)
