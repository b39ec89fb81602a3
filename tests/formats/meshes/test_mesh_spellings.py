"""The same body, however a file spells it."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import lcsim
from lcsim.errors import InputError, InputWarning
from lcsim.formats.meshes.reader import read_mesh
from lcsim.formats.source import Source
from lcsim.world.shape.mass import mass_properties

FIXTURES = Path(__file__).parents[2] / "fixtures" / "meshes"


@pytest.mark.parametrize(
    ("name", "area", "along_z"),
    [
        ("channel.obj", 30, 7),
        ("relative.obj", 33, 8),
        ("panel.obj", 4, 2),
        ("two-cubes.obj", 10, 1),
        ("quantised.glb", 22, 2),
        ("mixed-binary.ply", 4 + 4 * 2**0.5, 4),
        ("fan.glb", 4, 2),
        ("padded.stl", 22, 2),
    ],
)
def test_files_that_trimesh_misreads(name, area, along_z):
    path = FIXTURES / name
    assert read_mesh(Source.read(path)).areas.sum() == pytest.approx(area, rel=1e-4)
    assert lcsim.shape(str(path))["projected_area_m2"]["z"] == pytest.approx(along_z, rel=1e-4)


def test_touching_cubes_are_one_solid():
    shape = read_mesh(Source.read(FIXTURES / "two-cubes.obj"))
    assert np.diag(mass_properties(shape, True).inertia) == pytest.approx([5 / 12, 5 / 12, 1 / 6])


def obj(vertices, faces, materials=None, relative=False):
    lines = ["# made for a test", *(f"v {x!r} {y!r} {z!r} # a corner" for x, y, z in vertices.tolist())]
    for index, face in enumerate(faces):
        words = [f"{corner - len(vertices) if relative else corner + 1}/1/1" for corner in face]
        lines += [f"usemtl {materials[index]}"] if materials else []
        lines += [f"f {words[0]} \\", f" {' '.join(words[1:])} # a face"]
    return Source("body.obj", "\n".join([*lines, "v 99 99 99"]).encode())


def ply(vertices, faces, order):
    form = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = f"ply\nformat {form} 1.0\ncomment a test\nelement vertex {len(vertices)}\n"
    header += "".join(f"property double {name}\n" for name in ("x", "y", "z", "quality"))
    header += (
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nproperty uchar red\nend_header\n"
    )
    records = [("4d", [*each, 1.0]) for each in vertices.tolist()]
    records += [(f"B{len(face)}iB", [len(face), *face, 7]) for face in faces]
    spelt = (
        struct.pack(order + layout, *values) if order else f"{' '.join(map(str, values))}\n".encode()
        for layout, values in records
    )
    return Source("body.ply", header.encode() + b"".join(spelt))


def stl(vertices, triangles, padding):
    corners = vertices[np.array(triangles)]
    if padding is None:
        loops = ("".join(f"vertex {x!r} {y!r} {z!r}\n" for x, y, z in each) for each in corners.tolist())
        facets = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
        return Source("body.stl", f"solid a\n{facets}endsolid a\n".encode())
    body = b"".join(struct.pack("<12fH", 0, 0, 0, *each.ravel(), 0) for each in corners)
    header = b"solid with vertex colours".ljust(80) + struct.pack("<I", len(corners))
    return Source("body.stl", header + body + padding)


def glb(vertices, runs, mode, quantised=False, sparse=False):
    """A primitive for each run of indices."""
    tree, buffer = {"asset": {"version": "2.0"}, "bufferViews": [], "accessors": []}, bytearray()

    def view(values, **more):
        tree["bufferViews"].append(
            {"buffer": 0, "byteOffset": len(buffer), "byteLength": values.nbytes} | more
        )
        buffer.extend(values.tobytes() + bytes(-values.nbytes % 4))
        return {"bufferView": len(tree["bufferViews"]) - 1}

    scale = float(np.abs(vertices).max())
    points = {"type": "VEC3", "count": len(vertices), "componentType": 5126}
    if quantised:
        padded = np.round(32767 * np.pad(vertices / scale, [(0, 0), (0, 1)])).astype("<i2")
        points |= view(padded, byteStride=8) | {"componentType": 5122, "normalized": True}
    elif sparse:
        rows = view(np.arange(len(vertices), dtype="<u2")) | {"componentType": 5123}
        points["sparse"] = {
            "count": len(vertices),
            "indices": rows,
            "values": view((vertices / scale).astype("<f4")),
        }
    else:
        points |= view((vertices / scale).astype("<f4"))
    tree["accessors"] = [points] + [
        view(np.array(run, "<u2")) | {"type": "SCALAR", "count": len(run), "componentType": 5123}
        for run in runs
    ]
    primitives = [{"attributes": {"POSITION": 0}, "indices": 1 + n, "mode": mode} for n in range(len(runs))]
    tree |= {"meshes": [{"primitives": primitives}], "nodes": [{"mesh": 0, "scale": [scale] * 3}]}
    text = json.dumps(tree | {"scenes": [{"nodes": [0]}], "buffers": [{"byteLength": len(buffer)}]}).encode()
    chunks = (
        struct.pack("<I", len(text)) + b"JSON" + text + struct.pack("<I", len(buffer)) + b"BIN\0" + buffer
    )
    return Source("body.glb", b"glTF" + struct.pack("<II", 2, 12 + len(chunks)) + chunks)


def prism(outline, low, high, first=0):
    """Its vertices, and its faces as whole polygons and as convex ones. The outline is a star about the origin."""
    count = len(outline)
    ring = np.vstack([outline, [0, 0]])
    vertices = np.vstack([np.column_stack([ring, np.full(count + 1, z)]) for z in (low, high)])
    bottom, top = (list(range(start, start + count)) for start in (first, first + count + 1))
    walls = [[bottom[i - 1], bottom[i], top[i], top[i - 1]] for i in range(count)]
    slices = [[top[-1] + 1, top[i - 1], top[i]] for i in range(count)]
    slices += [[bottom[-1] + 1, bottom[i], bottom[i - 1]] for i in range(count)]
    return vertices, [top, bottom[::-1], *walls], [*slices, *walls]


def fans(faces):
    return [[face[0], face[i], face[i + 1]] for face in faces for i in range(1, len(face) - 1)]


def spellings(outline, height, turn, rng):
    vertices, whole, convex = prism(outline, 0, height)
    vertices = turn.apply(vertices)
    whole = [np.roll(face, rng.integers(len(face))).tolist() for face in whole]
    triangles = fans(convex)
    backs = [np.roll(face[::-1], 1).tolist() for face in whole]
    lower, upper = prism(outline, 0, height / 3), prism(outline, height / 3, height, len(vertices))
    stacked = turn.apply(np.vstack([lower[0], upper[0]]))
    return {
        "obj": obj(vertices, whole),
        "negative indices": obj(vertices, whole, relative=True),
        "both sides of each face": obj(vertices, backs + whole),
        "both sides, split differently": stl(
            vertices, triangles + fans(np.roll(f[::-1], 2).tolist() for f in convex), b""
        ),
        "two solids that touch": obj(stacked, lower[1] + upper[1]),
        "whose wall is split in two ways": obj(stacked, lower[1] + upper[2]),
        "or is there only once": obj(stacked, lower[1][1:] + upper[1]),
        **{f"ply {order}": ply(vertices, whole, order) for order in ("", "<", ">")},
        **{f"stl {padding}": stl(vertices, triangles, padding) for padding in (None, b"", b"\n", bytes(100))},
        "glb": glb(vertices, [np.ravel(triangles)], 4),
        "sparse": glb(vertices, [np.ravel(triangles)], 4, sparse=True),
        "quantised": glb(vertices, [np.ravel(triangles)], 4, quantised=True),
        "fans": glb(vertices, convex, 6),
        "strips": glb(vertices, [[*face[:2], *face[:1:-1]] for face in convex], 5),
    }


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 2**32))
def test_one_solid_written_in_every_way_has_the_same_area_and_inertia(seed):
    rng = np.random.default_rng(seed)
    count, height, turn = rng.integers(5, 10), rng.uniform(0.5, 3), Rotation.random(random_state=seed % 2**31)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.5, count)) / count
    outline = rng.uniform(0.4, 2, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    section = shapely.Polygon(outline)
    a = outline - section.centroid.coords[0]
    b = np.roll(a, -1, axis=0)
    twice = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    spread = np.diag([0, 0, height**2 / 12])
    spread[:2, :2] = sum((twice * each.T) @ each for each in (a, b, a + b)) / (24 * section.area)
    inertia = turn.as_matrix() @ (np.trace(spread) * np.eye(3) - spread) @ turn.as_matrix().T
    for name, source in spellings(outline, height, turn, rng).items():
        shape, within = read_mesh(source), 1e-3 if name == "quantised" else 1e-5
        assert shape.areas.sum() == pytest.approx(2 * section.area + section.length * height, rel=within), (
            name
        )
        np.testing.assert_allclose(mass_properties(shape, True).inertia, inertia, atol=within, err_msg=name)


SQUARE = np.array([[0.0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]])


@pytest.mark.parametrize("backs", [[[3, 2, 1, 0]], [[3, 2, 1], [1, 0, 3]], [[2, 1, 0], [0, 3, 2]]])
def test_each_side_of_a_sheet_keeps_its_material(backs):
    shape = read_mesh(obj(SQUARE, [[0, 1, 2, 3], *backs], ["cells", *["Material #2"] * len(backs)]))
    assert dict(zip(shape.labels, shape.normals[:, 2], strict=True)) == {"cells": 1, "Material #2": -1}
    assert shape.areas == pytest.approx([2, 2])


def test_a_solid_shows_its_outer_material_and_a_fin_stays_a_sheet():
    vertices, whole, _ = prism(np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]]), 0, 1)
    faces = [*whole, *(face[::-1] for face in whole), [0, 5, 10]]
    shape = read_mesh(obj(np.vstack([vertices, [-3, -1, 0]]), faces, ["out"] * 6 + ["in"] * 6 + ["fin"]))
    assert {name: shape.areas[shape.facets_named(name)].sum() for name in shape.names} == {
        "out": 16,
        "fin": 2,
    }


def test_a_concave_face_with_corners_in_line_leaves_a_solid_closed():
    outline = np.array(
        [[-1.0, -1], [0, -1], [1, -1], [2, -1], [2, 1], [1, 1], [1, 2], [1, 3], [-1, 3], [-1, 1]]
    )
    vertices, whole, _ = prism(outline, 0, 1)
    for shift in range(len(outline)):
        shape = read_mesh(obj(vertices, [np.roll(face, shift).tolist() for face in whole]))
        assert shape.areas.sum() == pytest.approx(34)
        assert not shape.is_panel.any()


def test_what_is_not_padding_is_warned_of_and_a_missing_corner_is_refused():
    with pytest.warns(InputWarning, match="60 bytes after"):
        read_mesh(stl(SQUARE, [[0, 1, 2]], bytes(range(60))))
    with pytest.raises(InputError, match="not among its 5 vertices"):
        read_mesh(obj(SQUARE, [[0, 1, 7]]))
