import json
import struct

import numpy as np
import pytest
import trimesh
from hypothesis import example, given
from hypothesis import strategies as st

import lcsim
from lcsim.errors import InputError, InputWarning
from lcsim.formats.meshes import reader as mesh
from lcsim.formats.meshes.reader import read_mesh
from lcsim.formats.source import Source
from lcsim.scenario.shapes import SHAPES
from lcsim.world.shadows.projection import projected_areas
from lcsim.world.shape.mass import mass_properties

BRICK = trimesh.creation.box([5, 1, 2])
TENT = b"""mtllib lost.mtl
v 0 0 0
v 2 0 0
v 2 1 0
v 0 1 0
v 0 0 1
usemtl Solar panel
f 1/1/1 2/1/1 3/1/1 4/1/1
usemtl foil
f 1 2 5
"""


def exported(body, kind):
    data = body.export(file_type=kind)
    return Source(
        f"body.{kind.removesuffix('_ascii').upper()}", data.encode() if isinstance(data, str) else data
    )


@pytest.mark.parametrize("kind", ["obj", "stl", "stl_ascii", "ply", "glb"])
def test_a_box_comes_back_with_six_faces(kind):
    shape = read_mesh(exported(BRICK, kind))
    assert sorted(shape.areas) == pytest.approx([2, 2, 5, 5, 10, 10])
    assert shape.is_convex
    assert not shape.is_panel.any()


@given(st.lists(st.booleans(), min_size=20, max_size=20))
def test_any_winding_is_repaired_outwards(reversed_faces):
    ball = trimesh.creation.icosahedron()
    faces = np.where(np.array(reversed_faces)[:, None], ball.faces[:, ::-1], ball.faces)
    shape = read_mesh(exported(trimesh.Trimesh(ball.vertices, faces, process=False), "ply"))
    assert len(shape) == 20
    assert (shape.offsets > 0).all()


def test_a_concave_solid_keeps_trimeshs_area_and_inertia():
    ring = trimesh.creation.annulus(0.5, 1, 0.4, sections=12)
    shape = read_mesh(exported(ring, "ply"))
    assert len(shape) < len(ring.faces)
    assert shape.areas.sum() == pytest.approx(ring.area)
    np.testing.assert_allclose(
        mass_properties(shape, True).inertia, ring.moment_inertia / ring.mass, atol=1e-6
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_open_obj_is_two_sided_and_keeps_its_material_names_without_its_mtl(encoding):
    shape = read_mesh(Source("tent.obj", TENT.decode().replace("\n", "\r\n").encode(encoding)))
    assert shape.is_panel.all()
    assert {name: shape.areas[shape.facets_named(name)].sum() for name in shape.names} == {
        "Solar panel": 4,
        "foil": 2,
    }


def test_materials_are_assigned_to_a_mesh_by_name(tmp_path):
    (tmp_path / "tent.obj").write_bytes(TENT)
    table = {"shape": {"file": str(tmp_path / "tent.obj")}, "materials": {"foyl": {"diffuse": 0.1}}}
    with pytest.raises(InputError, match="Did you mean 'foil'"):
        lcsim.shape({"object": table})


def test_units_and_a_target_size_scale_it_and_an_odd_size_is_questioned():
    source = exported(trimesh.creation.box([5000, 1000, 2000]), "stl")
    assert read_mesh(source, unit_m=0.001).extent == pytest.approx([5, 1, 2])
    assert read_mesh(source, size_m=10).extent == pytest.approx([10, 2, 4])
    with pytest.warns(InputWarning, match="5,000 m long"):
        read_mesh(source)


def test_a_mesh_over_the_limit_is_refused_unless_simplified(monkeypatch):
    monkeypatch.setattr(mesh, "MAX_TRIANGLES", 1000)
    source = exported(trimesh.creation.icosphere(3), "stl")
    with pytest.raises(InputError, match="max_triangles"):
        read_mesh(source)
    shape = read_mesh(source, max_triangles=300)
    assert len(shape) <= 300
    assert shape.areas.sum() == pytest.approx(4 * np.pi, rel=0.03)


def test_a_compressed_glb_is_named_as_such():
    header = json.dumps({"extensionsRequired": ["KHR_draco_mesh_compression"]}).encode()
    with pytest.raises(InputError, match="Draco"):
        read_mesh(Source("a.glb", b"glTF" + struct.pack("<III", 2, 0, len(header)) + b"JSON" + header))


@pytest.mark.filterwarnings("ignore::lcsim.InputWarning")
@given(
    st.sampled_from(["obj", "stl", "stl_ascii", "ply", "glb"]),
    st.floats(0, 1),
    st.binary(max_size=6),
    st.booleans(),
)
@example(kind="obj", where=0.625, noise=b"\n", cut=False)
def test_a_damaged_file_loads_or_gives_a_clean_error(kind, where, noise, cut):
    source = exported(BRICK, kind)
    at = int(where * len(source.data))
    try:
        shape = read_mesh(
            Source(source.name, source.data[:at] + noise + (b"" if cut else source.data[at + len(noise) :]))
        )
    except InputError as error:
        assert source.name in str(error)
    else:
        assert np.isfinite(shape.normals).all()


@pytest.mark.parametrize(
    ("kind", "area"),
    [
        ("rocket-round-top", 18.953),
        ("rocket-cylinder", 14.703),
        ("rocket-atlas", 22.020),
        ("rocket-falcon", 16.826),
    ],
)
def test_the_rocket_bodies_have_mehtas_mean_areas(kind, area):
    facts = lcsim.shape(kind)
    assert facts["projected_area_m2"]["mean"] == pytest.approx(area, rel=0.003)
    assert facts["axis_of_revolution"] == [0, 0, 1]


@pytest.mark.parametrize("kind", sorted(SHAPES.keys() - {"mesh", "composite"}))
def test_every_built_in_shape_is_closed(kind):
    shape = SHAPES[kind](kind=kind).build({})
    assert np.abs(shape.areas @ shape.normals).max() < 1e-9
    assert shape.areas @ shape.offsets >= 0


def test_a_composite_places_and_names_its_parts():
    parts = [
        {"kind": "box", "size_m": [1, 1, 1], "name": "bus"},
        {
            "shape": {"kind": "plate", "size_m": [4, 1]},
            "name": "sail",
            "position_m": [0, 2.5, 0],
            "rotation_deg": [0, 0, 90],
        },
    ]
    facts = lcsim.shape({"object": {"shape": {"parts": parts}}})
    assert facts["extent_m"] == pytest.approx([1, 5, 1])
    assert (facts["area_by_name_m2"]["sail"], facts["projected_area_m2"]["z"]) == pytest.approx((8, 5))


def test_champs_head_on_area_matches_the_los_alamos_table(real_data):
    shape = read_mesh(Source.read(real_data / "meshes" / "CHAMP_final_ascii.stl"))
    assert projected_areas(shape, np.eye(3))[0] == pytest.approx(0.7813, rel=0.005)


@pytest.mark.filterwarnings("ignore::lcsim.InputWarning")
def test_every_real_mesh_loads_or_names_the_cause(real_data):
    for path in (path for path in (real_data / "meshes").iterdir() if path.suffix != ".mtl"):
        if path.suffix == ".glb":
            with pytest.raises(InputError, match="Draco"):
                read_mesh(Source.read(path))
        else:
            area = trimesh.load_mesh(path, process=False).area
            shape = read_mesh(Source.read(path))
            assert shape.areas @ np.where(shape.is_panel, 0.5, 1) == pytest.approx(area, rel=0.05)
