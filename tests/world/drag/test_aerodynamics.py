import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import Boltzmann
from scipy.special import erf, ive

from lcsim.world.drag import aerodynamics
from lcsim.world.drag.thermosphere import SPECIES, Air
from lcsim.world.rotation import triad
from lcsim.world.shape import primitives
from lcsim.world.shape.shape import Shape
from tests.reference import drag as references

HALF_PERCENT = 5e-3
KELVIN, WALL_RATIO = 1000.0, 0.3
OXYGEN = np.array([0, 0, 1e22, 0, 0, 0])  # dense enough to cover every surface
HELIUM = np.array([0, 0, 0, 1e12, 0, 0])  # leaves it bare, and rebounds with no normal accommodation
MIXTURE = np.array([2e12, 1e11, 3e13, 2e13, 5e12, 1e12])
FALCON = primitives.rocket_body("rocket-falcon", 1.482, 7.705, 24)
X, Z = np.eye(3)[[0, 2]]


def areas(shape, upstream, speed, numbers=OXYGEN, shadowing=True):
    upstream = np.atleast_2d(upstream)
    air = Air(np.ones(3), np.zeros(3), np.full(3, KELVIN), np.tile(numbers, (3, 1)))
    laws = aerodynamics.drag_laws(air, np.full(3, speed), aerodynamics.Wall(WALL_RATIO * KELVIN))
    panels = aerodynamics.panels_of(shape, shadowing)
    return aerodynamics.areas(panels, upstream, laws, np.zeros(len(upstream))).squeeze()


def speed_at(ratio, species="O"):
    return ratio * np.sqrt(2 * Boltzmann * KELVIN / aerodynamics.MASSES_KG[list(SPECIES).index(species)])


