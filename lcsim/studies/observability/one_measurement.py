"""What a single brightness measurement says (Hinks, Linares and Crassidis). Directions are in the body frame."""

from typing import NamedTuple

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.body.material_slopes import ashikhmin_shirley_slopes
from lcsim.world.motion import Trajectory


class Slopes(NamedTuple):
    """For n pairs of directions. The derivatives are of the magnitude, and NaN where there is no light."""

    brightness: Floats
    by_turn: Floats
    """(n, 3), for each radian about the body axes: eq. 17."""
    by_material: Floats
    """(materials, 4, n): diffuse, specular, exponent along u, exponent along v: eqs. 22-23."""

    def information(self, noise_mag: float) -> Floats:
        """(n, 3, 3) Fisher information on attitude, eq. 19. It has rank 1."""
        return self.by_turn[:, :, None] * self.by_turn[:, None, :] / noise_mag**2

    def information_size(self, noise_mag: float) -> Floats:
        """Its one singular value that is not zero."""
        return np.sum(self.by_turn**2, axis=1) / noise_mag**2


def magnitude_slopes(body: Body, suns: Floats, observers: Floats) -> Slopes:
    directions = np.hstack([suns, observers])
    unturned = Trajectory.of(np.tile([0, 0, 0, 1.0], (len(suns), 1)), np.zeros((len(suns), 3)))
    brightness, by_turn = body.brightness_and_gradient(unturned, directions)
    per_brightness = -MAGNITUDES_PER_E_FOLD / np.where(brightness > 0, brightness, np.nan)
    by_material = ashikhmin_shirley_slopes(body, unturned, directions)
    return Slopes(brightness, by_turn * per_brightness[:, None], by_material * per_brightness)


def null_vectors(material: Material, normal: Floats, sun: Floats, observer: Floats) -> tuple[Floats, Floats]:
    """The two turns that leave one isotropic Ashikhmin-Shirley facet as bright as it was: eqs. 18, 20 and 21."""
    _, matte, gloss, specular, exponent, _ = material.constants()
    cosines = np.array([normal @ observer, normal @ sun])
    length, masking = np.linalg.norm(sun + observer), cosines.sum() - cosines.prod()
    fresnel = specular + (1 - specular) * (1 - length / 2) ** 5
    specular_part = gloss * fresnel * (cosines.sum() / length) ** exponent / masking
    transmitted = 1 - (1 - cosines / 2) ** 5
    by_cosine = specular_part * (exponent / cosines.sum() - (1 - cosines[::-1]) / masking)
    by_cosine += 2.5 * matte * transmitted[::-1] * (1 - cosines / 2) ** 4
    c_observer, c_sun = by_cosine / (specular_part + matte * transmitted.prod()) + 1 / cosines
    pull = c_observer * observer + c_sun * sun
    in_plane = pull - (pull @ normal) * normal
    return normal, in_plane / np.linalg.norm(in_plane)
