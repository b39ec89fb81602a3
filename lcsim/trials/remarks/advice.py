"""Settings that are allowed but are more often a slip than a choice. Each function yields sentences."""

import math
from collections.abc import Iterator

import numpy as np

from lcsim.estimators.settings import GuessTable
from lcsim.scenario.attitude.build import build_attitude
from lcsim.scenario.bodies import build_body, inertia_matrix
from lcsim.scenario.build import build_inertia, build_truth
from lcsim.scenario.population import with_drawn_object
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import NoPassError, ends_early, pass_finder
from lcsim.scenario.schema import Table
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.scenario.views import build_view
from lcsim.trials.guess import axes_turn
from lcsim.trials.plan import Plan
from lcsim.world.dynamics.closed_form import wobble
from lcsim.world.orbit.orbits import KeplerOrbit
from lcsim.world.sensing.detectors import Counts
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.shape.mass import is_physical
from lcsim.world.truth import Truth

_TILTED_FROM = 0.01
"""A product of inertia, as a share of the mean moment."""
_TUMBLES_FROM_RAD = 1e-6
_POOR_MATERIAL_MAG = 0.75
"""A fit to a measured BRDF that leaves more is doubted."""
_SIZES_M, _FARTHEST_M = (0.005, 200.0), 1.5e9
"""The space station is 109 m long, and the Earth holds nothing beyond its Hill sphere."""
_SHORTEST, _LONGEST = 0.7, 1.5
"""Of a quaternion. They allow short forms such as [0, 0, 1, 1]."""
_WIDEST_TOLERANCE_DEG = 60
_OFTEN_SATURATED = 0.3


def _speed_and_tumbling(scenario: Scenario, files: Files) -> tuple[float, bool, bool]:
    """The rate, whether the object tumbles, and whether its principal axes are tilted, for one draw."""
    inertia = build_inertia(scenario.object, build_body(scenario.object, files).shape, Streams(""))
    rate = build_attitude(scenario.attitude, inertia, Streams(""))[1] * (not scenario.attitude.is_steered)
    tilted = 3 * np.abs(np.triu(inertia, 1)).max() > _TILTED_FROM * np.trace(inertia)
    return float(np.linalg.norm(rate)), wobble(rate, inertia) > _TUMBLES_FROM_RAD, bool(tilted)


def _about_numbers(table: Table, prefix: str) -> Iterator[str]:
    for name, value in table.stated.items():
        key = f"{prefix}.{name}"
        if isinstance(value, Table):
            yield from _about_numbers(value, key)
        elif name.endswith("_rel") and value is not None and value > 1:
            yield f"{key} is {value:g}, which means {value:.0%}. For {value:g}%, write {value / 100:g}."
        elif (
            name == "quaternion"
            and isinstance(value, tuple)
            and not _SHORTEST <= math.hypot(*value) <= _LONGEST
        ):
            yield f"{key} has a length of {math.hypot(*value):.3g}, and is scaled to 1. It is [x, y, z, w], not angles."


def about_the_body(plan: Plan, files: Files) -> Iterator[str]:
    table = plan.scenario.object
    owners = {"object": None} | (
        {"estimator": plan.estimator} if plan.estimator and plan.estimator.shape else {}
    )
    for key, believed in owners.items():
        if not _SIZES_M[0] <= (size := build_body(table, files, believed).shape.extent.max()) <= _SIZES_M[1]:
            yield f"{key}.shape is {size:,.6g} m long, unlike any satellite. Its sizes are in metres."
    for name, fit in table.measured_materials(files).items():
        if fit.rms_mag > _POOR_MATERIAL_MAG:
            yield (
                f"The material of {name} leaves {fit.rms_mag:.2f} mag RMS of its table. Check that both directions "
                "point away from the surface, so that a mirror's azimuths differ by 180°."
            )
    estimator = plan.estimator
    takes_axes = estimator and (
        estimator.knows_inertia or (estimator.needs_guess and isinstance(estimator.guess, GuessTable))
    )
    if takes_axes and axes_turn(plan, files) is not None:
        yield (
            "estimator.shape lies along other axes than object.shape. The scorer allows for that, but a guess made "
            "from the truth and a known inertia are in the object's axes. Turn one shape with rotation_deg."
        )
    assembly = build_body(table, files).assembly
    for piece in assembly.pieces if assembly else ():
        if piece.hinge and piece.hinge.tracks_sun and abs(np.dot(piece.turn, piece.hinge.axis)) > 1e-6:
            yield (
                "A part that tracks the Sun has a rotation_deg about its hinge's axis, which the tracking undoes. "
                "To turn it past the Sun, give its hinge an offset_deg."
            )
    if build_body(table, files).tracks_sun and (plan.analyses or plan.scenario.dynamics):
        yield "Only the light curve follows a part that tracks the Sun. Estimators and forces hold its hinge still."
    if (
        plan.scenario.attitude.is_steered
        and plan.scenario.dynamics
        and plan.scenario.dynamics.radiation_force
    ):
        yield "A steered body's orbit feels gravity alone. Set dynamics.radiation_force = false to accept that."
    if isinstance(table.inertia, tuple) and not is_physical(inertia_matrix(table.inertia)):
        yield "object.inertia is used as given, but no real body has a moment above the sum of the other two."


