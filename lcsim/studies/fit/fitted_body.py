"""A refined body as the keys of an [object] table."""

import math
from typing import Any

import numpy as np

from lcsim.scenario.appearance import MODEL_KEYS
from lcsim.scenario.schema import Table
from lcsim.scenario.shapes import Composite, ShapeTable
from lcsim.world.body.body import Body
from lcsim.world.body.faces import faces_of
from lcsim.world.body.material import Material
from lcsim.world.shape.assembly import Piece


def _as_written(value: Any) -> Any:
    if isinstance(value, Table):
        return {key: _as_written(each) for key, each in value.stated.items()}
    return list(map(_as_written, value)) if isinstance(value, tuple) else value


def _rounded(values: tuple[float, ...]) -> list[float]:
    return [float(f"{round(value, 7):.4g}") for value in values]


def _stretched(shape: dict[str, Any], piece: Piece) -> dict[str, Any]:
    return shape | ({} if piece.stretch == (1, 1, 1) else {"stretch": _rounded(piece.stretch)})


def _shape(given: ShapeTable, pieces: tuple[Piece, ...]) -> dict[str, Any]:
    table = _as_written(given)
    if not isinstance(given, Composite) or given.stretch != (1, 1, 1):
        return _stretched(table, pieces[0])
    for part, piece in zip(table["parts"], pieces, strict=True):
        part |= _stretched(part.pop("shape"), piece)
        if piece.hinge:
            part["hinge"].pop("offset_deg", None)
            part["hinge"]["angle_deg"] = round(math.degrees(piece.hinge.angle) % 360, 2)
    return table


def _material(material: Material) -> dict[str, Any]:
    values = {key: getattr(material, key) for key in sorted(MODEL_KEYS[material.model])}
    if material.is_anisotropic:
        values["exponent"] = material.exponents
    rounded = {
        key: _rounded(value) if isinstance(value, tuple) else _rounded((value,))[0]
        for key, value in values.items()
    }
    return {"model": material.model, **rounded}


def object_table(given: ShapeTable, believed: Body, fitted: Body) -> dict[str, Any]:
    """`shape`, and the materials by face or else by facet. `believed` is the body that `given` was built into."""
    assert fitted.assembly is not None
    faces, materials = faces_of(believed), list(map(_material, fitted.materials))
    first_facets = np.unique(faces.of_facet, return_index=True)[1]
    own = fitted.material_index[first_facets]
    table: dict[str, Any] = {"shape": _shape(given, fitted.assembly.pieces)}
    if (own[faces.of_facet] != fitted.material_index).any():
        return table | {"material": [materials[index] for index in fitted.material_index]}
    return table | {
        "materials": {name: materials[index] for name, index in zip(faces.names, own, strict=True)}
    }
