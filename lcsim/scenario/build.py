"""From a scenario to the truth of one trial."""

from dataclasses import replace

import numpy as np

from lcsim._kernels.constants import EARTH_POLAR_RADIUS_M
from lcsim._kernels.dynamics.attitude import MAX_STEPS
from lcsim.arrays import Floats
from lcsim.scenario.attitude.build import build_attitude, build_steering
from lcsim.scenario.bodies import build_body, inertia_matrix, with_drawn_finishes
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import View
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.sensing.build import build_sensor
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import ObjectTable, Scenario
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.dynamics.coupled import CoupledState
from lcsim.world.dynamics.state import TRUTH_STEP_ANGLE, State
from lcsim.world.dynamics.steered import SteeredState
from lcsim.world.motion import Trajectory
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.shape.mass import mass_properties, physical_moments
from lcsim.world.shape.shape import Shape
from lcsim.world.truth import Truth


def build_true_body(table: ObjectTable, files: Files, streams: Streams) -> Body:
    body = build_body(table, files, streams=streams)
    return body if table.finishes is None else with_drawn_finishes(body, table.finishes, streams)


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


def _free_start(scenario: Scenario, view: View, turning: State, centre: Floats) -> State:
    if scenario.dynamics is None:
        return turning
    assert turning.inertia is not None
    return CoupledState(
        turning.quaternion,
        turning.rate,
        inertia=turning.inertia,
        body=turning.body,
        epoch=view.track.epoch,
        orbit=np.hstack(view.orbit.state(view.track.times[:1]))[0],
        mass=scenario.object.mass_kg,
        centre_of_mass=centre,
        dynamics=scenario.dynamics.build(),
        most_steps_in_a_gap=MAX_STEPS,
    )


def _steered_start(scenario: Scenario, files: Files, view: View, at_rest: State) -> SteeredState:
    """Under [dynamics] its orbit is that of a point mass."""
    epoch = view.track.epoch

    def orbit_at(seconds: Floats) -> Floats:
        if not isinstance(at_rest, CoupledState):
            return np.hstack(view.orbit.state(epoch + seconds))
        orbit = replace(at_rest, dynamics=at_rest.dynamics.of_point_mass).at(seconds).orbit
        assert orbit is not None
        return orbit

    steering = build_steering(scenario.attitude, files, scenario.observation.exposure_s)
    (quaternion,), (rate,) = steering.at(epoch, np.zeros(1), orbit_at(np.zeros(1)))
    return SteeredState(
        quaternion,
        rate,
        at_rest.inertia,
        body=at_rest.body,
        epoch=epoch,
        steering=steering,
        orbit_at=orbit_at,
    )


def _flown(start: State, view: View, delay: float) -> tuple[Geometry, Trajectory]:
    """At `delay` seconds after each sample's stamp."""
    track = replace(view.track, epoch=view.track.epoch + delay) if delay else view.track
    geometry, trajectory = Geometry.of_orbit(track, view.orbit), start.at(track.seconds + delay)
    if trajectory.orbit is not None:
        geometry = Geometry.of_states(track, trajectory.orbit)
        if np.linalg.norm(geometry.positions, axis=1).min() < EARTH_POLAR_RADIUS_M:
            raise KeyedError(
                "dynamics", "brings the object to the ground. Shorten the observation, or raise mass_kg."
            )
    return geometry, trajectory


def build_truth(scenario: Scenario, files: Files, streams: Streams, view: View) -> Truth:
    body, plan = build_true_body(scenario.object, files, streams), scenario.observation
    centre, inertia = (
        build_centre_of_mass(scenario.object, body.shape),
        build_inertia(scenario.object, body.shape, streams),
    )
    quaternion, rate = build_attitude(scenario.attitude, inertia, streams)
    turning = State(
        quaternion, rate * (not scenario.attitude.is_steered), inertia, body=body, step_angle=TRUTH_STEP_ANGLE
    )
    start = _free_start(scenario, view, turning, centre)
    if scenario.attitude.is_steered:
        start = _steered_start(scenario, files, view, start)
    (geometry, trajectory), observed_noise = _flown(start, view, 0.0), None
    if view.curve is not None:
        from lcsim.scenario.observed import noise_of  # the light-curve readers are slow to import

        observed_noise = noise_of(view.curve, scenario)
    sensor, albedo = (
        build_sensor(plan, geometry, streams, observed_noise),
        plan.earth_albedo * plan.earthshine,
    )
    truth = Truth(
        start, scenario.object.mass_kg, centre, inertia, view.orbit, geometry, trajectory, sensor, albedo
    )
    if not plan.clock_error_s:
        return truth
    geometry, trajectory = _flown(start, view, -plan.clock_error_s)
    when_taken = replace(truth, geometry=geometry, trajectory=trajectory, delay=-plan.clock_error_s)
    return replace(truth, when_taken=when_taken)
