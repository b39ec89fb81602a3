"""A shape as parts, each of which can be stretched, and turned about a hinge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.world.rotation import from_rotation_vector, matrix_of
from lcsim.world.shape.shape import Shape

Triple = tuple[float, float, float]


class Hinge(NamedTuple):
    """It turns a part about a unit body `axis` through the part's position."""

    axis: Triple
    angle: float = 0.0
    is_known: bool = True
    tracks_sun: bool = False
    sun_offset: float = 0.0
    """How far past facing the Sun a part that tracks it is turned."""


@dataclass(frozen=True, eq=False)
class Piece:
    """A shape, stretched along its own axes, turned by the rotation vector `turn` and its hinge, then moved."""

    own: Shape
    name: str = ""
    stretch: Triple = (1.0, 1.0, 1.0)
    turn: Triple = (0.0, 0.0, 0.0)
    position: Triple = (0.0, 0.0, 0.0)
    hinge: Hinge | None = None

    @cached_property
    def shape(self) -> Shape:
        shape = self.own if self.stretch == (1, 1, 1) else self.own.stretched(self.stretch)
        if not (self.name or self.hinge or any(self.turn) or any(self.position)):
            return shape
        turn = matrix_of(from_rotation_vector(np.array(self.turn, float)))
        if self.hinge is not None:
            turn = matrix_of(from_rotation_vector(self.hinge.angle * np.array(self.hinge.axis))) @ turn
        return shape.placed(self.name, self.position, turn)


@dataclass(frozen=True, eq=False)
class Assembly:
    pieces: tuple[Piece, ...]

    @cached_property
    def shape(self) -> Shape:
        shapes = [piece.shape for piece in self.pieces]
        return shapes[0] if len(shapes) == 1 else Shape.joined(shapes)

    @cached_property
    def piece_of_facet(self) -> Ints:
        return np.repeat(np.arange(len(self.pieces)), [len(piece.own) for piece in self.pieces])

    @cached_property
    def hinges(self) -> dict[int, Hinge]:
        """By the number of the piece."""
        return {number: piece.hinge for number, piece in enumerate(self.pieces) if piece.hinge}

    @property
    def angles(self) -> Floats:
        return np.array([hinge.angle for hinge in self.hinges.values()])

    @property
    def stretches(self) -> Floats:
        return np.array([piece.stretch for piece in self.pieces], float)

    def posed(self, angles: Sequence[float] | Floats) -> "Assembly":
        """With an angle for each hinge, in radians."""
        pieces = list(self.pieces)
        for (number, hinge), angle in zip(self.hinges.items(), angles, strict=True):
            pieces[number] = replace(pieces[number], hinge=hinge._replace(angle=float(angle)))
        return Assembly(tuple(pieces))

    def stretched(self, stretches: Floats) -> "Assembly":
        """With three factors for each piece, in place of its own."""
        pairs = zip(self.pieces, map(tuple, stretches.tolist()), strict=True)
        return Assembly(
            tuple(piece if own == piece.stretch else replace(piece, stretch=own) for piece, own in pairs)
        )
