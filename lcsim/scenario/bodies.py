"""Bodies from their tables. They are cached, since most trials of a cell share one."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import suggestion
from lcsim.formats.source import Source
from lcsim.scenario.appearance import Appearance, MaterialTable
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Composite, Files, Mesh, ShapeTable
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.shape.shape import Shape


def _mesh_names(table: ShapeTable) -> Iterator[str]:
    if isinstance(table, Mesh):
        yield table.file
    for part in table.parts if isinstance(table, Composite) else ():
        yield from _mesh_names(part.shape)


@lru_cache(maxsize=32)
def _shape(table: ShapeTable, meshes: tuple[tuple[str, Source], ...]) -> Shape:
    return table.build(dict(meshes))


def _material(table: MaterialTable) -> Material:
    u, v = table.exponent if isinstance(table.exponent, tuple) else (table.exponent, None)
    return Material(table.diffuse, table.specular, u, None if v == u else v, table.roughness, table.model)


@lru_cache(maxsize=32)
def _body(
    shape: Shape,
    material: MaterialTable | tuple[MaterialTable, ...],
    by_name: tuple[tuple[str, MaterialTable], ...],
    shadows: str,
    key: str,
) -> Body:
    if isinstance(material, tuple) and len(material) != len(shape):
        raise KeyedError(
            f"{key}.material",
            f"lists {len(material)} materials for {len(shape)} facets. Give one for each, or use `materials` by name.",
        )
    tables = list(material) if isinstance(material, tuple) else [material]
    choice = np.arange(len(shape)) if isinstance(material, tuple) else np.zeros(len(shape), np.int64)
    for name, table in by_name:
        named = shape.facets_named(name)
        if not named.any():
            raise KeyedError(
                f"{key}.materials.{name}", f"no facet has that name. {suggestion(name, shape.names)}"
            )
        choice[named] = len(tables)
        tables.append(table)
    used, choice = np.unique(choice, return_inverse=True)
    materials = [_material(tables[index]) for index in used]
    distinct = list(dict.fromkeys(materials))
    return Body(shape, tuple(distinct), np.array([distinct.index(m) for m in materials])[choice], shadows)


def build_body(appearance: Appearance, files: Files, key: str = "object") -> Body:
    """`key` is the table that errors are reported against."""
    if appearance.shape is None:
        raise KeyedError(f"{key}.shape", 'is missing. Add it, for example shape = "box".')
    shape = _shape(appearance.shape, tuple((name, files[name]) for name in _mesh_names(appearance.shape)))
    material = appearance.material or MaterialTable.model_validate(appearance.shape.default_material)
    return _body(
        shape, material, tuple((appearance.materials or {}).items()), appearance.shadows or "auto", key
    )


def inertia_matrix(given: tuple[float, ...] | tuple[tuple[float, ...], ...]) -> Floats:
    """From three principal moments or a full matrix."""
    values = np.array(given, float)
    return np.diag(values) if values.ndim == 1 else (values + values.T) / 2
