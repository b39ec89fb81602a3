"""The mixture of lobes that best fits a measured BRDF."""

from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.body.material import LOBE_EXPONENTS, Material
from lcsim.world.motion import Trajectory
from lcsim.world.shape.primitives import plate
from lcsim.world.sphere import separation

_STEEPEST_RAD, _SPIKE_RAD = np.radians([85.001, 2.001])
"""Instruments fall to a floor at grazing angles, and a mirror's spike is narrower than their steps."""
_LEAST_VALUES, _MOST_VALUES = 20, 5000
_TERMS = 1 + len(LOBE_EXPONENTS)
_MOST_SLOPE = 30
_DECIMALS = 6
"""So that another processor's rounding gives the same material."""


class MeasuredMaterial(NamedTuple):
    material: Material
    rms_mag: float
    """What the fit leaves of the values that it used."""
    used: int
    given: int


def _material(constants: Floats) -> Material:
    weights, (matte_slope, glossy_slope) = constants[:_TERMS].tolist(), constants[_TERMS:].tolist()
    return Material(model="lobes", weights=tuple(weights), phase_slopes=(matte_slope, glossy_slope))


def fitted_material(to_lamp: Floats, to_detector: Floats, brdf: Floats) -> MeasuredMaterial:
    """By least squares in magnitudes. The directions are unit vectors about a normal of +z, and `brdf` is in 1/sr."""
    from scipy.optimize import least_squares  # slow to import

    is_usable = (np.minimum(to_lamp[:, 2], to_detector[:, 2]) >= np.cos(_STEEPEST_RAD)) & (brdf > 0)
    usable = np.flatnonzero(is_usable & (separation(to_lamp * [-1, -1, 1], to_detector) > _SPIKE_RAD))
    if len(usable) < _LEAST_VALUES:
        raise InputError(
            f"only {len(usable)} values are positive, within 85° of the normal and over 2° from the mirror's "
            f"direction. A fit needs {_LEAST_VALUES}."
        )
    rows = np.sort(np.random.default_rng(0).permutation(usable)[:_MOST_VALUES])
    directions, measured = (
        np.hstack([to_lamp, to_detector])[rows],
        (brdf * to_lamp[:, 2] * to_detector[:, 2])[rows],
    )
    still, sample = (
        Trajectory.of(np.tile([0, 0, 0, 1.0], (len(rows), 1)), np.zeros((len(rows), 3))),
        plate((1, 1)),
    )

    def misses(constants: Floats) -> Floats:
        body = Body.uniform(sample, _material(constants), "none")
        return 2.5 * np.log10(np.maximum(body.brightness(still, directions), 1e-30) / measured)

    bounds = [*[0] * _TERMS, -_MOST_SLOPE, -_MOST_SLOPE], [*[1] * _TERMS, _MOST_SLOPE, _MOST_SLOPE]
    best = least_squares(misses, [*[0.01] * _TERMS, 0, 0], bounds=bounds, x_scale="jac").x.round(_DECIMALS)
    return MeasuredMaterial(_material(best), float(np.sqrt(np.mean(misses(best) ** 2))), len(rows), len(brdf))
