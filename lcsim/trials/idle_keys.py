"""Keys that change nothing, given the rest of a plan. Estimators and studies name their own."""

from collections.abc import Iterator

from lcsim.scenario.analysis import Idle
from lcsim.scenario.bodies import build_body
from lcsim.scenario.build import build_inertia
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import pass_finder
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario, Spin
from lcsim.trials.plan import Plan
from lcsim.world.shape.mass import is_spherical

_PASS_LIMITS = (
    "search_days min_duration_s min_elevation_deg min_peak_elevation_deg max_phase_deg max_sun_elevation_deg"
)
_CONVEX = "the body is convex, and cannot shade itself"


def _of_the_object(plan: Plan, files: Files) -> Iterator[Idle]:
    table, forces = plan.scenario.object, plan.scenario.dynamics
    shape = build_body(table, files).shape
    if shape.is_convex and (
        plan.estimator is None or build_body(table, files, plan.estimator).shape.is_convex
    ):
        yield "object.shadows estimator.shadows drag.flow_shadowing", _CONVEX
    elif plan.estimator and build_body(table, files, plan.estimator).shape.is_convex:
        yield "estimator.shadows", _CONVEX
    if table.finishes and plan.estimator is None:
        yield (
            "object.material object.materials",
            "`finishes` replaces it, and there is no estimator to be told it",
        )
    if is_spherical(build_inertia(table, shape, Streams(""))):
        yield "object.principal_axes_deg", "the inertia is the same about every axis. Set object.inertia"
    if not (forces and forces.feels_sunlight):
        yield "object.mass_kg", "only sunlight, under [dynamics], and [drag] feel the mass"
        yield "dynamics.emissivity", "neither radiation_force nor radiation_torque is on"
    if not (forces and forces.radiation_torque):
        yield "object.centre_of_mass_m", "only the torque of sunlight, under [dynamics], acts about it"
    if isinstance(spin := plan.scenario.attitude.rate_rad_s, Spin) and spin.magnitude == 0:
        yield "attitude.rate_rad_s.axis", "the magnitude is 0"


def _of_the_orbit(scenario: Scenario, files: Files) -> Iterator[Idle]:
    if (orbit := scenario.orbit) is None or orbit.file is None:
        yield "orbit.id", "it chooses among the objects of an orbit `file`, and there is none"
    elif orbit.epoch and not scenario.observation.file:
        unstated = scenario.model_copy(update={"orbit": orbit.model_copy(update={"epoch": None})})
        if pass_finder(unstated, files).orbit.epoch == pass_finder(scenario, files).orbit.epoch:
            yield (
                "orbit.epoch",
                "it only chooses among a file's epochs. To move the window, set observation.start",
            )


def _of_the_observation(scenario: Scenario, files: Files) -> Iterator[Idle]:
    plan = scenario.observation
    if plan.passes == 1:
        yield (
            "observation.pass_spacing_s observation.separate_nights",
            "there is one pass. Raise observation.passes",
        )
    if plan.start or plan.file:
        keys = " ".join(f"observation.{key}" for key in (*_PASS_LIMITS.split(), "separate_nights"))
        yield keys, "it applies to drawn passes, and these samples' times are given"
    if not plan.angles:
        yield "observation.noise_arcsec", 'no angles are measured. Add angles = "radec" or "azel"'
    if not plan.file:
        yield "data", "it says how to read observation.file, or the curve of `lcsim fit`"
    else:
        from lcsim.scenario.observed import idle_data_keys  # the light-curve readers are slow to import

        for key in idle_data_keys(scenario.data, files[plan.file]):
            yield f"data.{key}", f"{plan.file} gives the same times, errors and sites without it"


def idle_keys(plan: Plan, files: Files, *, analysed: bool) -> dict[str, str]:
    """Each with its reason. A plan that is not `analysed` is only simulated, and its other tables are ignored."""
    scenario = plan.scenario
    found = [
        *_of_the_object(plan, files),
        *_of_the_orbit(scenario, files),
        *_of_the_observation(scenario, files),
    ]
    if analysed:
        unused = 'nothing here uses angles. The estimator "joint-ukf" and [observability] can'
        found.append(("observation.angles observation.noise_arcsec", unused))
        if not any(analysis.needs_pass for analysis in plan.analyses):
            sunlight = "dynamics.radiation_force dynamics.radiation_torque dynamics.emissivity"
            found.append(
                (sunlight, "[dynamics] moves the object only for its light curve, and nothing here uses that")
            )
        found += [("scoring", "there is no [estimator] to score")] * (plan.estimator is None)
        found += [idle for analysis in plan.analyses for idle in analysis.idle_keys(scenario, plan.estimator)]
    reasons = {key: reason for keys, reason in reversed(found) for key in keys.split()}
    used = {key for analysis in plan.analyses for key in analysis.uses(scenario, plan.estimator)}
    return {key: reason for key, reason in reasons.items() if key not in used}