def directions(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def sphere_closed_form(s, sigma):
    incident = (2 * s**2 + 1) / (np.sqrt(np.pi) * s**3) * np.exp(-(s**2))
    incident += (4 * s**4 + 4 * s**2 - 1) / (2 * s**4) * erf(s)
    return (3 - sigma) / 2 * incident + 2 * sigma * np.sqrt(np.pi * WALL_RATIO) / (3 * s)


@pytest.mark.parametrize("s", [0.5, 2, 7, 14])
@pytest.mark.parametrize(("numbers", "species", "sigma"), [(OXYGEN, "O", 1), (HELIUM, "HE", 0)])
def test_sphere_matches_its_closed_form(s, numbers, species, sigma):
    drag_area, area = areas(primitives.sphere(1, 500), directions(20), speed_at(s, species), numbers)
    assert drag_area / area == pytest.approx(sphere_closed_form(s, sigma), rel=HALF_PERCENT)
    assert area == pytest.approx(np.pi, rel=HALF_PERCENT)


@pytest.mark.parametrize("s", [2, 7, 14])
@pytest.mark.parametrize("attack_deg", [0, 1.3, 10, 45, 90])
def test_plate_matches_its_closed_form(s, attack_deg):
    sin, cos = np.sin(np.radians(attack_deg)), np.cos(np.radians(attack_deg))
    expected = 2 / (s * np.sqrt(np.pi)) * np.exp(-((s * sin) ** 2)) + sin * (2 + 1 / s**2) * erf(s * sin)
    expected += np.sqrt(np.pi * WALL_RATIO) / s * sin**2
    drag_area, area = areas(primitives.plate((2, 1)), [cos, 0, sin], speed_at(s))
    assert drag_area / 2 == pytest.approx(expected, rel=HALF_PERCENT)
    assert area == pytest.approx(2 * sin, abs=1e-12)


@pytest.mark.parametrize("s", [2, 7, 14])
def test_cylinder_matches_its_closed_forms_broadside_and_end_on(s):
    radius, length, half = 1.5, 9, s**2 / 2
    side, end = 2 * radius * length, np.pi * radius**2
    across = np.sqrt(np.pi) / s * ((s**2 + 1.5) * ive(0, half) + (s**2 + 0.5) * ive(1, half))
    across += np.pi**1.5 / (4 * s) * np.sqrt(WALL_RATIO)
    grazing = 1 / (s * np.sqrt(np.pi))
    face_on = 2 * grazing * np.exp(-(s**2)) + (2 + 1 / s**2) * erf(s) + np.sqrt(np.pi * WALL_RATIO) / s
    drag_areas, _ = areas(primitives.cone(radius, radius, length, 72), [X, Z], speed_at(s))
    expected = [across * side + 2 * end * grazing, face_on * end + np.pi * side * grazing]
    assert drag_areas == pytest.approx(expected, rel=HALF_PERCENT)


def test_shear_has_the_cosine_where_equation_24_prints_a_sine():
    sphere = primitives.sphere(1, 2000)
    forces = references.panel_forces(sphere.normals, Z, 7, 1, WALL_RATIO, as_printed=True)
    assert -sphere.areas @ forces @ Z / np.pi == pytest.approx(3.509, abs=0.005)
    assert areas(sphere, Z, speed_at(7))[0] / np.pi == pytest.approx(2.133066, rel=1e-4)


def test_accommodation_is_clamped_where_equation_38_goes_negative():
    bare = dict(zip(SPECIES, aerodynamics.clean_accommodation(aerodynamics.MASSES_KG), strict=True))
    assert bare["H"] == bare["HE"] == 0
    assert bare["O"] == pytest.approx(1 - np.sqrt(1 - 0.4023), abs=1e-3)


def test_species_count_once_by_mass_with_partial_oxygen_coverage():
    air = Air(np.ones(1), np.zeros(1), np.full(1, KELVIN), MIXTURE[None])
    assert 0.3 < aerodynamics.oxygen_coverage(air)[0] < 0.7
    body, upstream = primitives.rocket_body("rocket-round-top", 1.5, 7, 24), directions(10)
    expected = [references.drag_area(body, each, 7800, KELVIN, MIXTURE) for each in upstream]
    assert areas(body, upstream, 7800, MIXTURE)[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "shape", [FALCON, primitives.box_wing((1, 1, 1), (2, 1), 0.3)], ids=["falcon", "box-wing"]
)
def test_projected_area_is_that_of_the_silhouette(shape):
    upstream = directions(25)
    outlines = [[shapely.Polygon(each @ triad(u, u)[1:].T) for each in shape.polygons()] for u in upstream]
    silhouettes = np.array([shapely.union_all(each, grid_size=1e-7).area for each in outlines])
    assert areas(shape, upstream, 7800)[1] == pytest.approx(silhouettes, rel=HALF_PERCENT)
    assert max(areas(shape, upstream, 7800, shadowing=False)[1] / silhouettes) > 1.1


def test_a_plate_in_the_wake_of_another_adds_no_drag():
    front, behind = primitives.plate((2, 2)), primitives.plate((1, 1)).placed("", (0, 0, -0.5))
    pair, upstream = Shape.joined([front, behind]), np.array([0.1, 0.2, 1]) / np.sqrt(1.05)
    alone = areas(front, upstream, speed_at(10))
    assert areas(pair, upstream, speed_at(10)) == pytest.approx(alone, rel=1e-3)
    assert areas(pair, upstream, speed_at(10), shadowing=False) == pytest.approx(1.25 * alone, rel=1e-3)


def test_a_shape_too_fine_for_exact_shadows_gets_the_same_drag(monkeypatch):
    upstream = directions(50)
    exact = areas(FALCON, upstream, 7800)
    monkeypatch.setattr(aerodynamics, "choose_method", lambda shape, wanted: "fast")
    sampled = areas(FALCON.placed(), upstream, 7800)
    assert sampled == pytest.approx(exact, rel=0.03)
    assert sampled.mean(axis=1) == pytest.approx(exact.mean(axis=1), rel=HALF_PERCENT)


@given(st.integers(0, 10**6), st.floats(3000, 11000), st.lists(st.floats(6, 18), min_size=6, max_size=6))
def test_drag_is_positive_and_shadowing_only_lowers_it(seed, speed, log_numbers):
    upstream, numbers = directions(8, seed), 10 ** np.array(log_numbers)
    shaded, open_ = (areas(FALCON, upstream, speed, numbers, shadowing) for shadowing in (True, False))
    assert np.all(shaded[0] > 2 * shaded[1])
    assert np.all(shaded <= open_ * (1 + 1e-12))


@pytest.mark.parametrize("accommodation", [0, 0.8, 1])
def test_a_stated_accommodation_gives_sentmans_sphere(accommodation):
    s, speed = 7, speed_at(7)
    air = Air(np.ones(3), np.zeros(3), np.full(3, KELVIN), np.tile(OXYGEN, (3, 1)))
    laws = aerodynamics.drag_laws(air, np.full(3, speed), aerodynamics.Wall(300, accommodation))
    found = aerodynamics.areas(
        aerodynamics.panels_of(primitives.sphere(1, 2000)), np.array([Z], float), laws, np.ones(1)
    )
    leaving = accommodation * 300 / KELVIN + (1 - accommodation) * 2 * s**2 / 3
    expected = 2 + 2 / s**2 - 1 / (2 * s**4) + 2 * np.sqrt(np.pi * leaving) / (3 * s)
    assert found[0, 0] / np.pi == pytest.approx(expected, rel=1e-3)


def test_a_boom_along_the_flow_is_sheltered_from_the_molecules_that_come_askew():
    """With no heat given back, the drag is the mean over the molecules of the silhouette that each one meets."""
    shape = Shape.joined(
        [primitives.box((1, 1, 0.5)), primitives.box((0.3, 0.3, 4)).placed("", (0, 0, -2.3))]
    )
    half = np.random.default_rng(0).normal(0, np.sqrt(0.5), (200, 3))
    molecules = np.vstack([half, -half]) + 7.5 * Z
    outlines = [[shapely.Polygon(each @ triad(u, u)[1:].T) for each in shape.polygons()] for u in molecules]
    silhouettes = [shapely.union_all(each, grid_size=1e-7).area for each in outlines]
    expected = 2 * np.mean(silhouettes * np.linalg.norm(molecules, axis=1) * molecules[:, 2]) / 7.5**2
    air = Air(np.ones(3), np.zeros(3), np.full(3, KELVIN), np.tile(OXYGEN, (3, 1)))
    laws = aerodynamics.drag_laws(air, np.full(3, speed_at(7.5)), aerodynamics.Wall(0, 1))
    found = aerodynamics.areas(aerodynamics.panels_of(shape), np.array([Z], float), laws, np.ones(1))
    assert found[:, 0] == pytest.approx([expected, 1], rel=0.015)
