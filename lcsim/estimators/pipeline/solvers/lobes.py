"""Any material as a mixture of lobes, whose weights brightness is linear in."""

from functools import lru_cache

import numpy as np
from scipy.optimize import nnls

from lcsim.arrays import Floats, Ints
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.body.material import LOBE_EXPONENTS, Material
from lcsim.world.motion import Trajectory
from lcsim.world.shape import primitives

TERMS = 1 + len(LOBE_EXPONENTS)
_DIRECTIONS = 2000
_STEEPEST_TILT_RAD = 1.2
_SPIRAL_RAD = 2.4
"""The golden angle, which spreads the tilts evenly round the glint."""


def mixture(weights: Floats, phase_slopes: tuple[float, float] = (0.0, 0.0)) -> Material:
    return Material(model="lobes", weights=tuple(weights.tolist()), phase_slopes=phase_slopes)


@lru_cache(maxsize=256)
def _on_a_plate(material: Material) -> Floats:
    """Its brightness at a phase angle of one radian, over tilts that crowd towards the glint."""
    tilt, way = _STEEPEST_TILT_RAD * np.linspace(0, 1, _DIRECTIONS) ** 2, _SPIRAL_RAD * np.arange(_DIRECTIONS)
    quaternions = rotation.from_rotation_vector(
        np.column_stack([tilt * np.cos(way), tilt * np.sin(way), 0 * tilt])
    )
    directions = np.tile([np.sin(0.5), 0, np.cos(0.5), -np.sin(0.5), 0, np.cos(0.5)], (_DIRECTIONS, 1))
    motion = Trajectory.of(quaternions, np.zeros((_DIRECTIONS, 3)))
    return Body.uniform(primitives.plate([1, 1]), material).brightness(motion, directions)


def nearest_weights(material: Material, terms: list[int]) -> Floats:
    """Those of some `terms` that best match a material, in relative brightness."""
    wanted = _on_a_plate(material)
    per_error = 1 / (wanted + 0.1 * wanted.mean() + 1e-12)
    each = np.array([_on_a_plate(mixture(unit)) for unit in np.eye(TERMS)[terms]])
    return nnls((each * per_error).T, wanted * per_error)[0]


def face_weights(body: Body, face_of_facet: Ints, terms: list[int]) -> Floats:
    """(faces, terms): the mean over each face's area."""
    own = np.array([nearest_weights(material, terms) for material in body.materials])[body.material_index]
    areas = np.bincount(face_of_facet, body.shape.areas)
    return np.transpose([np.bincount(face_of_facet, body.shape.areas * each) / areas for each in own.T])
