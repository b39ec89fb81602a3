"""Bodies from their tables. They are cached, since most trials of a cell share one."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import cached_with_warnings, suggestion
from lcsim.formats.source import Source
from lcsim.scenario.appearance import DEFAULT_MODEL, MODEL_KEYS, Appearance, MaterialTable, unsuited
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


@cached_with_warnings
def _shape(table: ShapeTable, meshes: tuple[tuple[str, Source], ...]) -> Shape:
    return table.build(dict(meshes))


class _Layer(NamedTuple):
    """The stated keys of one material, or of one for each facet. Each layer inherits the rest from those before."""

    key: str
    stated: tuple[tuple[tuple[str, Any], ...], ...]
    name: str = ""
    """Of the facets that it covers; all if empty."""
    is_optional: bool = False
    """Whether it is passed over if it does not suit the shape."""


def _layers(appearance: Appearance, key: str, shape_differs: bool = False) -> list[_Layer]:
    def stated(*tables: MaterialTable) -> tuple[tuple[tuple[str, Any], ...], ...]:
        return tuple(tuple(table.stated.items()) for table in tables)

    material, named = appearance.material, appearance.materials or {}
    whole = stated(*material) if isinstance(material, tuple) else stated(material) if material else ((),)
    if isinstance(material, tuple) and len(material) == 1:
        whole *= 0  # too few for any shape, and not to be taken for one material
    return [
        _Layer(f"{key}.material", whole, is_optional=shape_differs),
        *(
            _Layer(f"{key}.materials.{name}", stated(table), name, shape_differs)
            for name, table in named.items()
        ),
    ]


def _inheriting(stated: dict[str, Any], base: dict[str, Any], key: str) -> dict[str, Any]:
    """Keys that the inherited model lacks bring back the default one."""
    models = [stated["model"]] if "model" in stated else [base.get("model", DEFAULT_MODEL), DEFAULT_MODEL]
    for model in models:
        if not unsuited(model, stated):
            return base | stated | {"model": model}
    raise KeyedError(key, f"{unsuited(models[0], stated)}.")


def _material(keys: dict[str, Any]) -> Material:
    own = {key: keys[key] for key in MODEL_KEYS[keys["model"]] if key in keys}
    if isinstance(own.get("exponent"), tuple):
        own["exponent"], across = own["exponent"]
        own["exponent_v"] = across if across != own["exponent"] and keys["model"] == DEFAULT_MODEL else None
    return Material(**own, model=keys["model"])


@lru_cache(maxsize=32)
def _body(shape: Shape, layers: tuple[_Layer, ...], shadows: str) -> Body:
    tables: list[dict[str, Any]] = [{}]
    choice = np.zeros(len(shape), np.int64)
    for key, stated, name, is_optional in layers:
        covered = np.flatnonzero(shape.facets_named(name)) if name else np.arange(len(shape))
        if not len(covered) or len(stated) not in (1, len(shape)):
            if is_optional:
                continue
            if name:
                raise KeyedError(key, f"no facet has that name. {suggestion(name, shape.names)}")
            raise KeyedError(
                key,
                f"lists {len(stated) or 1} materials for {len(shape)} facets. "
                "Give one for each, or use `materials` by name.",
            )
        pairs, which = np.unique(choice[covered] * len(stated) + covered % len(stated), return_inverse=True)
        choice[covered] = len(tables) + which
        tables += [
            _inheriting(dict(stated[own]), tables[base], key)
            for base, own in zip(*np.divmod(pairs, len(stated)), strict=True)
        ]
    used, choice = np.unique(choice, return_inverse=True)
    materials = [_material(tables[index]) for index in used]
    distinct = list(dict.fromkeys(materials))
    return Body(shape, tuple(distinct), np.array([distinct.index(m) for m in materials])[choice], shadows)


def build_body(real: Appearance, files: Files, believed: Appearance | None = None) -> Body:
    """The object's body; or an estimator's, which is that with whatever `believed` states in its place.

    A facet's material comes from the shape's default, then `material`, then each of `materials` that names it.
    At each of those steps the estimator's keys follow the object's.
    """
    if real.shape is None:
        raise KeyedError("object.shape", 'is missing. Add it, for example shape = "box".')
    table, shadows = (
        (believed and believed.shape) or real.shape,
        (believed and believed.shadows) or real.shadows,
    )
    shape = _shape(table, tuple((name, files[name]) for name in _mesh_names(table)))
    layers = _layers(real, "object", table != real.shape)
    if not (
        believed and believed.material
    ):  # then nothing could stand in for a list that does not suit the shape
        layers[0] = layers[0]._replace(is_optional=False)
    if believed is not None and (believed.material or believed.materials):
        layers += _layers(believed, "estimator")
        names = list(dict.fromkeys(layer.name for layer in layers))
        layers.sort(key=lambda layer: names.index(layer.name))
    default = _Layer("", (tuple((real.shape.default_material | table.default_material).items()),))
    return _body(shape, (default, *layers), shadows or "auto")


def inertia_matrix(given: tuple[float, ...] | tuple[tuple[float, ...], ...]) -> Floats:
    """From three principal moments or a full matrix."""
    values = np.array(given, float)
    return np.diag(values) if values.ndim == 1 else (values + values.T) / 2
