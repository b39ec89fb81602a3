"""Mesh files: OBJ, STL, PLY and GLB."""

import io
import logging
import re
import struct
from pathlib import PurePath

import numpy as np
import trimesh

from lcsim.errors import InputError, InputWarning, warn
from lcsim.formats.meshes.glb import plain_glb
from lcsim.formats.meshes.obj import read_obj
from lcsim.formats.meshes.ply import read_ply
from lcsim.formats.meshes.repair import facets_of, simplified, welded
from lcsim.formats.meshes.triangles import UNNAMED, Triangles
from lcsim.formats.source import Source
from lcsim.world.shape.shape import Shape

MAX_MESH_BYTES = 60_000_000
MAX_TRIANGLES = 100_000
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


def _plain_stl(source: Source) -> bytes:
    """Text as ASCII, and binary without whatever follows its last triangle."""
    data = source.data
    length = 84 + 50 * struct.unpack_from("<I", data, 80)[0] if len(data) >= 84 else 84
    if len(data) != length and re.search(rb"(?i)v\0?e\0?r\0?t\0?e\0?x\0?\s[\s\0]*[-+.\d]", data[:2000]):
        return source.text().encode("ascii", "replace")
    if len(data) < length:
        raise ValueError("its length does not match its count of triangles, so it is cut short")
    if len(rest := data[length:]) >= 50 and len(set(rest)) > 2:
        warn(f"{source.name} has {len(rest):,} bytes after the triangles that it counts. They were ignored.")
    return data[:length]


def _through_trimesh(data: bytes, kind: str) -> Triangles:
    logging.getLogger("trimesh").setLevel(logging.ERROR)
    resolver = trimesh.resolvers.ZipResolver({})  # never looks outside the bytes in hand
    scene = trimesh.load_scene(io.BytesIO(data), file_type=kind, resolver=resolver, process=False)
    corners, labels = [np.empty((0, 3))], []
    for part in (part for part in scene.dump() if isinstance(part, trimesh.Trimesh)):
        if part.faces.shape[1:] != (3,) or part.vertices.shape[1:] != (3,):
            raise ValueError("a vertex does not have three coordinates, or a face lacks a corner")
        corners.append(part.vertices[part.faces.ravel()])
        labels += [getattr(getattr(part.visual, "material", None), "name", None) or UNNAMED] * len(part.faces)
    vertices = np.concatenate(corners, dtype=float)
    return Triangles.alike_on_both_sides(
        vertices, np.arange(len(vertices)).reshape(-1, 3), np.array(labels, str)
    )


def _load(source: Source) -> Triangles:
    kind = _kind(source)
    try:
        with np.errstate(all="ignore"):
            if kind == "obj":
                mesh = read_obj(source.text())
            elif kind == "ply":
                mesh = read_ply(source)
            else:
                mesh = _through_trimesh(plain_glb(source) if kind == "glb" else _plain_stl(source), kind)
    except (InputError, InputWarning):
        raise
    except Exception as error:  # trimesh lets through whatever a broken file causes
        cause = f"it lacks or misnames {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{source.name} cannot be read as {kind.upper()}: {cause}. Export it again."
        ) from None
    if not len(mesh.faces):
        raise InputError(f"{source.name} has no faces. Export it as a surface mesh, not points or lines.")
    used, faces = np.unique(mesh.faces, return_inverse=True)
    if not (np.abs(mesh.vertices[used]) < 1e15).all():
        raise InputError(f"{source.name} has a vertex that is not a finite number. Mend or export it again.")
    return Triangles(mesh.vertices[used], faces.reshape(-1, 3), np.strings.replace(mesh.labels, "/", "_"))
