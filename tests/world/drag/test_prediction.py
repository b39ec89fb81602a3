from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from lcsim.world.drag.aerodynamics import panels_of
from lcsim.world.drag.models import Averaged, Constant, Resolved
from lcsim.world.drag.prediction import Prediction, averaging_starts, decay
from lcsim.world.drag.propagator import POSITIONS, VELOCITIES, Propagator, first_row
from lcsim.world.drag.thermosphere import Atmosphere, SteadyWeather
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.orbit.orbits import KeplerOrbit
from lcsim.world.rotation import in_body
from lcsim.world.shape import primitives
from tests.reference import drag as references
from tests.reference.drag import GM, RADIUS, ZONALS

EPOCH, INDICES = 1276624800.0, (120.0, 130.0, 10.0)
PROPAGATOR = Propagator(EPOCH, Atmosphere(SteadyWeather(*INDICES)), 1000.0)
POLE = np.array(PROPAGATOR.earth(0).pole)
BOX, VACUUM = primitives.box((5, 1, 2)), Constant(0.0, 0.0)
QUATERNION, RATE = np.array([0.5, -0.1, 0.7, 0.5]), np.array([0.2, 0.018, 0.0524])
TUMBLE = Tumble(QUATERNION, RATE, np.diag([5.0, 29, 26]), epoch=EPOCH)
TUMBLING = Resolved(panels_of(BOX), TUMBLE)


def transfer(mean_anomaly_deg=90.0):
    return KeplerOrbit.from_elements(EPOCH, 25864169.32, 0.743, *np.radians([30, 0, 0, mean_anomaly_deg]))


def circular(height):
    return KeplerOrbit.from_elements(EPOCH, RADIUS + height, 0.001, 0.9, 0.3, 0, 0)


def period(orbit):
    return 2 * np.pi / orbit.mean_motion


def predict(orbit, orbits, model, propagator=PROPAGATOR):
    return Prediction.of(propagator, first_row(orbit.position, orbit.velocity), orbits * period(orbit), model)


def apart(a, b):
    return np.linalg.norm(a.path[-1, POSITIONS] - b.path[-1, POSITIONS])


@pytest.mark.parametrize(
    "orbit", [transfer(), circular(400e3), circular(995e3)], ids=["gto", "leo", "ceiling"]
)
def test_without_drag_energy_and_polar_momentum_are_conserved(orbit):
    path = predict(orbit, 10, VACUUM).path[::50]
    positions, velocities = path[:, POSITIONS], path[:, VELOCITIES]
    energy = 0.5 * np.sum(velocities**2, axis=1) + [references.potential(each, POLE) for each in positions]
    assert energy == pytest.approx(energy[0], rel=1e-9)
    momentum = np.cross(positions, velocities) @ POLE
    assert momentum == pytest.approx(momentum[0], rel=1e-9)


def test_the_node_drifts_as_j2_theory_says():
    path = predict(circular(1200e3), 30, VACUUM, replace(PROPAGATOR, degree=2)).path
    momenta = np.cross(path[:, POSITIONS], path[:, VELOCITIES])
    nodes, east = np.cross(POLE, momenta), np.cross(POLE, [1, 0, 0])
    drift = np.polyfit(path[:, 0], np.unwrap(np.arctan2(nodes @ east, nodes @ np.cross(east, POLE))), 1)[0]
    axis = np.linalg.norm(path[:, POSITIONS], axis=1).mean()
    cos_inclination = np.mean(momenta @ POLE / np.linalg.norm(momenta, axis=1))
    theory = -1.5 * ZONALS[2] * (RADIUS / axis) ** 2 * np.sqrt(GM / axis**3) * cos_inclination
    assert drift == pytest.approx(theory, rel=2e-3)


@pytest.mark.parametrize(
    ("orbit", "seconds", "rate"),
    [(transfer(-5), 1500, RATE / 2), (circular(200e3), 3000, RATE / 8)],
    ids=["gto", "leo"],
)
def test_with_drag_the_orbit_agrees_with_dop853(orbit, seconds, rate):
    tumble = replace(TUMBLE, rate=rate)
    ours, free = (
        predict(orbit, seconds / period(orbit), m) for m in (replace(TUMBLING, tumble=tumble), VACUUM)
    )
    expected = references.fly(
        EPOCH, orbit.position, orbit.velocity, seconds, BOX, 1000, INDICES, QUATERNION, rate, TUMBLE.inertia
    )
    assert apart(ours, free) > 5
    assert np.linalg.norm(ours.path[-1, POSITIONS] - expected) < 3e-4 * apart(ours, free)


def test_halving_the_step_moves_ten_orbits_by_less_than_a_metre():
    usual, halved = (predict(transfer(), 10, TUMBLING, replace(PROPAGATOR, step=step)) for step in (5.0, 2.5))
    assert usual.largest_distance(halved) < 1
    assert usual.largest_distance(predict(transfer(), 10, VACUUM)) > 100e3


