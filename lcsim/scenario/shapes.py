"""The `shape` table: one class for each kind, which knows how to build it."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, model_validator

from lcsim.errors import suggestion
from lcsim.formats.source import Source
from lcsim.scenario.schema import (
    Count,
    KeyedError,
    NonNegative,
    Number,
    Positive,
    Table,
    Triple,
    folded,
    validated,
)
from lcsim.world.shape import primitives
from lcsim.world.shape.assembly import Assembly, Hinge, Piece
from lcsim.world.shape.shape import Shape

Files = Mapping[str, Source]
"""Input files, by the name that the definition gives them."""

Sides = Annotated[Count, Field(ge=3, le=4000)]
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}


class ShapeTable(Table):
    kind: str
    stretch: tuple[Positive, Positive, Positive] = (1, 1, 1)
    default_material: ClassVar[dict[str, float]] = {}

    def build(self, files: Files) -> Shape:
        """Before any `stretch`."""
        raise NotImplementedError

    def assembly(self, files: Files) -> Assembly:
        return Assembly((Piece(self.build(files), stretch=self.stretch),))

    def completing(self, given: Any) -> Any:
        """A shape as written, with our keys where it has none. Another kind of shape, or mesh, inherits nothing."""
        table, own = {"kind": given} if isinstance(given, str) else given, self.stated
        if not isinstance(table, dict) or (_kind_of(table) or self.kind) != self.kind:
            return given
        if table.get("file", own.get("file")) != own.get("file"):
            return given
        if "file" in own and table.keys() & {"unit", "size_m"}:
            own = {key: value for key, value in own.items() if key not in ("unit", "size_m")}
        return own | table


def _kind_of(table: dict[str, Any]) -> Any:
    return folded(table.get("kind", "mesh" if "file" in table else "composite" if "parts" in table else None))


def _shape(given: Any) -> ShapeTable:
    if isinstance(given, ShapeTable):
        return given
    if isinstance(given, str):
        given = {"kind": given}
    if not isinstance(given, dict):
        raise ValueError(
            'should be a name such as "box", or a table such as { kind = "box", size_m = [5, 1, 2] }'
        )
    kind = _kind_of(given)
    if kind is None:
        raise KeyedError("kind", f"is missing. {suggestion('', SHAPES)} For a mesh, give `file`.")
    if not isinstance(kind, str) or kind not in SHAPES:
        raise KeyedError("kind", f"{kind!r} is not a shape. {suggestion(str(kind), SHAPES)}")
    return validated(SHAPES[kind], {**given, "kind": kind})


if TYPE_CHECKING:
    AnyShape = ShapeTable
else:
    AnyShape = Annotated[ShapeTable, PlainValidator(_shape)]


class Box(ShapeTable):
    size_m: tuple[Positive, Positive, Positive] = (5, 1, 2)

    def build(self, files: Files) -> Shape:
        return primitives.box(self.size_m)


class Plate(ShapeTable):
    size_m: tuple[Positive, Positive] = (2, 1)

    def build(self, files: Files) -> Shape:
        return primitives.plate(self.size_m)


class Cylinder(ShapeTable):
    radius_m: Positive = 1.5
    length_m: Positive = 9
    sides: Sides = 20

    def build(self, files: Files) -> Shape:
        return primitives.cone(self.radius_m, self.radius_m, self.length_m, self.sides)


class Cone(ShapeTable):
    radius_m: Positive = 1
    top_radius_m: NonNegative = 0
    length_m: Positive = 2
    sides: Sides = 20

    def build(self, files: Files) -> Shape:
        return primitives.cone(self.radius_m, self.top_radius_m, self.length_m, self.sides)


class Sphere(ShapeTable):
    radius_m: Positive = 1
    facets: Annotated[Count, Field(ge=12, le=20_000)] = 500

    def build(self, files: Files) -> Shape:
        return primitives.sphere(self.radius_m, self.facets)


class MirrorSphere(Sphere):
    """Ajisai's size and count of mirrors."""

    radius_m: Positive = 1.075
    facets: Annotated[Count, Field(ge=12, le=20_000)] = 318
    default_material: ClassVar[dict[str, float]] = {"diffuse": 0.05, "specular": 0.85, "exponent": 5000}


class BoxWing(ShapeTable):
    bus_m: tuple[Positive, Positive, Positive] = (1, 1, 1)
    wing_m: tuple[Positive, Positive] = (1, 0.5)
    gap_m: NonNegative = 0

    def build(self, files: Files) -> Shape:
        return primitives.box_wing(self.bus_m, self.wing_m, self.gap_m)


class Sert2(ShapeTable):
    radius_m: Positive = 0.765
    length_m: Positive = 6
    wing_m: tuple[Positive, Positive] = (6, 1.5)
    sides: Sides = 20

    def build(self, files: Files) -> Shape:
        return primitives.winged_stage(self.radius_m, self.length_m, self.wing_m, self.sides)


