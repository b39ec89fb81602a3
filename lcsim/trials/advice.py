"""Settings that are allowed but are more often a slip than a choice."""

from collections.abc import Iterator

import numpy as np

from lcsim.errors import warn
from lcsim.scenario.bodies import inertia_matrix
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario, Spin
from lcsim.scenario.views import build_view
from lcsim.trials.plan import Plan
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.shape.mass import is_physical, is_spherical

_TILTED_FROM = 0.01
"""A product of inertia, as a share of the mean moment."""


def _speed(scenario: Scenario) -> float:
    rate = scenario.attitude.rate_rad_s
    return rate.magnitude if isinstance(rate, Spin) else float(np.linalg.norm(rate))


def _about_the_object(scenario: Scenario) -> Iterator[str]:
    given = scenario.object.inertia
    if isinstance(given, tuple) and not is_physical(inertia_matrix(given)):
        yield "object.inertia is used as given, but no real body has a moment above the sum of the other two."
    if not scenario.observation.file and (turn := _speed(scenario) * scenario.observation.cadence_s) > np.pi:
        yield f"The object turns {np.degrees(turn):,.0f}° between samples. Rates are in rad/s; or shorten cadence_s."


def _about_the_window(scenario: Scenario, files: Files) -> Iterator[str]:
    """A drawn pass needs no checking."""
    if scenario.observation.file or scenario.observation.start:
        from lcsim.scenario.checks import doubts, window_doubts  # the light-curve readers are slow to import

        view = build_view(scenario, files, Streams(""))
        geometry = Geometry.of_orbit(view.track, view.orbit)
        yield from (
            doubts(view.curve, view.orbit, geometry) if view.curve else window_doubts(view.orbit, geometry)
        )


def _about_the_estimator(plan: Plan) -> Iterator[str]:
    estimator, table = plan.estimator, plan.scenario.object
    if estimator is None:
        return
    if estimator.max_rate_rad_s and _speed(plan.scenario) > 1.001 * estimator.max_rate_rad_s:
        yield f"The object can turn faster than estimator.max_rate_rad_s = {estimator.max_rate_rad_s:g}. Raise that."
    inertia = inertia_matrix(table.inertia) if isinstance(table.inertia, tuple) else None
    tumbles = table.inertia != "sphere" if inertia is None else not is_spherical(inertia)
    if tumbles and estimator.model == "spin":
        yield 'The object tumbles, but the estimator assumes a spin. Set model = "tumble" in [estimator].'
    tilted = inertia is not None and 3 * np.abs(np.triu(inertia, 1)).max() > _TILTED_FROM * np.trace(inertia)
    blocks = estimator.unknown_blocks(tumbles, tilted=True)
    if (
        (tilted or table.principal_axes_deg)
        and tumbles
        and "inertia" in blocks
        and "principal_axes" not in blocks
    ):
        yield (
            "The principal axes are not the body's, and the estimator does not seek them. In [estimator], set "
            'inertia = "known" or, except with "ukf", inertia = "full"; or add "principal-axes" to `states`.'
        )


def advise_on_world(plan: Plan, files: Files) -> None:
    for sentence in (*_about_the_object(plan.scenario), *_about_the_window(plan.scenario, files)):
        warn(sentence)


def advise_on_estimator(plan: Plan) -> None:
    for sentence in _about_the_estimator(plan):
        warn(sentence)
