import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from lcsim.world import rotation
from lcsim.world.dynamics.closed_form import ClosedForm, ClosedForms
from lcsim.world.dynamics.state import TRUTH_STEP_ANGLE, AttitudeState
from lcsim.world.shape import primitives
from lcsim.world.shape.mass import euler_ratios, is_physical, mass_properties, physical_moments

FULL_INERTIA = np.array([[2, 0.2, -0.1], [0.2, 3, 0.3], [-0.1, 0.3, 4]])
seeds = st.integers(0, 10**6)


def test_a_tumble_matches_scipy_forwards_and_backwards():
    start, rate = Rotation.from_rotvec([0.3, -1, 0.5]), np.array([0.1, 0.25, -0.08])

    def slope(_, state):
        attitude, omega = state[:9].reshape(3, 3), state[9:]
        spin_up = np.linalg.solve(FULL_INERTIA, np.cross(FULL_INERTIA @ omega, omega))
        return [*np.cross(attitude, omega).ravel(), *spin_up]

    found = AttitudeState(start.as_quat(), rate, FULL_INERTIA, step_angle=TRUTH_STEP_ANGLE).at(
        np.array([-100.0, 300])
    )
    for row, end in enumerate((-100, 300)):
        state = solve_ivp(
            slope, (0, end), [*start.as_matrix().ravel(), *rate], "DOP853", rtol=1e-12, atol=1e-13
        ).y[:, -1]
        np.testing.assert_allclose(
            Rotation.from_quat(found.quaternions[row]).as_matrix().ravel(), state[:9], atol=1e-9
        )
        np.testing.assert_allclose(found.rates[row], state[9:], atol=1e-10)


def test_a_steady_spin_matches_its_closed_form():
    start, rate, seconds = (
        Rotation.from_rotvec([1, 0, 0.2]),
        np.array([0.2, -0.4, 0.1]),
        np.linspace(0, 5000, 7),
    )
    found = Rotation.from_quat(AttitudeState(start.as_quat(), rate).at(seconds).quaternions)
    assert (found.inv() * start * Rotation.from_rotvec(np.outer(seconds, rate))).magnitude().max() < 1e-9


@given(seeds)
def test_momentum_and_energy_are_conserved(seed):
    rng = np.random.default_rng(seed)
    inertia = np.diag(physical_moments(rng.random(2)))
    motion = AttitudeState(Rotation.random(rng=rng).as_quat(), rng.normal(0, 0.2, 3), inertia).at(
        np.linspace(0, 200, 5)
    )
    momentum = Rotation.from_quat(motion.quaternions).apply(motion.rates @ inertia)
    assert np.ptp(momentum, axis=0).max() < 1e-7
    assert np.ptp(np.sum(motion.rates @ inertia * motion.rates, axis=1)) < 1e-8


@given(seeds)
def test_rotations_agree_with_scipy(seed):
    a, b = (
        Rotation.random(4, np.random.default_rng(seed)),
        Rotation.random(4, np.random.default_rng(seed + 1)),
    )
    np.testing.assert_allclose(rotation.matrix_of(a.as_quat()), a.as_matrix(), atol=1e-14)
    np.testing.assert_allclose(rotation.quaternion_of(a.as_matrix()), a.as_quat(canonical=True), atol=1e-14)
    np.testing.assert_allclose(rotation.rotation_vector(a.as_quat()), a.as_rotvec(), atol=1e-13)
    np.testing.assert_allclose(
        rotation.matrix_of(rotation.turned(a.as_quat(), b.as_rotvec())), (a * b).as_matrix(), atol=1e-14
    )


@given(seeds)
def test_random_inertias_are_physical_and_their_ratios_have_two_freedoms(seed):
    moments = physical_moments(np.random.default_rng(seed).random(2))
    ratios = euler_ratios(moments)
    assert is_physical(np.diag(moments))
    assert np.abs(ratios).max() <= 1
    assert ratios.sum() + ratios.prod() == pytest.approx(0, abs=1e-12)


def test_the_papers_inertias_are_not_physical():
    assert not is_physical(np.diag([1500, 1000, 100]))
    assert not is_physical(np.array([[1, 0.01, 0.01], [0.01, 2, 0.01], [0.01, 0.01, 3]]))


@pytest.mark.parametrize(
    ("shape", "solid", "moments", "height"),
    [
        (primitives.box([5, 1, 2]), True, np.array([5, 29, 26]) / 12, 0),
        (primitives.box([2, 2, 2]), False, np.full(3, 5 * 4 / 18), 0),
        (primitives.plate([2, 1]), True, np.array([1, 4, 5]) / 12, 0),
        (primitives.cone(1, 1, 4, 400), True, [19 / 12, 19 / 12, 0.5], 0),
        (primitives.cone(1, 0, 4, 400), True, [0.75, 0.75, 0.3], -1),
        (primitives.sphere(1, 2000), False, np.full(3, 2 / 3), 0),
    ],
)
def test_mass_properties_match_closed_forms(shape, solid, moments, height):
    centre, inertia = mass_properties(shape.placed("", (1, 2, 3)), solid)
    np.testing.assert_allclose(centre, [1, 2, 3 + height], atol=1e-4)
    np.testing.assert_allclose(inertia, np.diag(moments), atol=1e-3)


