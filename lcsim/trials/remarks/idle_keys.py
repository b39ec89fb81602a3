"""Keys that change nothing, given the rest of a plan. Estimators and studies name their own."""

from collections.abc import Iterator

from lcsim.scenario.analysis import Idle
from lcsim.scenario.attitude.table import Spin
from lcsim.scenario.bodies import build_body
from lcsim.scenario.build import build_inertia
from lcsim.scenario.dynamics import DynamicsTable
from lcsim.scenario.population import with_drawn_object
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import pass_finder
from lcsim.scenario.sensing.table import COUNT_KEYS, ObservationTable, Telescope
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.trials.plan import Plan
from lcsim.world.shape.mass import is_spherical

_PASS_LIMITS = (
    "search_days min_duration_s min_elevation_deg min_peak_elevation_deg max_phase_deg max_sun_elevation_deg"
)
_ANGLE_KEYS = "angles noise_arcsec directions pressure_hpa temperature_c"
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
        yield (
            "object.principal_axes_deg dynamics.gravity_gradient",
            "the inertia is the same about every axis. Set object.inertia",
        )
    if plan.scenario.attitude.is_steered:
        forces_on_it = "radiation_force radiation_torque emissivity gravity_gradient magnetic_tensor_s_m4"
        keys = [
            *(f"dynamics.{key}" for key in forces_on_it.split()),
            "object.mass_kg object.centre_of_mass_m",
        ]
        yield " ".join(keys), "the attitude is steered, and the orbit is that of a point mass"
    if not (
        forces and (forces.feels_sunlight or (any(forces.magnetic_tensor) and isinstance(table.inertia, str)))
    ):
        yield "object.mass_kg", "only sunlight and eddy currents, under [dynamics], and [drag] feel the mass"
    if not (forces and forces.feels_sunlight):
        yield "dynamics.emissivity", "neither radiation_force nor radiation_torque is on"
    if not (forces and forces.radiation_torque):
        yield "object.centre_of_mass_m", "only the torque of sunlight, under [dynamics], acts about it"
    if isinstance(spin := plan.scenario.attitude.rate, Spin) and spin.magnitude == 0:
        yield "attitude.rate_rad_s.axis attitude.rate_deg_s.axis attitude.body_axis", "the magnitude is 0"


def _of_the_orbit(scenario: Scenario, files: Files) -> Iterator[Idle]:
    scenario = with_drawn_object(scenario, files, Streams(""))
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
    if len(scenario.sites) < 2:
        yield "observation.sites", "there is one site. Write [[site]] for each"
    if plan.start or plan.file:
        keys = " ".join(
            f"observation.{key}" for key in (*_PASS_LIMITS.split(), "separate_nights", "within_days", "sites")
        )
        yield keys, "it applies to drawn passes, and these samples' times are given"
    if not plan.angles:
        yield "observation.noise_arcsec", 'no angles are measured. Add angles = "radec" or "azel"'
    if not plan.file:
        yield "data", "it says how to read observation.file, or the curve of `lcsim fit`"
    else:
        from lcsim.scenario.observed import idle_data_keys  # the light-curve readers are slow to import

        for key in idle_data_keys(scenario.data, files[plan.file]):
            yield f"data.{key}", f"{plan.file} gives the same times, errors and sites without it"


def _of_the_sensor(plan: ObservationTable) -> Iterator[Idle]:
    if plan.has_camera:
        yield "observation.telescope.gain", "the CCD equation counts electrons"
    elif plan.noise_counts is None:
        yield "observation.telescope", "noise_mag sets the noise. Leave that out to get the telescope's"
    else:
        keys = " ".join(f"observation.telescope.{key}" for key in Telescope.model_fields.keys() - COUNT_KEYS)
        yield keys, "noise_counts sets the noise. Leave that out to get the telescope's"
    if not plan.earthshine:
        yield "observation.earth_albedo", "observation.earthshine is off"
    if plan.directions != "apparent":
        yield (
            "observation.pressure_hpa observation.temperature_c",
            'only directions = "apparent" are refracted',
        )


def idle_keys(plan: Plan, files: Files, *, analysed: bool) -> dict[str, str]:
    """Each with its reason. A plan that is not `analysed` is only simulated, and its other tables are ignored."""
    scenario = plan.scenario
    found = [
        *_of_the_object(plan, files),
        *_of_the_orbit(scenario, files),
        *_of_the_observation(scenario, files),
        *_of_the_sensor(scenario.observation),
    ]
    if analysed:
        if not (plan.estimator and plan.estimator.is_users):
            found.append(
                ("estimator.options", 'only your own function, such as "mine.py:estimate", takes them')
            )
        if not plan.output.curves:
            found.append(("output.vectors", "output.curves is off"))
    if analysed and not (plan.output.curves and scenario.observation.angles):
        unused = 'nothing here uses angles. The estimator "joint-ukf" and [observability] can'
        found.append((" ".join(f"observation.{key}" for key in _ANGLE_KEYS.split()), unused))
    if analysed:
        if not plan.needs_pass:
            sunlight = " ".join(
                f"dynamics.{key}"
                for key in DynamicsTable.model_fields.keys() - {"zonal_degree", "magnetic_tensor_s_m4"}
            )
            found.append(
                (sunlight, "[dynamics] moves the object only for its light curve, and nothing here uses that")
            )
        if plan.scoring.forecast_days is None:
            found.append(
                ("scoring.forecast_tolerance_deg", "no forecast is scored without scoring.forecast_days")
            )
        found += [("scoring", "there is no [estimator] to score")] * (plan.estimator is None)
        found += [idle for analysis in plan.analyses for idle in analysis.idle_keys(scenario, plan.estimator)]
    reasons = {key: reason for keys, reason in reversed(found) for key in keys.split()}
    used = {key for analysis in plan.analyses for key in analysis.uses(scenario, plan.estimator)}
    return {key: reason for key, reason in reasons.items() if key not in used}