def about_the_motion(scenario: Scenario, files: Files) -> Iterator[str]:
    yield from _about_numbers(scenario.attitude, "attitude")
    plan, (speed, *_) = scenario.observation, _speed_and_tumbling(scenario, files)
    if not plan.file and (turn := speed * plan.cadence_s) > np.pi:
        yield f"The object turns {np.degrees(turn):,.0f}° between samples. Rates are in rad/s; or shorten cadence_s."
    if not plan.file and plan.exposure_s > plan.cadence_s:
        yield (
            f"observation.exposure_s, {plan.exposure_s:g}, is longer than cadence_s, {plan.cadence_s:g}. No camera's "
            "exposures overlap, so the curve holds more than a real one could. Shorten it."
        )


def about_the_view(scenario: Scenario, files: Files) -> Iterator[str]:
    """The orbit, and the window unless that is drawn."""
    scenario, plan = with_drawn_object(scenario, files, Streams("")), scenario.observation
    if not plan.file:
        finder = pass_finder(scenario, files)
        if isinstance(finder.orbit, KeplerOrbit) and (axis := finder.orbit.semi_major_axis) > _FARTHEST_M:
            yield f"The orbit's semi-major axis is {axis / 1e3:,.0f} km, far past the Moon. Give km, not metres."
        if not plan.start and (ending := ends_early(finder)):
            yield f"{ending} Passes are drawn only before that."
        is_oblate = not isinstance(finder.orbit, KeplerOrbit)
        if (
            scenario.dynamics
            and not plan.start
            and plan.passes > 1
            and is_oblate != bool(scenario.dynamics.zonal_degree)
        ):
            mend = (
                "Set dynamics.zonal_degree = 4"
                if is_oblate
                else 'Set dynamics.zonal_degree = 0, or give a TLE, or elements with propagator = "sgp4"'
            )
            yield f"Passes are found on [orbit] but flown under other gravity, so later ones may be missed. {mend}."
    if plan.file or plan.start:
        from lcsim.scenario.checks import doubts, window_doubts  # the light-curve readers are slow to import

        view = build_view(scenario, files, Streams(""))
        geometry = Geometry.of_orbit(view.track, view.orbit)
        yield from (
            doubts(view.curve, view.orbit, geometry) if view.curve else window_doubts(view.orbit, geometry)
        )


def sample_truth(scenario: Scenario, files: Files) -> Truth | None:
    """That of one draw, if it has a pass in which anything is seen."""
    try:
        truth = build_truth(scenario, files, Streams(""), build_view(scenario, files, Streams("")))
    except NoPassError:
        return None
    return truth if truth.flux.any() else None


def about_the_noise(truth: Truth, gain: float) -> Iterator[str]:
    """A count is `gain` photons, so N counts scatter by at least √(N / gain)."""
    detector, lit = truth.sensor.detector, truth.flux > 0
    if isinstance(detector, Counts) and detector.noise > 0:
        counts = detector.solar_counts * np.median(truth.flux[lit])
        if detector.noise < (least := np.sqrt(counts / gain)):
            yield (
                f"observation.noise_counts, {detector.noise:g}, is under the photon noise of about {least:,.0f} counts "
                "that this object would have, so no real telescope could do as well. Raise it, or leave it out so that "
                "the noise follows from the telescope."
            )
    if (saturated := np.mean(truth.sensor.gaps(truth.flux)[lit] == "saturated")) > _OFTEN_SATURATED:
        yield f"In one pass tried, {saturated:.0%} of the samples saturate and are lost. Shorten exposure_s."


def about_the_estimator(plan: Plan, files: Files) -> Iterator[str]:
    yield from _about_numbers(plan.scoring, "scoring")
    if (tolerance := plan.scoring.attitude_tolerance_deg) > _WIDEST_TOLERANCE_DEG:
        yield f"scoring.attitude_tolerance_deg is {tolerance:g}, and most attitudes are that near a twin. Lower it."
    if (estimator := plan.estimator) is None:
        return
    yield from _about_numbers(estimator, "estimator")
    speed, tumbles, tilted = _speed_and_tumbling(plan.scenario, files)
    if (bound := estimator.rate_bound) and speed > 1.001 * bound:
        default = "" if estimator.max_rate_rad_s else ", the default"
        yield f"The object can turn faster than estimator.max_rate_rad_s = {bound:g}{default}. Raise that."
    if tumbles and estimator.needs_body and (turn := speed * plan.scenario.observation.exposure_s) > 1:
        yield (
            f"The object turns {np.degrees(turn):,.0f}° in an exposure, through which the estimator holds its rate "
            "steady. That is rough for a tumbler, so shorten exposure_s."
        )
    if tumbles and estimator.model == "spin":
        yield 'The object tumbles, but the estimator assumes a spin. Set model = "tumble" in [estimator].'
    blocks = estimator.unknown_blocks(tumbles, tilted)
    if tumbles and tilted and "inertia" in blocks and "principal_axes" not in blocks:
        yield (
            "The principal axes are not the body's, and the estimator does not seek them. In [estimator], set "
            'inertia = "known" or, except with "ukf", inertia = "full"; or add "principal-axes" to `states`.'
        )
