"""The torques on an observed object."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcsim.scenario.bodies import build_body, inertia_matrix
from lcsim.scenario.build import build_inertia
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.world.dynamics.precession import Surroundings
from lcsim.world.orbit.orbits import KeplerOrbit, Orbit
from lcsim.world.orbit.regression import RegressingOrbit


def has_gradient(scenario: Scenario) -> bool:
    """A real object feels it, unless the scenario says that it does not."""
    table = scenario.dynamics
    return table is None or table.gravity_gradient or "gravity_gradient" not in table.model_fields_set


def feels_torque(scenario: Scenario) -> bool:
    return has_gradient(scenario) or (scenario.dynamics is not None and scenario.dynamics.feels_the_earth)


def _stated_ratio(scenario: Scenario, files: Files, streams: Streams) -> float | None:
    """For a spin about the axis of the largest moment, where a body that loses energy ends."""
    table = scenario.object
    if table.inertia in ("sphere", "random") or (isinstance(table.inertia, str) and table.shape is None):
        return None
    if isinstance(table.inertia, tuple):
        moments = np.linalg.eigvalsh(inertia_matrix(table.inertia))
    else:
        moments = np.linalg.eigvalsh(build_inertia(table, build_body(table, files).shape, streams))
    return float(1 - (moments[0] + moments[1]) / (2 * moments[2]))


def observed_surroundings(
    scenario: Scenario, files: Files, streams: Streams, orbits: Sequence[Orbit], epoch: float
) -> Surroundings | None:
    """None if there is no torque, or no orbit to give one. A two-body orbit's plane regresses if [dynamics] has J2."""
    if not (orbits and feels_torque(scenario)):
        return None
    if scenario.dynamics is not None and scenario.dynamics.zonal_degree:
        orbits = [RegressingOrbit(each, epoch) if isinstance(each, KeplerOrbit) else each for each in orbits]
    surroundings = Surroundings.of_orbits(orbits, epoch, has_gradient(scenario))
    return replace(surroundings, stated_ratio=_stated_ratio(scenario, files, streams))
