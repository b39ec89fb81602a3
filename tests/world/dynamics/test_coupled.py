"""Radiation pressure and the coupled integrator, against closed forms, SciPy and the uncoupled models."""

from collections import namedtuple
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from lcsim._kernels.constants import AU_M, EARTH_GM_M3_S2, EARTH_RADIUS_M
from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.dynamics.coupled import CoupledState, Dynamics, radiation_load
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.dynamics.state import AttitudeState, OrbitingState
from lcsim.world.earth.frames import earth_axes, sun_position
from lcsim.world.earth.site import Site
from lcsim.world.orbit.orbits import KeplerOrbit
from lcsim.world.sensing.geometry import Geometry, Track
from lcsim.world.shape import primitives
from lcsim.world.shape.shape import Shape

PRESSURE_PA = 1367 / 299_792_458
EQUINOX = 1_742_461_200.0
ORIGIN, OVERHEAD = np.zeros(3), np.array([[0.0, 0, 1]])
BOX = Body.uniform(primitives.box((2, 1, 0.5)), Material(0.4, 0.2))
Flown = namedtuple("Flown", "motion positions velocities")
NO_SUNLIGHT = Dynamics.gravity(0)

directions = (
    st.tuples(*[st.floats(-1, 1)] * 3)
    .map(np.array)
    .filter(lambda v: v @ v > 0.01)
    .map(lambda v: v[None] / np.linalg.norm(v))
)


def matte(albedo):
    return Material(albedo, model="lambert")


def track_of(duration, cadence):
    return Track.regular([(EQUINOX, duration)], cadence, (Site(0, 0),))


def start_at(radius=42_164e3, inclination=0.3, anomaly=1.0):
    orbit = KeplerOrbit.from_elements(EQUINOX, radius, 0.01, inclination, 0, 0, anomaly)
    attitude = Rotation.from_rotvec([0.3, -1, 0.5]).as_quat(), np.array([0.004, -0.002, 0.003])
    inertia = np.array([[0.2, 0.01, 0], [0.01, 0.5, 0.02], [0, 0.02, 0.6]])
    body = {"inertia": inertia, "mass": 1.5, "centre_of_mass": np.array([0.02, 0, -0.01]), "body": BOX}
    state = np.array([*orbit.position, *orbit.velocity])
    return CoupledState(*attitude, **body, epoch=EQUINOX, orbit=state, dynamics=NO_SUNLIGHT), orbit


def propagate(start, dynamics, track, step_angle=0.02):
    found = replace(start, dynamics=dynamics, step_angle=step_angle).at(track.seconds)
    return Flown(found, found.orbit[:, :3], found.orbit[:, 3:])


@pytest.mark.parametrize("albedo", [0, 0.3, 1])
def test_a_diffuse_sphere_has_four_ninths(albedo):
    """With the paper's cos²θ a black sphere would have 2/3, not 1."""
    force, torque = radiation_load(Body.uniform(primitives.sphere(1, 3000), matte(albedo)), ORIGIN, OVERHEAD)
    assert force[0] / (PRESSURE_PA * np.pi) == pytest.approx([0, 0, -1 - 4 / 9 * albedo], abs=5e-3)
    assert np.abs(torque).max() < 1e-3 * PRESSURE_PA


@pytest.mark.parametrize(
    ("material", "emissivity", "coefficient"),
    [
        (matte(0), 0, 1),
        (matte(0.6), 0, 1 + 2 / 3 * 0.6),
        (matte(0.6), 0.5, 1 + 2 / 3 * (0.6 + 0.5 * 0.4)),
        (Material(0, 1), 1, 2),
        (Material(0.9, 0.7), 0, 1 + 0.7 + 2 / 3 * 0.3),  # no more can be scattered than is left
    ],
)
def test_a_plate_facing_the_sun_has_two_thirds(material, emissivity, coefficient):
    force, _ = radiation_load(Body.uniform(primitives.plate((2, 1)), material), ORIGIN, OVERHEAD, emissivity)
    assert force[0] / (2 * PRESSURE_PA) == pytest.approx([0, 0, -coefficient], abs=1e-12)


