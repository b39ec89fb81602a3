"""The orbit, the sites and the passes of a scenario."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lcsim.errors import InputError, cached_with_warnings
from lcsim.formats.orbits.reader import read_orbit
from lcsim.formats.source import Source
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.sensing.table import ObservationTable
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import DEFAULT_EPOCH, Scenario, SiteTable
from lcsim.words import plural
from lcsim.world.earth.site import Site
from lcsim.world.earth.time import DAY_S, from_datetime, iso
from lcsim.world.orbit.orbits import KeplerOrbit, Orbit, Sgp4Orbit
from lcsim.world.orbit.presets import preset_orbit
from lcsim.world.sensing.geometry import Track
from lcsim.world.sensing.passes import PassFinder, PassLimits

if TYPE_CHECKING:
    from lcsim.formats.curves.curve import LightCurve

RUSH_SITE = SiteTable(latitude_deg=37.1348, longitude_deg=-122.2110, height_m=684)
_SEARCH_DAYS_FOR_FILES, _SEARCH_DAYS = 90, 365


class NoPassError(InputError):
    """No window meets the limits."""


@dataclass(frozen=True, eq=False)
class View:
    orbit: Orbit
    track: Track
    site_names: tuple[str, ...]
    curve: "LightCurve | None" = None
    """The observed file that the sample times came from, if any."""


def place(table: SiteTable, plan: ObservationTable) -> Site:
    site = Site.from_degrees(table.latitude_deg, table.longitude_deg, table.height_m)
    return replace(site, ut1_minus_utc=plan.ut1_minus_utc_s)


def site_tables(scenario: Scenario) -> tuple[SiteTable, ...]:
    """A preset orbit without a site is watched from Rush's."""
    if scenario.sites or (scenario.orbit and scenario.orbit.preset):
        return scenario.sites or (RUSH_SITE,)
    raise KeyedError("site", "is missing. Add [site] with latitude_deg, longitude_deg and height_m.")


@cached_with_warnings
def _orbit_from_file(
    source: Source, object_id: int | str | None, near: float | None, ut1_minus_utc: float
) -> Orbit:
    return read_orbit(source, object_id=object_id, near=near, ut1_minus_utc=ut1_minus_utc)


def build_orbit(scenario: Scenario, files: Files, site: Site, start: float | None, span: float = 0) -> Orbit:
    """`start` and `span` are those of the observation, if known; they stand in for a missing epoch."""
    if (table := scenario.orbit) is None:
        raise KeyedError("orbit", 'is missing. Add [orbit] with file = "sat.tle", or preset = "leo".')
    stated = from_datetime(table.epoch) if table.epoch else None
    if table.file is not None:
        return _orbit_from_file(
            files[table.file], table.id, stated or start, scenario.observation.ut1_minus_utc_s
        )
    epoch = stated or start or from_datetime(DEFAULT_EPOCH)
    if table.elements is not None:
        given = table.elements
        angles = np.radians(
            [given.inclination_deg, given.raan_deg, given.arg_perigee_deg, given.mean_anomaly_deg]
        )
        kind = Sgp4Orbit if table.propagator == "sgp4" else KeplerOrbit
        return kind.from_elements(epoch, 1e3 * given.semi_major_axis_km, given.eccentricity, *angles)
    if table.state is not None:
        position, velocity = 1e3 * np.array([table.state.position_km, table.state.velocity_km_s])
        return KeplerOrbit(epoch, tuple(position), tuple(velocity))
    return preset_orbit(table.preset, site, stated or epoch + span / 2)


def scenario_orbit(scenario: Scenario, files: Files, site: Site) -> Orbit:
    plan = scenario.observation
    if plan.start is None:
        return build_orbit(scenario, files, site, None)
    return build_orbit(scenario, files, site, from_datetime(plan.start), plan.duration_s)


def pass_limits(plan: ObservationTable) -> PassLimits:
    elevations = plan.min_elevation_deg, plan.min_peak_elevation_deg
    angles = *elevations, plan.max_phase_deg, plan.max_sun_elevation_deg
    return PassLimits(plan.duration_s, plan.min_duration_s or plan.duration_s, *np.radians(angles))


def pass_finder(scenario: Scenario, files: Files, days: int | None = None) -> PassFinder:
    """It searches from the observation's start if that is given, else from the orbit's epoch."""
    plan = scenario.observation
    sites = tuple(place(table, plan) for table in site_tables(scenario))
    start = from_datetime(plan.start) if plan.start else None
    orbit = scenario_orbit(scenario, files, sites[0])
    usual = _SEARCH_DAYS_FOR_FILES if scenario.orbit and scenario.orbit.file else _SEARCH_DAYS
    days, any_site = days or plan.search_days or usual, plan.sites == "any" and len(sites) > 1
    return PassFinder(orbit, sites, pass_limits(plan), start or orbit.epoch, days, any_site)


def ends_early(finder: PassFinder) -> str:
    """A sentence, if the orbit does not last for the days that are searched."""
    times = finder.start + DAY_S * np.linspace(0, finder.days, 24 * finder.days + 1)
    if np.isfinite(finder.orbit.state(times[-1:])[0]).all():
        return ""
    known = times[np.isfinite(finder.orbit.state(times)[0]).all(axis=1)]
    last = iso(known[-1] if len(known) else finder.start)[:16]
    return f"The orbit ends soon after {last}Z, where the object comes down or its ephemeris stops."


def shared_view_advice(finder: PassFinder) -> str:
    """A sentence, if several sites must see a pass at once."""
    if finder.any_site or len(finder.sites) == 1:
        return ""
    return (
        f'All {len(finder.sites)} sites must see a pass at once; to let any one take it, set sites = "any" in '
        "[observation]."
    )


def no_pass(finder: PassFinder, plan: ObservationTable) -> NoPassError:
    length, searched = (
        f"{finder.limits.min_duration:g} s",
        f"{plural(finder.days, 'day')} from {iso(finder.start)[:10]}",
    )
    problem = f"No sunlit pass of {length} meets the limits in the {searched}."
    mend = "set a shorter min_duration_s, relax min_elevation_deg or max_phase_deg, or give a start"
    if plan.passes > 1 and plan.within_days and finder.all_passes():
        problem = (
            f"No {plan.passes} passes of {length} lie within {plan.within_days:g} days, in the {searched}."
        )
        mend = "raise within_days, or ask for fewer passes"
    sentences = problem, shared_view_advice(finder), f"In [observation], {mend}.", ends_early(finder)
    return NoPassError(" ".join(filter(None, sentences)))