def test_the_air_turns_with_the_earth():
    def lost(inclination):
        orbit = KeplerOrbit.from_elements(EPOCH, RADIUS + 400e3, 0, inclination, 0, 0, 0)
        return predict(orbit, 0.2, Constant(2.2, 1)).samples.speed.mean()

    assert lost(np.pi) - lost(0) == pytest.approx(2 * references.EARTH_RATE * (RADIUS + 400e3), rel=0.01)


def test_the_two_atmospheres_are_close_but_not_the_same():
    place = np.array([EPOCH]), np.array([[RADIUS + 400e3, 0, 0]])
    old, new = (Atmosphere(SteadyWeather(*INDICES), name).at(*place) for name in ("nrlmsise-00", "msis-2.1"))
    assert 0.01 < abs(new.density[0] / old.density[0] - 1) < 0.3
    assert 40e3 < -1 / old.slope[0] < 70e3


@given(st.lists(st.floats(1, 2), min_size=3, max_size=3), st.integers(0, 10**6))
def test_jumping_whole_cycles_agrees_with_integrating_them(moments, seed):
    rng = np.random.default_rng(seed)
    axes = Rotation.random(random_state=rng).as_matrix()
    inertia, rate = axes * moments @ axes.T, rng.normal(0, 0.1, 3)
    seconds = np.sort(rng.uniform(-2000, 4000, 20))
    integrated = Rotation.from_quat(
        AttitudeState(QUATERNION, rate, inertia, step_angle=0.005).at(seconds).quaternions
    )
    jumped = Tumble(QUATERNION, rate, inertia, epoch=EPOCH)
    assert (Rotation.from_quat(jumped.at(seconds).quaternions).inv() * integrated).magnitude().max() < 1e-5
    assert in_body(jumped.at(seconds).quaternions, POLE) == pytest.approx(
        integrated.inv().apply(POLE), abs=1e-5
    )


@pytest.mark.parametrize("axial_rate", [0.0524, 1e-7, 0])
def test_an_axisymmetric_tumble_keeps_its_phase_for_five_days(axial_rate):
    inertia, rate, seconds = np.diag([5.0, 5, 1]), np.array([0.2, 0.018, axial_rate]), np.array([4.2e5])
    precession = Rotation.from_rotvec(inertia @ rate / 5 * seconds)
    expected = (
        Rotation.from_quat(QUATERNION) * precession * Rotation.from_rotvec([0, 0, 0.8 * axial_rate] * seconds)
    )
    found = Rotation.from_quat(Tumble(QUATERNION, rate, inertia, epoch=EPOCH).at(seconds).quaternions[0])
    assert (found.inv() * expected).magnitude() < 1e-4


@pytest.mark.parametrize("inertia", [TUMBLE.inertia, None], ids=["tumble", "spin"])
def test_averaging_the_tumble_changes_the_drag_by_under_a_thousandth(inertia):
    tumble = replace(TUMBLE, inertia=inertia)
    resolved, averaged = (
        predict(transfer(), 4, kind(TUMBLING.panels, tumble)) for kind in (Resolved, Averaged)
    )
    assert apart(resolved, averaged) < 1e-3 * apart(resolved, predict(transfer(), 4, VACUUM))


def test_a_slow_tumble_is_never_averaged_and_a_slow_roll_only_later():
    def starts(rate):
        return averaging_starts(
            replace(TUMBLING, tumble=Tumble(QUATERNION, np.array(rate), np.diag([5, 5, 1]), epoch=EPOCH))
        )

    assert starts([0.001, 0, 0.001]) == np.inf
    assert starts([0.2, 0, 1e-4]) == pytest.approx(20 * 2 * np.pi / 0.8e-4)


def test_the_averaged_reentry_is_that_of_the_resolved_tumble():
    orbit = circular(200e3)
    resolved = predict(orbit, 100, TUMBLING)
    averaged = decay(PROPAGATOR, predict(orbit, 1, TUMBLING), 1e7, TUMBLING, period(orbit))
    assert resolved.reentered
    assert resolved.end > 8 * period(orbit)
    assert resolved.lowest == averaged.heights[-1, 1] == 120e3
    assert averaged.reentry == pytest.approx(resolved.end, rel=2e-3)


@pytest.mark.parametrize("floor", [80e3, 120e3])
def test_a_foil_that_stalls_in_the_air_still_comes_down(floor):
    ends = [
        predict(circular(250e3), 2, Constant(2.2, 20), replace(PROPAGATOR, mass=1.0, floor=floor, step=step))
        for step in (5.0, 1.0)
    ]
    assert ends[0].reentered
    assert ends[0].end == pytest.approx(ends[1].end, rel=2e-3)


def test_an_orbit_that_meets_the_ground_ends_at_the_reentry_altitude():
    falling = KeplerOrbit(EPOCH, (RADIUS + 3000e3, 0, 0), (-1000, 3000, 0))
    prediction = predict(falling, 1, TUMBLING)
    assert prediction.reentered
    assert np.linalg.norm(prediction.path[-1, POSITIONS]) == pytest.approx(RADIUS + 120e3, abs=100)
