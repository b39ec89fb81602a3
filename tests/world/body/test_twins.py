import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lcsim.estimators.pipeline.rotation.hypotheses import (
    QUATERNIONS,
    RATES,
    hypotheses,
    inertias_of,
    relabelled,
)
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.body.symmetry import symmetries_of
from lcsim.world.body.twins import History, families, nearest_twin
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.rotation import matrix_of, triad
from lcsim.world.shape import primitives
from lcsim.world.shape.shape import Shape
from tests.support import unit

BOX, CUBE, CYLINDER = primitives.box([5, 1, 2]), primitives.box([1, 1, 1]), primitives.cone(1, 1, 5, 20)
BOX_WING = primitives.box_wing([1, 1, 1], [1, 0.5], 0)
SUN, OBSERVER = unit(np.array([[1, 0.3, -0.2], [0.4, 1, 0.3]]))
FRAME, SECONDS = triad(SUN + OBSERVER, OBSERVER), np.linspace(0, 100, 50)


def plain(shape, material=None):
    return Body.uniform(shape, material or Material())


def counts(symmetries):
    return int(symmetries.is_rotation.sum()), int((~symmetries.is_rotation).sum())


@pytest.mark.parametrize(
    ("body", "inertia", "expected", "has_axis"),
    [
        (plain(BOX), None, (4, 4), False),
        (plain(CUBE), None, (24, 24), False),
        (plain(CUBE), np.diag([2, 2, 3]), (8, 8), False),
        (plain(CUBE), np.array([[2, 0.1, 0.2], [0.1, 3, 0.3], [0.2, 0.3, 4]]), (1, 1), False),
        (plain(CUBE, Material(exponent_v=50)), None, (4, 4), False),
        (Body(BOX, tuple(Material(d / 10) for d in range(6)), np.arange(6)), None, (1, 0), False),
        (Body(BOX, (Material(), Material(0.1)), np.array([1, 0, 0, 0, 0, 0])), None, (2, 2), False),
        (plain(CYLINDER), None, (40, 40), True),
        (plain(CYLINDER), np.diag([2, 3, 4]), (4, 4), False),
        (plain(primitives.rocket_body("rocket-falcon", 1, 5, 12)), None, (12, 12), True),
        (
            plain(BOX_WING.placed("", (1, 2, 3), Rotation.from_rotvec([1, 2, 0]).as_matrix())),
            None,
            (4, 4),
            False,
        ),
        (plain(Shape.joined([CUBE, primitives.plate([1, 1]).placed("", (1, 0, 0))])), None, (2, 2), False),
        (plain(primitives.plate([2, 1])), None, (4, 4), True),
    ],
)
def test_symmetries_come_from_shape_materials_and_inertia(body, inertia, expected, has_axis):
    found = symmetries_of(body, inertia)
    assert (counts(found), found.axis is not None) == (expected, has_axis)


def follow(state):
    return AttitudeState(state[QUATERNIONS], state[RATES], inertias_of(state)).at(SECONDS)


def history(motion):
    return History(matrix_of(motion.quaternions), motion.rates)


def start(inertia):
    return hypotheses(
        Rotation.from_rotvec([0.4, 1, -2]).as_quat(), np.array([0.1, -0.2, 0.15]), np.diag(inertia)
    )


@pytest.mark.parametrize("inertia", [[1.0, 1, 1], [2.0, 3, 4]], ids=["spin", "tumble"])
@pytest.mark.parametrize("shape", [BOX, BOX_WING, CYLINDER], ids=["box", "box-wing", "cylinder"])
def test_every_twin_gives_the_same_curve_and_is_recognised(shape, inertia):
    body, directions = plain(shape), np.tile([*SUN, *OBSERVER], (len(SECONDS), 1))
    truth, symmetries, kinds = follow(start(inertia)[0]), symmetries_of(body), []
    for kind, world, operations in families(symmetries, FRAME):
        twin = follow(relabelled(start(inertia), operations[-1], world)[0])
        np.testing.assert_allclose(
            body.brightness(twin, directions), body.brightness(truth, directions), rtol=1e-7
        )
        match = nearest_twin(history(twin), history(truth), symmetries, FRAME)
        assert match.twin.kind == kind
        assert max(match.attitude_error, match.rate_error_rel) < 1e-7
        kinds.append(kind)
    assert kinds == ["truth", "symmetry", "flip", "mirror", "mirror"]


def test_the_twins_rates_have_a_pseudovectors_signs():
    def in_frame(state):
        return FRAME @ matrix_of(state[QUATERNIONS]) @ state[RATES]

    truth = start([1.0, 1, 1])
    twins = [
        relabelled(truth, ops[0], world)[0] for _, world, ops in families(symmetries_of(plain(BOX)), FRAME)
    ]
    signs = [np.round(in_frame(twin) / in_frame(truth[0])).tolist() for twin in twins[2:]]
    assert signs == [[1, -1, -1], [-1, -1, 1], [-1, 1, -1]]


def test_the_reversed_spin_is_no_twin():
    truth, reverse = start([1.0, 1, 1])[0], start([1.0, 1, 1])[0]
    reverse[RATES] *= -1
    body, directions = plain(BOX), np.tile([*SUN, *OBSERVER], (len(SECONDS), 1))
    assert (
        np.std(
            np.log(body.brightness(follow(reverse), directions) / body.brightness(follow(truth), directions))
        )
        > 0.1
    )
    assert (
        nearest_twin(
            history(follow(reverse)), history(follow(truth)), symmetries_of(body), FRAME
        ).attitude_error
        > 0.5
    )


def test_only_the_axis_of_a_body_of_revolution_is_scored():
    truth = history(follow(start([3.0, 3, 1])[0]))
    roll = Rotation.from_rotvec(np.outer(0.3 + 0.05 * SECONDS, [0, 0, 1]))
    rolling = History(
        truth.attitudes @ roll.as_matrix(), roll.inv().apply(np.array(truth.rates)) + np.array([0, 0, 0.05])
    )
    match = nearest_twin(rolling, truth, symmetries_of(plain(CYLINDER)), FRAME)
    assert match.twin.kind == "truth"
    assert max(match.attitude_error, match.rate_error_rel) < 1e-9
    tilted = History(truth.attitudes @ Rotation.from_rotvec([0.1, 0, 0]).as_matrix(), truth.rates)
    assert nearest_twin(tilted, truth, symmetries_of(plain(CYLINDER)), FRAME).attitude_error == pytest.approx(
        0.1
    )