class RocketBody(ShapeTable):
    """The usual sizes give Mehta's Table 3 areas as the projected area averaged over all directions."""

    radius_m: Positive | None = None
    length_m: Positive | None = None
    sides: Sides = 24
    default_size_m: ClassVar[dict[str, tuple[float, float]]] = {
        "rocket-cylinder": (1.371, 5.485),
        "rocket-round-top": (1.487, 7.433),
        "rocket-atlas": (1.444, 10.977),
        "rocket-falcon": (1.482, 7.705),
    }

    def build(self, files: Files) -> Shape:
        radius, length = self.default_size_m[self.kind]
        return primitives.rocket_body(self.kind, self.radius_m or radius, self.length_m or length, self.sides)


class Mesh(ShapeTable):
    file: str
    unit: Literal["m", "cm", "mm", "in", "ft"] | None = None
    size_m: Positive | None = None
    max_triangles: Annotated[Count, Field(ge=4)] | None = None

    @model_validator(mode="after")
    def _one_scale(self) -> "Mesh":
        if self.unit and self.size_m:
            raise ValueError("give either unit or size_m, not both")
        return self

    def build(self, files: Files) -> Shape:
        from lcsim.formats.meshes.reader import read_mesh  # trimesh is slow to import

        unit = METRES[self.unit] if self.unit else None
        return read_mesh(files[self.file], unit_m=unit, size_m=self.size_m, max_triangles=self.max_triangles)


def _has_length(axis: Triple) -> Triple:
    if not any(axis):
        raise ValueError("cannot be all zeros. Give a direction, such as [0, 1, 0]")
    return axis


class HingeTable(Table):
    axis: Annotated[Triple, AfterValidator(_has_length)]
    angle_deg: Number | Literal["sun"] | None = None
    offset_deg: Number = 0

    @model_validator(mode="after")
    def _only_tracking_has_an_offset(self) -> "HingeTable":
        if self.offset_deg and self.angle_deg != "sun":
            raise KeyedError(
                "offset_deg", 'is from facing the Sun. Set angle_deg = "sun", or add it to the angle.'
            )
        return self

    def build(self) -> Hinge:
        axis = tuple((np.array(self.axis) / np.linalg.norm(self.axis)).tolist())
        if isinstance(self.angle_deg, str | None):
            offset = math.radians(self.offset_deg)
            return Hinge(axis, is_known=False, tracks_sun=self.angle_deg == "sun", sun_offset=offset)
        return Hinge(axis, math.radians(self.angle_deg))


class Part(Table):
    shape: AnyShape
    name: str = ""
    position_m: Triple = (0, 0, 0)
    rotation_deg: Triple = (0, 0, 0)
    hinge: HingeTable | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_be_flat(cls, given: Any) -> Any:
        """{ kind = "box", position_m = … } is short for { shape = { kind = "box" }, position_m = … }."""
        if not isinstance(given, dict) or "shape" in given:
            return given
        own = {key: value for key, value in given.items() if key in cls.model_fields}
        return {**own, "shape": {key: value for key, value in given.items() if key not in own}}

    @model_validator(mode="after")
    def _hinges_are_not_nested(self) -> "Part":
        if isinstance(self.shape, Composite) and any(part.hinge for part in self.shape.parts):
            raise KeyedError(
                "shape", "has a hinge inside a part. List the hinged part among the outermost `parts`."
            )
        return self

    def piece(self, files: Files) -> Piece:
        turn, hinge = (
            tuple(np.radians(self.rotation_deg).tolist()),
            self.hinge.build() if self.hinge else None,
        )
        return Piece(self.shape.build(files), self.name, self.shape.stretch, turn, self.position_m, hinge)


class Composite(ShapeTable):
    parts: Annotated[tuple[Part, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _only_parts_stretch(self) -> "Composite":
        if self.stretch != (1, 1, 1) and any(part.hinge for part in self.parts):
            raise KeyedError("stretch", "would bend a hinge. Give each of the `parts` its own.")
        return self

    def build(self, files: Files) -> Shape:
        return Assembly(tuple(part.piece(files) for part in self.parts)).shape

    def assembly(self, files: Files) -> Assembly:
        if self.stretch != (1, 1, 1):
            return super().assembly(files)
        return Assembly(tuple(part.piece(files) for part in self.parts))


SHAPES: dict[str, type[ShapeTable]] = {
    "box": Box,
    "plate": Plate,
    "cylinder": Cylinder,
    "cone": Cone,
    "sphere": Sphere,
    "mirror-sphere": MirrorSphere,
    "box-wing": BoxWing,
    "sert-2": Sert2,
    **dict.fromkeys(RocketBody.default_size_m, RocketBody),
    "mesh": Mesh,
    "composite": Composite,
}
