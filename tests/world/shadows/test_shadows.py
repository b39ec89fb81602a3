import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.shadows.projection import projected_areas
from lcsim.world.shape import primitives
from lcsim.world.shape.shape import Shape
from tests.reference.brightness import brightness
from tests.reference.shadows import open_areas
from tests.support import campaign, random_directions, rows, still, unit

BOX_WING = primitives.box_wing([1, 1, 1], [1, 0.5], 0)


def random_concave_body(rng):
    parts = [primitives.box(rng.uniform(0.3, 2, 3)), primitives.plate(rng.uniform(0.5, 3, 2))]
    parts += [primitives.cone(*rng.uniform(0.1, 0.8, 2), 2, 5), primitives.box(rng.uniform(0.2, 1, 3))]
    return Shape.joined(
        [part.placed("", rng.normal(0, 0.7, 3), Rotation.random(rng=rng).as_matrix()) for part in parts]
    )


def assert_matches_shapely(shape, directions):
    areas = np.array([open_areas(shape.polygons(), line[:3], line[3:]) for line in directions])
    expected = brightness(
        Material(), shape.normals, shape.tangents, areas, directions[:, :3], directions[:, 3:]
    )
    body, motion = Body.uniform(shape, Material(), "exact"), still(len(directions))
    np.testing.assert_allclose(body.brightness(motion, directions), expected, rtol=1e-6, atol=1e-10)
    np.testing.assert_allclose(
        body.brightness(motion, np.roll(directions, 3, axis=1)), expected, rtol=1e-6, atol=1e-10
    )
    assert (Body.uniform(shape, Material(), "none").brightness(motion, directions) > 1.01 * expected).any()


@pytest.mark.parametrize("seed", range(5))
def test_exact_shadows_match_shapely_on_random_concave_bodies(seed):
    rng = np.random.default_rng(seed)
    assert_matches_shapely(random_concave_body(rng), random_directions(rng, 12))


def test_exact_shadows_match_shapely_along_axes_and_diagonals():
    ways = unit(np.array([[1.0, 0, 0], [1, 1, 0], [1, 1, 1], [0, 1, 0], [2, 1, 0], [1, 0, 1], [-1, 1, 0]]))
    assert_matches_shapely(BOX_WING, np.array([[*a, *b] for a in ways for b in ways if a @ b > -0.9]))


def test_a_nozzle_shades_its_stage_as_shapely_says():
    assert_matches_shapely(
        primitives.rocket_body("rocket-falcon", 1.5, 8, 8), random_directions(np.random.default_rng(0), 12)
    )


@pytest.mark.parametrize("method", ["points", "fast"])
def test_sample_points_are_within_a_percent_at_the_median(method):
    directions = random_directions(np.random.default_rng(3), 3000)
    exact, near, none = (
        Body.uniform(BOX_WING, Material(), m).brightness(still(3000), directions)
        for m in ("exact", method, "none")
    )
    shaded = (none > 1.02 * exact) & (exact > 0)
    assert 0 < np.median(np.abs(near[shaded] / exact[shaded] - 1)) < 0.01


def test_convex_bodies_pay_nothing_and_the_result_says_what_was_used():
    for shape in (
        primitives.box([1, 2, 3]),
        primitives.plate([1, 2]),
        primitives.rocket_body("rocket-round-top", 1, 5, 12),
    ):
        assert Body.uniform(shape, Material(), "exact").kernel_inputs()[1] is None
    (row,) = rows(campaign(object__shape="box-wing", estimator__shadows="fast"), 1)
    assert (row["shadows"], row["estimator_shadows"]) == ("exact", "fast")


def test_an_intricate_body_gets_the_fast_mode_and_is_refused_the_exact_one():
    shape = Shape.joined([primitives.sphere(1, 1600), primitives.sphere(1, 1600).placed("", (1.5, 0, 0))])
    assert Body.uniform(shape, Material()).shadow_method == "fast"
    with pytest.raises(InputError, match='shadows = "fast"'):
        Body.uniform(shape, Material(), "exact").kernel_inputs()


def test_overlapping_boxes_have_the_silhouette_of_their_union():
    pair = Shape.joined([primitives.box([1, 1, 1]), primitives.box([1, 1, 1]).placed("", (3, 0.5, 0.5))])
    assert projected_areas(pair, np.eye(3)) == pytest.approx([1.75, 2, 2])
