"""Bodies from their tables. They are cached, since most trials of a cell share one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import cached_with_warnings, suggestion
from lcsim.formats.source import Source
from lcsim.scenario.appearance import DEFAULT_MODEL, MODEL_KEYS, Appearance, MaterialTable, unsuited
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Composite, Files, Mesh, Part, ShapeTable
from lcsim.scenario.tables import Appendages, Finishes, ObjectTable
from lcsim.words import plural
from lcsim.world.body.body import Body
from lcsim.world.body.faces import faces_of, length_of_axis
from lcsim.world.body.material import Material
from lcsim.world.body.material_slopes import LIMITS, parameters_of, with_values
from lcsim.world.body.tracking import TrackingBody
from lcsim.world.shape.appendages import drawn_appendages
from lcsim.world.shape.assembly import Assembly, Hinge


def _mesh_names(table: ShapeTable) -> Iterator[str]:
    if isinstance(table, Mesh):
        yield table.file
    for part in table.parts if isinstance(table, Composite) else ():
        yield from _mesh_names(part.shape)


@cached_with_warnings
def _assembly(table: ShapeTable, extra: tuple[Part, ...], meshes: tuple[tuple[str, Source], ...]) -> Assembly:
    return Assembly((*table.assembly(dict(meshes)).pieces, *(part.piece(dict(meshes)) for part in extra)))


@lru_cache(maxsize=32)
def _with_appendages(assembly: Assembly, counts: Appendages, stream: str) -> Assembly:
    rng = Streams(stream).rng("appendages")
    drawn = drawn_appendages(assembly.shape, counts.panels, counts.dishes, counts.booms, rng)
    return Assembly((*assembly.pieces, *drawn))


class _Layer(NamedTuple):
    """The stated keys of one material, or of one for each facet. Each layer inherits the rest from those before."""

    key: str
    stated: tuple[tuple[tuple[str, Any], ...], ...]
    name: str = ""
    """Of the facets that it covers; all if empty."""
    is_optional: bool = False
    """Whether it is passed over if it does not suit the shape."""


def _layers(appearance: Appearance, files: Files, key: str, shape_differs: bool = False) -> list[_Layer]:
    def stated(*tables: MaterialTable) -> tuple[tuple[tuple[str, Any], ...], ...]:
        return tuple(tuple(table.resolved(files).items()) for table in tables)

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
def _body(assembly: Assembly, layers: tuple[_Layer, ...], shadows: str, tracking: bool) -> Body:
    shape = assembly.shape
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
                f"lists {plural(len(stated) or 1, 'material')} for {len(shape)} facets. "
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
    index = np.array([distinct.index(material) for material in materials])[choice]
    tracks = tracking and any(hinge.tracks_sun for hinge in assembly.hinges.values())
    return (TrackingBody if tracks else Body)(shape, tuple(distinct), index, shadows, assembly)


def build_body(
    real: ObjectTable, files: Files, believed: Appearance | None = None, streams: Streams | None = None
) -> Body:
    """The object's body; or an estimator's, which is that with whatever `believed` states in its place.

    A facet's material comes from the shape's default, then `material`, then each of `materials` that names it.
    At each of those steps the estimator's keys follow the object's. An estimator's body has no unmodelled parts
    and no appendages, and holds a part that tracks the Sun still. Without a trial's `streams`, the appendages are a
    sample.
    """
    if real.shape is None:
        raise KeyedError("object.shape", 'is missing. Add it, for example shape = "box".')
    table, shadows = (
        (believed and believed.shape) or real.shape,
        (believed and believed.shadows) or real.shadows,
    )
    extra = () if believed else real.unmodelled
    meshes = (name for each in (table, *(part.shape for part in extra)) for name in _mesh_names(each))
    assembly = _assembly(table, extra, tuple((name, files[name]) for name in meshes))
    if not believed and any(real.appendages.model_dump().values()):
        assembly = _with_appendages(assembly, real.appendages, streams.key if streams else "")
    layers = _layers(real, files, "object", table != real.shape or bool(believed and real.has_untold_parts))
    if not (
        believed and believed.material
    ):  # then nothing could stand in for a list that does not suit the shape
        layers[0] = layers[0]._replace(is_optional=False)
    if believed is not None and (believed.material or believed.materials):
        layers += _layers(believed, files, "estimator")
        names = list(dict.fromkeys(layer.name for layer in layers))
        layers.sort(key=lambda layer: names.index(layer.name))
    default = _Layer("", (tuple((real.shape.default_material | table.default_material).items()),))
    return _body(assembly, (default, *layers), shadows or "auto", believed is None)


def with_drawn_finishes(body: Body, ranges: Finishes, streams: Streams) -> Body:
    """A material for each face. Reflectances are uniform, and roughness is uniform in its logarithm."""
    face = faces_of(body).of_facet
    low, high = np.transpose([ranges.diffuse, ranges.specular, np.log(ranges.roughness)])
    drawn = streams.rng("finishes").uniform(low, high, (face.max() + 1, 3))
    materials = tuple(
        Material(diffuse, specular, 2 / roughness**2, roughness=roughness, model=ranges.model)
        for diffuse, specular, roughness in np.column_stack([drawn[:, :2], np.exp(drawn[:, 2])]).tolist()
    )
    return replace(body, materials=materials, material_index=face)


def misjudged(body: Body, error: float, streams: Streams) -> Body:
    """Each length of each part, and each number of each material, is off by up to `error`. No hinge angle is known."""
    assert body.assembly is not None
    rng = streams.rng("body error")
    factors = rng.uniform(1 - error, 1 + error, (len(body.assembly.pieces), 3))
    for own, piece in zip(factors, body.assembly.pieces, strict=True):
        own[:] = own[length_of_axis(piece.own)]
    pieces = [
        replace(piece, hinge=piece.hinge and Hinge(piece.hinge.axis, is_known=False))
        for piece in body.assembly.stretched(body.assembly.stretches * factors).pieces
    ]
    parameters = parameters_of(body)
    values = [
        np.clip(each.value(body) * rng.uniform(1 - error, 1 + error), *LIMITS[each.field])
        for each in parameters
    ]
    return with_values(body, parameters, np.array(values)).reassembled(Assembly(tuple(pieces)))


def inertia_matrix(given: tuple[float, ...] | tuple[tuple[float, ...], ...]) -> Floats:
    """From three principal moments or a full matrix."""
    values = np.array(given, float)
    return np.diag(values) if values.ndim == 1 else (values + values.T) / 2
