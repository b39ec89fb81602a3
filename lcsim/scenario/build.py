"""From a scenario to the truth of one trial."""

import numpy as np

from lcsim._kernels.constants import EARTH_POLAR_RADIUS_M
from lcsim.arrays import Floats
from lcsim.scenario.bodies import build_body, inertia_matrix, with_drawn_finishes
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import View
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import AttitudeTable, ObjectTable, Scenario, Spin
from lcsim.world import rotation
from lcsim.world.dynamics.coupled import CoupledState
from lcsim.world.dynamics.state import TRUTH_STEP_ANGLE, State
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Sensor, solar_counts
from lcsim.world.shape.mass import mass_properties, physical_moments
from lcsim.world.shape.shape import Shape
from lcsim.world.truth import Truth

DEFAULT_NOISE_MAG = 0.05
DEFAULT_LIMITING_MAG = 20.0


def build_inertia(table: ObjectTable, shape: Shape, streams: Streams) -> Floats:
    """In kg m². Numbers are taken as given; "sphere" and "random" have the mean moment of the solid."""
    if isinstance(table.inertia, tuple):
        inertia = inertia_matrix(table.inertia)
    else:
        inertia = table.mass_kg * mass_properties(shape, solid=table.inertia != "shell").inertia
        if table.inertia in ("sphere", "random"):
            moments = (
                physical_moments(streams.uniform("inertia", 2)) if table.inertia == "random" else np.ones(3)
            )
            inertia = np.diag(moments) * np.trace(inertia) / 3
    if table.principal_axes_deg is None:
        return inertia
    if table.principal_axes_deg == "random":
        axes = rotation.matrix_of(rotation.uniform_quaternion(streams.uniform("principal axes", 3)))
    else:
        axes = rotation.matrix_of(rotation.from_rotation_vector(np.radians(table.principal_axes_deg)))
    return axes @ inertia @ axes.T


def build_centre_of_mass(table: ObjectTable, shape: Shape) -> Floats:
    if isinstance(table.centre_of_mass_m, tuple):
        return np.array(table.centre_of_mass_m)
    return mass_properties(shape, solid=(table.centre_of_mass_m or table.inertia) != "shell").centre


def build_attitude(table: AttitudeTable, streams: Streams) -> tuple[Floats, Floats]:
    """The quaternion and the body rate at the first sample."""
    if table.quaternion == "random":
        quaternion = rotation.uniform_quaternion(streams.uniform("attitude", 3))
    else:
        quaternion = np.array(table.quaternion)
    spin = table.rate_rad_s
    if not isinstance(spin, Spin):
        return rotation.canonical(quaternion), np.array(spin)
    axis = np.array(spin.axis) if spin.axis else rotation.uniform_direction(streams.uniform("spin axis", 2))
    return rotation.canonical(quaternion), spin.magnitude * axis / np.linalg.norm(axis)


def build_sensor(scenario: Scenario, view: View) -> Sensor:
    plan, telescope = scenario.observation, scenario.observation.telescope
    angles = plan.angles, float(np.radians(plan.noise_arcsec / 3600))
    if plan.noise_counts is not None:
        counts = solar_counts(
            telescope.aperture_m, plan.exposure_s, telescope.photon_energy_ev, telescope.gain
        )
        return Sensor(plan.noise_counts, plan.limiting_mag, plan.exposure_s, counts, *angles)
    noise: float | Floats = DEFAULT_NOISE_MAG if plan.noise_mag is None else plan.noise_mag
    if view.curve is not None and plan.noise_mag is None:
        from lcsim.scenario.observed import noise_of

        noise = noise_of(view.curve, scenario)
    limit = DEFAULT_LIMITING_MAG if plan.limiting_mag is None else plan.limiting_mag
    return Sensor(noise, limit, plan.exposure_s, None, *angles)


def build_truth(scenario: Scenario, files: Files, streams: Streams, view: View) -> Truth:
    body, track = build_body(scenario.object, files), view.track
    if scenario.object.finishes is not None:
        body = with_drawn_finishes(body, scenario.object.finishes, streams)
    mass, centre = scenario.object.mass_kg, build_centre_of_mass(scenario.object, body.shape)
    inertia = build_inertia(scenario.object, body.shape, streams)
    quaternion, rate = build_attitude(scenario.attitude, streams)
    geometry = Geometry.of_orbit(track, view.orbit)
    start = State(quaternion, rate, inertia, body=body, step_angle=TRUTH_STEP_ANGLE)
    if scenario.dynamics is not None:
        start = CoupledState(
            quaternion,
            rate,
            inertia=inertia,
            body=body,
            epoch=track.epoch,
            orbit=np.hstack(view.orbit.state(track.times[:1]))[0],
            mass=mass,
            centre_of_mass=centre,
            dynamics=scenario.dynamics.build(),
        )
    trajectory = start.at(track.seconds)
    if trajectory.orbit is not None:
        geometry = Geometry(track, trajectory.orbit[:, :3])
        if np.linalg.norm(geometry.positions, axis=1).min() < EARTH_POLAR_RADIUS_M:
            raise KeyedError(
                "dynamics", "brings the object to the ground. Shorten the observation, or raise mass_kg."
            )
    return Truth(start, mass, centre, inertia, view.orbit, geometry, trajectory, build_sensor(scenario, view))
