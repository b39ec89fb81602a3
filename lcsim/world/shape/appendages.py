"""Panels, dishes and booms of random sizes, at random places on a main shape."""

from collections.abc import Iterator

import numpy as np

from lcsim.arrays import Floats
from lcsim.world import rotation
from lcsim.world.shape import primitives
from lcsim.world.shape.assembly import Piece
from lcsim.world.shape.shape import Shape

# Ranges of sizes. Their unit is the edge of the cube that has the main shape's area.
_PANEL_LENGTH, _PANEL_WIDTH = (1.0, 2.5), (0.4, 0.8)
_DISH_RADIUS = (0.15, 0.35)
_BOOM_LENGTH, _BOOM_WIDTH = (0.5, 2.0), (0.02, 0.06)
_GAP = 0.1
"""Between a panel or a dish and the facet that bears it."""
_DISH_SIDES = 8
_MOST_TILT = np.radians(40)
"""Of a dish or a boom from its facet's normal."""


def _mounted(own: Shape, name: str, foot: Floats, outward: Floats, reach: float, roll: float) -> Piece:
    """With its z axis along `outward`, and its centre `reach` from the foot that way."""
    z, x, y = rotation.triad(outward, outward)
    attitude = rotation.turned(rotation.quaternion_of(np.column_stack([x, y, z])), np.array([0, 0, roll]))
    turn, position = rotation.rotation_vector(attitude), foot + reach * outward
    return Piece(own, name, turn=tuple(turn.tolist()), position=tuple(position.tolist()))


def _any_facet(main: Shape, rng: np.random.Generator) -> int:
    return int(rng.choice(len(main), p=main.areas / main.areas.sum()))


def _any_place(main: Shape, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A point of the surface, and a direction near its normal."""
    facet = _any_facet(main, rng)
    corners = main.polygons()[facet]
    outward = rotation.tilted(main.normals[facet], rng.uniform(0, _MOST_TILT), rng.uniform(0, 2 * np.pi))
    return rng.dirichlet(np.ones(len(corners))) @ corners, outward


def _panels(main: Shape, count: int, size: float, rng: np.random.Generator) -> Iterator[Piece]:
    """In pairs of one size, on opposite sides. Each has an angle of its own, as on a dead satellite."""
    for number in range(count):
        if number % 2 == 0:
            facet, length = _any_facet(main, rng), size * rng.uniform(*_PANEL_LENGTH)
            sheet = primitives.plate((size * rng.uniform(*_PANEL_WIDTH), length))
            upright = sheet.placed(turn=primitives.STAND_IN_XZ_PLANE)
        else:
            facet = int(np.argmin(main.normals @ main.normals[facet]))
        place = main.centroids[facet], main.normals[facet], _GAP * size + length / 2
        yield _mounted(upright, f"panel{number + 1}", *place, rng.uniform(0, 2 * np.pi))


def _dish(main: Shape, number: int, size: float, rng: np.random.Generator) -> Piece:
    radius = size * rng.uniform(*_DISH_RADIUS)
    shallow = primitives.cone(0, radius, radius / 3, _DISH_SIDES)
    return _mounted(shallow, f"dish{number + 1}", *_any_place(main, rng), _GAP * size + radius / 2, 0)


def _boom(main: Shape, number: int, size: float, rng: np.random.Generator) -> Piece:
    length, width = size * rng.uniform(*_BOOM_LENGTH), size * rng.uniform(*_BOOM_WIDTH)
    rod = primitives.box((width, width, length))
    return _mounted(rod, f"boom{number + 1}", *_any_place(main, rng), length / 2, rng.uniform(0, np.pi))


def drawn_appendages(
    main: Shape, panels: int, dishes: int, booms: int, rng: np.random.Generator
) -> tuple[Piece, ...]:
    """Each kind has a random stream of its own, so that one more of a kind leaves all the others as they were."""
    size, (for_panels, for_dishes, for_booms) = float(np.sqrt(main.areas.sum() / 6)), rng.spawn(3)
    return (
        *_panels(main, panels, size, for_panels),
        *(_dish(main, number, size, for_dishes) for number in range(dishes)),
        *(_boom(main, number, size, for_booms) for number in range(booms)),
    )
