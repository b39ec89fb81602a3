"""A box with reflectance laws that lcsim does not have: Oren and Nayar's matte term, and Ward's lobe."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.reference.brightness import box_facets


def _face(cos_sun, cos_observer, cos_phase, matte, gloss, width, slope=0.35):
    across = cos_phase - cos_sun * cos_observer
    rough = 0.45 * slope**2 / (slope**2 + 0.09) * np.maximum(across, 0) / np.maximum(cos_sun, cos_observer)
    oren_nayar = matte / np.pi * (1 - 0.5 * slope**2 / (slope**2 + 0.33) + rough)
    tangent_squared = (2 + 2 * cos_phase) / (cos_sun + cos_observer) ** 2 - 1
    ward = (
        gloss * np.exp(-tangent_squared / width**2) / (4 * np.pi * width**2 * np.sqrt(cos_sun * cos_observer))
    )
    return (oren_nayar + ward) * cos_sun * cos_observer


def spinning_box(rng, size, geometry, quaternion, rate):
    """Magnitudes along a pass, with a finish drawn for each face."""
    to_body = (
        Rotation.from_quat(quaternion) * Rotation.from_rotvec(np.outer(geometry.track.seconds, rate))
    ).inv()
    sun, observer = to_body.apply(geometry.sun.copy()), to_body.apply(geometry.observer.copy())
    normals, _, areas = box_facets(size)
    total = np.zeros(len(sun))
    for normal, area in zip(normals, areas, strict=True):
        lit = (sun @ normal > 0) & (observer @ normal > 0)
        finish = rng.uniform([0.1, 0.05, 0.08], [0.6, 0.4, 0.4])
        total[lit] += area * _face(
            sun[lit] @ normal, observer[lit] @ normal, np.sum(sun * observer, axis=1)[lit], *finish
        )
    return -26.7 - 2.5 * np.log10(total * geometry.flux_factor)
