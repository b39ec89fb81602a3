"""Mesh files, read by trimesh: OBJ, STL, PLY and GLB."""

import io
import json
import logging
import re
import struct
from pathlib import PurePath
from typing import Any

import numpy as np
import trimesh

from lcsim.arrays import Floats
from lcsim.errors import InputError, warn
from lcsim.formats.meshes.repair import Triangles, facets_of, simplified, welded
from lcsim.formats.source import Source
from lcsim.world.shape.shape import Shape

MAX_MESH_BYTES = 60_000_000
MAX_TRIANGLES = 100_000
UNNAMED = "surface"
_PLAUSIBLE_SIZE_M = (0.02, 150.0)


def read_mesh(
    source: Source,
    *,
    unit_m: float | None = None,
    size_m: float | None = None,
    max_triangles: int | None = None,
) -> Shape:
    """Scaled by `unit_m`, or so that its longest extent is `size_m`; with neither, it is taken to be in metres.

    Facets are labelled with the names of the file's materials.
    """
    if len(source.data) > MAX_MESH_BYTES:
        raise InputError(
            f"{source.name} is {len(source.data) / 1e6:.0f} MB and the limit for a mesh is "
            f"{MAX_MESH_BYTES / 1e6:.0f} MB. Simplify it in a mesh editor."
        )
    mesh = _load(source)
    if min(len(mesh.faces), max_triangles or np.inf) > MAX_TRIANGLES:
        raise InputError(
            f"{source.name} has {len(mesh.faces):,} triangles and the limit is {MAX_TRIANGLES:,}. "
            "Add max_triangles = 20000 to the shape to simplify it."
        )
    mesh = welded(mesh)
    if not len(mesh.faces):
        raise InputError(f"{source.name} has no triangle with any area. Export it again as a surface mesh.")
    if max_triangles and len(mesh.faces) > max_triangles:
        mesh = welded(simplified(mesh, max_triangles))
        if len(mesh.faces) > 1.1 * max_triangles:
            message = (
                f"{source.name} has many open edges, and simplifies only to {len(mesh.faces):,} triangles."
            )
            warn(message)
    length = float(np.ptp(mesh.vertices[np.unique(mesh.faces)], axis=0).max())
    scale = size_m / length if size_m else unit_m or 1.0
    if not size_m and not _PLAUSIBLE_SIZE_M[0] <= scale * length <= _PLAUSIBLE_SIZE_M[1]:
        message = f'{source.name} is {scale * length:,.4g} m long. If that is wrong, set unit (such as "mm") or size_m.'
        warn(message)
    return Shape.from_facets(facets_of(mesh._replace(vertices=scale * mesh.vertices)))


def _kind(source: Source) -> str:
    suffix = PurePath(source.name).suffix.lower().lstrip(".")
    if source.data.startswith(b"glTF"):
        return "glb"
    if suffix not in ("obj", "stl", "ply", "glb"):
        raise InputError(f"{source.name} is not an OBJ, STL, PLY or GLB file. Export it as one of those.")
    return suffix


def _refuse_compressed(source: Source) -> None:
    """trimesh would only warn, and return triangles of no area."""
    (length,) = struct.unpack_from("<I", source.data, 12)
    for extension in json.loads(source.data[20 : 20 + length]).get("extensionsRequired", []):
        if "compression" in extension:
            raise InputError(
                f"{source.name} is compressed with {extension}, which lcsim cannot unpack. "
                "Export it again without Draco or meshopt compression."
            )


def _plain_obj(source: Source) -> tuple[bytes, dict[str, bytes], list[str]]:
    """An OBJ without textures, and a stand-in MTL, so that its material names survive without the real one."""
    text = re.sub(r"(?m)^[ \t]+|^[ \t]*(mtllib|vt|vn)\b.*", "", source.text().replace("\t", " "))
    text = re.sub(r"(?m)^f .*", lambda face: re.sub(r"/\S*", "", face[0]), text)
    names = list(dict.fromkeys(name.strip() for name in re.findall(r"(?m)^usemtl +(.+)", text)))
    text = re.sub(r"(?m)^usemtl +(.+)", lambda use: f"usemtl m{names.index(use[1].strip())}", text)
    library = "".join(f"newmtl m{index}\nKd 0.5 0.5 0.5\n" for index in range(len(names)))
    return f"mtllib names.mtl\n{text}\n".encode(), {"names.mtl": library.encode()}, names


def _scene(source: Source, kind: str) -> tuple[Any, dict[str, str] | None]:
    """The file's scene and, where names were replaced, the real name of each material."""
    data, names = source.data, None
    sidecars: dict[str, bytes] = {}
    if kind == "glb":
        _refuse_compressed(source)
    elif kind == "obj":
        data, sidecars, listed = _plain_obj(source)
        names = {f"m{index}": name for index, name in enumerate(listed)}
    elif kind == "stl" and (len(data) < 84 or len(data) != 84 + 50 * struct.unpack_from("<I", data, 80)[0]):
        if not re.search(rb"(?i)v\0?e\0?r\0?t\0?e\0?x", data[:2000]):
            raise ValueError("its length does not match its count of triangles, so it is cut short")
        data = source.text().encode("ascii", "replace")
    resolver = trimesh.resolvers.ZipResolver(sidecars)  # never looks outside the bytes in hand
    return trimesh.load_scene(io.BytesIO(data), file_type=kind, resolver=resolver, process=False), names


def _load(source: Source) -> Triangles:
    kind = _kind(source)
    logging.getLogger("trimesh").setLevel(logging.ERROR)
    corners: list[Floats] = []
    labels: list[str] = []
    try:
        with np.errstate(all="ignore"):
            scene, names = _scene(source, kind)
            for part in (part for part in scene.dump() if isinstance(part, trimesh.Trimesh)):
                name = getattr(getattr(part.visual, "material", None), "name", None) or UNNAMED
                if part.faces.shape[1:] != (3,) or part.vertices.shape[1:] != (3,):
                    raise ValueError("a vertex does not have three coordinates, or a face lacks a corner")
                corners.append(part.vertices[part.faces])
                labels += [(name if names is None else names.get(name, UNNAMED)).replace("/", "_")] * len(
                    part.faces
                )
    except InputError:
        raise
    except Exception as error:  # trimesh lets through whatever a broken file causes
        raise InputError(
            f"{source.name} cannot be read as {kind.upper()}: {error}. Export it again."
        ) from None
    if not labels:
        raise InputError(f"{source.name} has no faces. Export it as a surface mesh, not points or lines.")
    vertices = np.concatenate(corners).reshape(-1, 3).astype(float)
    if not (np.abs(vertices) < 1e15).all():
        raise InputError(f"{source.name} has a vertex that is not a finite number. Mend or export it again.")
    return Triangles(vertices, np.arange(len(vertices)).reshape(-1, 3), np.array(labels))
