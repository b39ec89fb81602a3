"""Sunlight that a Lambertian Earth throws back onto an object.

The ground that is both sunlit and in view is cut into patches, each a small source of its own. Gauss's points are
spread over just that ground, since at twilight, when objects are observed, it is a thin crescent at the limb.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lcsim._kernels.constants import EARTH_RADIUS_M
from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.motion import Trajectory
from lcsim.world.sphere import frames_about, unit

_FEWEST_RINGS, _MOST_RINGS, _RINGS_PER_LOBE = 4, 48, 1.0
_WIDEST_LOBE = 0.15
"""Radians. A matte facet's edge of light needs this many rings too."""
_UNBLURRED_TURN = 0.1
"""In an exposure, as a share of the Earth's angular radius. A smaller turn hardly changes so wide a light."""
_MOST_AT_ONCE = 200_000


def patches(positions: Floats, suns: Floats, rings: int) -> Iterator[tuple[Floats, Floats]]:
    """Ring by ring about the nadir: (n, m, 3) unit vectors to the patches, and the (n, m) irradiance from each.

    That is a share of the Sun's, for an albedo of 1. `suns` are unit vectors.
    """
    radius = np.linalg.norm(positions, axis=1, keepdims=True) / EARTH_RADIUS_M
    up = unit(positions)
    sun_height = np.sum(up * suns, axis=1, keepdims=True)
    level = suns - sun_height * up
    sun_level = np.maximum(np.linalg.norm(level, axis=1, keepdims=True), 1e-12)
    sunward = np.where(sun_level > 1e-9, level / sun_level, frames_about(up)[:, 0])
    sideways = np.cross(up, sunward)
    limb = np.arcsin(np.minimum(1 / radius, 1))
    dusk = np.clip(-np.arctan2(sun_height, sun_level), 0, np.pi / 2 - limb)
    nearest = np.arctan2(np.sin(dusk), radius - np.cos(dusk))
    places, place_weights = np.polynomial.legendre.leggauss(2 * rings)
    for node, weight in zip(*np.polynomial.legendre.leggauss(rings), strict=True):
        inward = (
            1 - node
        ) / 2  # squaring it smooths the square root with which the ground turns away at the limb
        off_nadir, width = limb - (limb - nearest) * inward**2, (limb - nearest) * inward * weight
        arc = np.arcsin(np.minimum(radius * np.sin(off_nadir), 1)) - off_nadir
        steady, swing = np.cos(arc) * sun_height, np.maximum(np.sin(arc) * sun_level, 1e-300)
        lit_to = np.arccos(np.clip(-steady, -swing, swing) / swing)
        cos, sin = np.cos(lit_to * places), np.sin(lit_to * places)
        across = cos[..., None] * sunward[:, None] + sin[..., None] * sideways[:, None]
        directions = np.sin(off_nadir)[..., None] * across - (np.cos(off_nadir) * up)[:, None]
        solid_angles = np.sin(off_nadir) * width * lit_to * place_weights
        yield directions, np.maximum(steady + swing * cos, 0) / np.pi * solid_angles


def earthshine(
    body: Body, trajectory: Trajectory, positions: Floats, directions: Floats, exposure: float = 0.0
) -> Floats:
    """The brightness B that an Earth of albedo 1 adds. `directions` are as for `Body.brightness`.

    A sharper lobe or a nearer Earth gets more patches. Shadows are the quick ones.
    """
    limb = np.arcsin(min(EARTH_RADIUS_M / np.linalg.norm(positions, axis=1).min(), 1))
    rings = int(
        np.clip(_RINGS_PER_LOBE * limb / min(body.lobe_width, _WIDEST_LOBE), _FEWEST_RINGS, _MOST_RINGS)
    )
    exposure *= exposure * np.linalg.norm(trajectory.rates, axis=1).max() > _UNBLURRED_TURN * limb
    total, step = np.zeros(len(positions)), _MOST_AT_ONCE // (2 * rings)
    for rows in (np.arange(first, min(first + step, len(total))) for first in range(0, len(total), step)):
        each = rows.repeat(2 * rings)
        motion = Trajectory.of(trajectory.quaternions[each], trajectory.rates[each])
        motion = replace(motion, hinge_angles=body.hinge_angles_along(motion, directions[each, :3]))
        for sources, irradiances in patches(positions[rows], directions[rows, :3], rings):
            if irradiances.any():
                lines = np.hstack([sources.reshape(-1, 3), directions[each, 3:]])
                shone = body.quick.brightness(motion, lines, exposure).reshape(irradiances.shape)
                total[rows] += np.sum(shone * irradiances, axis=1)
    return total