@given(directions)
def test_a_mirror_is_pushed_along_its_normal_and_soot_away_from_the_sun(sun):
    mirror, soot = (Body.uniform(primitives.plate((1, 1)), m) for m in (Material(0, 1), matte(0)))
    cosine = sun[0, 2]
    along_normal = [0, 0, -2 * cosine * abs(cosine)]
    assert radiation_load(mirror, ORIGIN, sun)[0][0] / PRESSURE_PA == pytest.approx(along_normal, abs=1e-12)
    assert radiation_load(soot, ORIGIN, sun)[0] / PRESSURE_PA == pytest.approx(-abs(cosine) * sun, abs=1e-12)


@given(directions)
def test_a_uniform_box_is_twisted_only_about_an_offset_centre_of_mass(sun):
    offset = np.array([0.1, -0.2, 0.05])
    assert np.abs(radiation_load(BOX, ORIGIN, sun, 0.5)[1]).max() < 1e-12 * PRESSURE_PA
    force, torque = radiation_load(BOX, offset, sun, 0.5)
    assert torque == pytest.approx(np.cross(-offset, force), abs=1e-12 * PRESSURE_PA)


def test_a_shaded_plate_is_pushed_only_where_it_is_lit():
    """Two black plates, the upper hiding half of the lower, act as their outline would."""
    plate = primitives.plate((2, 1))
    shape = Shape.joined([plate, plate.placed(position=(1, 0, 1))])
    force, torque = radiation_load(Body.uniform(shape, matte(0), "exact"), ORIGIN, OVERHEAD)
    assert force[0] / PRESSURE_PA == pytest.approx([0, 0, -3], abs=1e-9)
    assert torque[0] / PRESSURE_PA == pytest.approx(np.cross([0.5, 0, 0], [0, 0, -3]), abs=1e-9)
    sampled, _ = radiation_load(Body.uniform(shape, matte(0), "points"), ORIGIN, OVERHEAD)
    assert sampled[0, 2] / PRESSURE_PA == pytest.approx(-3, abs=0.1)


def test_without_sunlight_it_is_kepler_and_euler():
    (start, orbit), track = start_at(), track_of(86_400, 3600)
    motion, positions, velocities = propagate(start, NO_SUNLIGHT, track)
    assert np.abs(positions - orbit.state(track.times)[0]).max() < 0.01
    assert np.abs(velocities - orbit.state(track.times)[1]).max() < 1e-6
    free = AttitudeState(start.quaternion, start.rate, start.inertia, step_angle=0.005).at(track.seconds)
    assert np.abs(motion.quaternions - free.quaternions).max() < 1e-6


def reference_change(seconds, state, start, emissivity):
    """The paper's equations, written out, with J2 and no eclipse."""
    q, rate, position, velocity = np.split(state, [4, 7, 10])
    attitude, radius = Rotation.from_quat(q), np.linalg.norm(position)
    to_sun = sun_position(np.array([EQUINOX + seconds]))[0] - position
    sun, shape = attitude.inv().apply(to_sun / np.linalg.norm(to_sun)), start.body.shape
    cosines = np.maximum(shape.normals @ sun, 0)[:, None]
    push = 2 * (0.4 / 3 + 0.4 * emissivity / 3 + 0.2 * cosines) * shape.normals + 0.8 * sun
    forces = -PRESSURE_PA * AU_M**2 / (to_sun @ to_sun) * shape.areas[:, None] * cosines * push
    torque = np.cross(shape.centroids - start.centre_of_mass, forces).sum(axis=0)
    sine = POLE @ position / radius
    flattening = (1 - 5 * sine**2) * position / radius + 2 * sine * POLE
    pull = position / radius + 1.5 * 1.08262668e-3 * (EARTH_RADIUS_M / radius) ** 2 * flattening
    return np.concatenate(
        [
            0.5 * np.append(q[3] * rate + np.cross(q[:3], rate), -q[:3] @ rate),
            np.linalg.solve(start.inertia, torque - np.cross(rate, start.inertia @ rate)),
            velocity,
            attitude.apply(forces.sum(axis=0)) / start.mass - EARTH_GM_M3_S2 / radius**2 * pull,
        ]
    )


