"""The built-in shapes. Bodies of revolution lie along z."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lcsim.arrays import Floats
from lcsim.world.shape.shape import Facet, Shape
from lcsim.world.sphere import lattice, unit

_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
STAND_IN_XZ_PLANE = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])

Profile = Sequence[tuple[float, float, str]]
"""Radius, height, and the label of the band that ends there, from the -z end to the +z end."""


def box(size: Sequence[float]) -> Shape:
    """Facets in the order +x, -x, +y, -y, +z, -z."""
    facets = []
    for axis, letter in enumerate("xyz"):
        corners = np.roll(np.column_stack([np.full(4, 0.5), _SQUARE]), axis, axis=1) * size
        facets += [Facet(corners, f"+{letter}"), Facet(-corners[::-1], f"-{letter}")]
    return Shape.from_facets(facets)


def plate(size: Sequence[float]) -> Shape:
    """A two-sided rectangle in the xy plane; "front" faces +z."""
    return Shape.from_facets([Facet(np.column_stack([_SQUARE * size, np.zeros(4)]), "front", "back")])


def revolved(profile: Profile, sides: int) -> Shape:
    """A closed body with corners on the profile's circles, one of them towards +x. The end caps come last."""
    angles = 2 * np.pi * np.arange(sides) / sides

    def ring(radius: float, height: float) -> Floats:
        return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(sides, height)])

    facets = []
    for (low_radius, low, _), (high_radius, high, label) in pairwise(profile):
        lower, upper = ring(low_radius, low), ring(high_radius, high)
        for side in range(sides):
            after = (side + 1) % sides
            corners = np.array([lower[side], lower[after], upper[after], upper[side]])
            facets.append(Facet(corners[[True, low_radius > 0, high_radius > 0, True]], label))
    for (radius, height, _), label, order in ((profile[-1], "+z", 1), (profile[0], "-z", -1)):
        if radius > 0:
            facets.append(Facet(ring(radius, height)[::order], label))
    return Shape.from_facets(facets)


def cone(bottom_radius: float, top_radius: float, length: float, sides: int) -> Shape:
    return revolved([(bottom_radius, -length / 2, ""), (top_radius, length / 2, "side")], sides)


def sphere(radius: float, facets: int, label: str = "surface") -> Shape:
    """The polyhedron, of the sphere's area, whose normals are a Fibonacci lattice."""
    from scipy.spatial import ConvexHull

    normals = lattice(facets)
    east = unit(np.cross([0, 0, 1], normals))
    neighbours = ConvexHull(normals).simplices
    vertices = np.linalg.solve(normals[neighbours], np.ones((len(neighbours), 3, 1)))[..., 0]
    by_facet = np.split(np.argsort(neighbours, axis=None) // 3, np.cumsum(np.bincount(neighbours.flat))[:-1])
    polygons = []
    for normal, u, own in zip(normals, east, by_facet, strict=True):
        corners = vertices[own]
        polygons.append(corners[np.argsort(np.arctan2(corners @ np.cross(normal, u), corners @ u))])
    area = Shape.from_facets(Facet(corners, label) for corners in polygons).areas.sum()
    return Shape.from_facets(
        Facet(corners * radius * np.sqrt(4 * np.pi / area), label) for corners in polygons
    )


def _wings(root: float, size: Sequence[float], height: float = 0.0) -> list[Shape]:
    """Two panels in the plane y = 0, reaching out along ±x from x = ±`root`."""
    return [
        plate(size).placed("wing", (way * (root + size[0] / 2), 0, height), STAND_IN_XZ_PLANE)
        for way in (1, -1)
    ]


def box_wing(bus: Sequence[float], wing: Sequence[float], gap: float) -> Shape:
    return Shape.joined([box(bus).placed("bus"), *_wings(bus[0] / 2 + gap, wing)])


def winged_stage(radius: float, length: float, wing: Sequence[float], sides: int) -> Shape:
    """A cylinder with two panels at its -z end, like SERT-2."""
    stage = cone(radius, radius, length, sides).placed("stage")
    return Shape.joined([stage, *_wings(radius, wing, (wing[1] - length) / 2)])


# Mehta gives pictures but no dimensions. Radii are shares of the tank's, and heights of the whole length.
_DOME = [(np.cos(angle), 0.8 + 0.2 * np.sin(angle), "dome") for angle in np.radians([22.5, 45, 67.5])]
ROCKET_PROFILES: dict[str, Profile] = {
    "rocket-cylinder": [(1, 0, ""), (1, 1, "tank")],
    "rocket-round-top": [(1, 0, ""), (1, 0.8, "tank"), *_DOME, (0, 1, "dome")],
    "rocket-atlas": [
        (0.38, 0, ""),
        (0.15, 0.14, "nozzle"),
        (1, 0.24, "base"),
        (1, 0.88, "tank"),
        (0.5, 1, "dome"),
    ],
    "rocket-falcon": [
        (0.85, 0, ""),
        (0.2, 0.32, "nozzle"),
        (1, 0.42, "base"),
        (1, 0.9, "tank"),
        (0.5, 1, "dome"),
    ],
}


def rocket_body(kind: str, radius: float, length: float, sides: int) -> Shape:
    return revolved([(r * radius, (z - 0.5) * length, label) for r, z, label in ROCKET_PROFILES[kind]], sides)
