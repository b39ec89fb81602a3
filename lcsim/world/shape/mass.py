"""Centre of mass and inertia: from a shape, at random, and whether a real body could have them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.world.shape.shape import Shape

PANEL_THICKNESS_M = 0.02
"""In a solid, a two-sided panel weighs as much as a slab this thick."""


class MassProperties(NamedTuple):
    centre: Floats
    inertia: Floats
    """About the centre, for a mass of 1 kg."""


def simplex_moments(corners: Floats, divisor: int) -> Floats:
    """The mean of x xᵀ over each triangle (divisor 12), or its tetrahedron with the origin (divisor 20)."""
    total = corners.sum(axis=1)
    return (np.einsum("nki,nkj->nij", corners, corners) + np.einsum("ni,nj->nij", total, total)) / divisor


@lru_cache(maxsize=64)
def mass_properties(shape: Shape, solid: bool) -> MassProperties:
    """Of the uniform solid or the uniform thin shell. Where parts overlap, both count."""
    panel, fan = shape.is_panel[shape.facet_of_corner], shape.fan
    if solid:
        sheets = shape.fan_areas * panel * PANEL_THICKNESS_M / 2
        volumes = np.linalg.det(fan) / 6 * ~panel
    else:
        sheets, volumes = shape.fan_areas * np.where(panel, 0.5, 1), np.zeros(len(fan))
    mass = sheets.sum() + volumes.sum()
    centre = (sheets / 3 + volumes / 4) @ fan.sum(axis=1) / mass
    moment = np.tensordot(sheets, simplex_moments(fan, 12), 1) + np.tensordot(
        volumes, simplex_moments(fan, 20), 1
    )
    moment = moment / mass - np.outer(centre, centre)
    inertia = np.trace(moment) * np.eye(3) - moment
    inertia[np.abs(inertia) < 1e-12 * np.trace(inertia)] = 0
    return MassProperties(centre, inertia)


def physical_moments(uniform: Floats, thinnest: float = 0.02) -> Floats:
    """Principal moments that sum to 3, spread evenly over those of real bodies, from (..., 2) uniforms.

    Each axis holds at least `thinnest` of the mass's spread, which rules out needles and sheets.
    """
    root = np.sqrt(uniform[..., 0])
    shares = np.stack([1 - root, root * uniform[..., 1], root * (1 - uniform[..., 1])], axis=-1)
    return 1.5 * (1 - (thinnest + (1 - 3 * thinnest) * shares))


def is_physical(inertia: Floats) -> bool:
    """Whether no principal moment exceeds the sum of the other two."""
    small, middle, large = np.linalg.eigvalsh(inertia)
    return bool(large <= (small + middle) * (1 + 1e-9))


def is_spherical(inertia: Floats) -> bool:
    return bool(np.abs(inertia / inertia[0, 0] - np.eye(3)).max() < 1e-12)


def euler_ratios(moments: np.ndarray) -> Floats:
    """Linares's p = ((I2 - I3)/I1, (I3 - I1)/I2, (I1 - I2)/I3)."""
    return (moments[[1, 2, 0]] - moments[[2, 0, 1]]) / moments