TUMBLES = {
    "about the largest axis": (FULL_INERTIA, [0.05, -0.1, 0.3]),
    "about the smallest": (FULL_INERTIA, [-0.3, 0.1, 0.05]),
    "prolate": (np.diag([5.0, 5, 1]), [0.2, 0.1, -0.05]),
    "oblate": (np.diag([3.0, 5, 3]), [0.2, -0.1, 0.05]),
    "nearly a sphere": (np.diag([1, 1 + 1e-9, 1 + 3e-9]), [0.2, 0.1, 0.1]),
    "nearly steady": (np.diag([2.0, 3, 4]), [1e-9, 0, 0.3]),
    "nearly a flat spin": (np.diag([5.0, 5, 1]), [0.2, 0.1, 1e-8]),
    "by the middle axis": (np.diag([2.0, 3, 4]), [1e-6, 0.3, 2e-6]),
    "on the separatrix": (np.diag([3.0, 4, 6]), [0.0625, 0.125, 0.03125]),
}


def assert_closed_form_integrates(quaternion, rate, inertia):
    seconds = np.linspace(-150, 200, 29)
    stepped = AttitudeState(quaternion, rate, inertia, step_angle=0.002).at(seconds)
    quaternions, rates = ClosedForm(quaternion, rate, inertia).at(seconds)
    assert quaternions == pytest.approx(stepped.quaternions, abs=1e-7)
    assert rates == pytest.approx(stepped.rates, abs=1e-7)


@pytest.mark.parametrize("case", TUMBLES)
def test_the_closed_form_agrees_with_stepping_in_every_regime(case):
    inertia, rate = TUMBLES[case]
    assert_closed_form_integrates(Rotation.from_rotvec([0.3, -1, 0.5]).as_quat(), np.array(rate), inertia)


@given(st.integers(0, 10**6))
def test_the_closed_form_agrees_with_stepping_for_any_body(seed):
    rng = np.random.default_rng(seed)
    axes = Rotation.random(rng=rng).as_matrix()
    inertia = axes * physical_moments(rng.random(2)) @ axes.T
    assert_closed_form_integrates(Rotation.random(rng=rng).as_quat(), rng.normal(0, 0.1, 3), inertia)


@pytest.mark.parametrize(("speed", "gap_s"), [(1.3, 86_400), (100, 365 * 86_400)])
def test_a_symmetric_top_keeps_its_phase_across_any_gap(speed, gap_s):
    inertia, rate = np.diag([4.0, 4, 1]), speed * np.array([0.6, 0, 0.8])
    seconds = np.array([0, 1, gap_s, gap_s + 1.0])
    precession = Rotation.from_rotvec(np.outer(seconds, inertia @ rate / 4))
    expected = precession * Rotation.from_rotvec(np.outer(seconds, [0, 0, 0.75 * rate[2]]))
    found = AttitudeState(np.array([0, 0, 0, 1.0]), rate, inertia, step_angle=TRUTH_STEP_ANGLE).at(seconds)
    assert (Rotation.from_quat(found.quaternions).inv() * expected).magnitude().max() < 1e-5


def test_after_a_cycle_the_attitude_has_only_precessed_at_the_stated_rate():
    rng = np.random.default_rng(0)
    rates, inertias = rng.normal(0, 0.2, (20, 3)), rng.uniform(2, 4, (20, 3))[..., None] * np.eye(3)
    motions = ClosedForms(Rotation.random(20, 0).as_quat(), rates, inertias)
    for index, (cycling, precessing) in enumerate(motions.frequencies):
        start, period = motions.quaternions[index], 2 * np.pi / cycling
        stepped = AttitudeState(start, rates[index], inertias[index], step_angle=0.005).at(np.array([period]))
        turned = Rotation.from_rotvec(
            precessing * period * motions.momentum_axes[index]
        ) * Rotation.from_quat(start)
        assert (turned.inv() * Rotation.from_quat(stepped.quaternions[0])).magnitude() < 1e-6
        np.testing.assert_allclose(stepped.rates[0], rates[index], atol=1e-7)


def test_long_strides_are_of_sixth_order():
    start, seconds = (
        (np.array([0, 0, 0, 1.0]), np.array([0.2, -0.1, 0.15]), np.diag([2.0, 3, 4])),
        np.array([300.0]),
    )
    exact = ClosedForm(*start).at(seconds)[0]
    coarse, fine = (
        np.abs(np.abs(AttitudeState(*start, step_angle=step).at(seconds).quaternions) - np.abs(exact)).max()
        for step in (0.08, 0.08 / 2**1.5)  # which halves the stride
    )
    assert coarse / fine > 2**5.5