POLE = earth_axes(np.array([EQUINOX]))[0, :, 2]


def test_against_scipy():
    (start, _), track = start_at(), track_of(2000, 2000)
    motion, positions, _ = propagate(start, Dynamics(zonal_degree=2, emissivity=0.7), track, 0.005)
    end = solve_ivp(
        reference_change,
        (0, 2000),
        np.concatenate([start.quaternion, start.rate, start.orbit]),
        args=(start, 0.7),
        rtol=1e-10,
        atol=1e-12,
    ).y[:, -1]
    assert np.abs(positions[-1] - end[7:10]).max() < 0.005
    assert np.abs(motion.quaternions[-1] - end[:4]).max() < 1e-6
    unlit = propagate(start, replace(NO_SUNLIGHT, zonal_degree=2), track)
    assert np.linalg.norm(unlit.positions[-1] - end[7:10]) > 5
    assert np.abs(unlit.motion.quaternions[-1] - end[:4]).max() > 0.01


def test_nothing_pushes_in_the_umbra():
    (start, orbit), track = start_at(inclination=0, anomaly=np.pi - 0.05), track_of(1200, 600)
    assert not Geometry.of_orbit(track, orbit).sunlit.any()
    dark, unlit = propagate(start, Dynamics(), track), propagate(start, NO_SUNLIGHT, track)
    assert dark.positions == pytest.approx(unlit.positions, rel=0, abs=1e-6)
    assert dark.motion.rates == pytest.approx(unlit.motion.rates, rel=1e-12)


def test_backwards_retraces_forwards_through_eclipses():
    (start, orbit), track = start_at(radius=7000e3), track_of(6000, 60)
    assert 0.2 < Geometry.of_orbit(track, orbit).sunlit.mean() < 0.8
    motion, positions, velocities = propagate(start, Dynamics(zonal_degree=4), track, 0.005)
    end = replace(
        start,
        quaternion=motion.quaternions[-1],
        rate=motion.rates[-1],
        orbit=np.append(positions[-1], velocities[-1]),
        seconds=track.seconds[-1],
    )
    back = propagate(end, Dynamics(zonal_degree=4), track, 0.005)
    assert np.abs(back.positions - positions).max() < 0.01
    assert np.abs(back.motion.quaternions - motion.quaternions).max() < 1e-6


def test_a_spin_too_fast_to_follow_is_refused():
    start = replace(start_at()[0], rate=np.array([50.0, 0, 0]))
    with pytest.raises(InputError, match="turns too fast"):
        propagate(start, Dynamics(), track_of(86_400, 86_400))


def test_every_kind_of_state_gives_one_motion_on_both_sides_of_its_instant():
    coupled = replace(start_at()[0], seconds=500.0, hinge_angles=(0.3,))
    rotation = coupled.quaternion, coupled.rate, coupled.inertia, 500.0, (0.3,)
    orbiting = OrbitingState(*rotation, body=BOX, epoch=EQUINOX, orbit=coupled.orbit, mass=1.0)
    seconds = np.array([0, 200, 500, 900, 9000.0])
    expected = coupled.at(seconds)
    for motion in (AttitudeState(*rotation), Tumble(*rotation, epoch=EQUINOX), orbiting):
        found = motion.at(seconds)
        apart = Rotation.from_quat(found.quaternions).inv() * Rotation.from_quat(expected.quaternions)
        assert apart.magnitude().max() < 1e-6
        assert found.rates == pytest.approx(expected.rates, abs=1e-9)
        assert found.hinge_angles == expected.hinge_angles == (0.3,)
    assert orbiting.at(seconds).orbit == pytest.approx(expected.orbit, abs=0.01)
