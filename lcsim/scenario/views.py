"""A trial's view: its sample times are given, drawn from a pass, or those of an observed file."""

import math

from lcsim.scenario.population import with_drawn_object
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import View, no_pass, pass_finder, site_tables
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.world.earth.time import DAY_S
from lcsim.world.sensing.cameras import shared_among_cameras
from lcsim.world.sensing.geometry import Track


def build_view(scenario: Scenario, files: Files, streams: Streams) -> View:
    scenario, plan = with_drawn_object(scenario, files, streams), scenario.observation
    if plan.file is not None:
        from lcsim.scenario.observed import observed_view  # the light-curve readers are slow to import

        return observed_view(scenario, files, files[plan.file])
    finder = pass_finder(scenario, files)
    if plan.start is not None:
        spacing = plan.pass_spacing_s or DAY_S
        windows = [(finder.start + index * spacing, plan.duration_s) for index in range(plan.passes)]
        track = Track.regular(windows, plan.cadence_s, finder.sites)
    else:
        spacing, longest = plan.pass_spacing_s or 0.0, DAY_S * (plan.within_days or math.inf)
        windows = finder.draw(streams.rng("pass"), plan.passes, spacing, plan.separate_nights, longest) or []
        if not windows:
            raise no_pass(finder, plan)
        track = finder.track(windows, plan.cadence_s)
    if plan.cameras > 1:
        track = shared_among_cameras(track, windows, plan.cameras, plan.cadence_s, streams.rng("cameras"))
    names = tuple(site.name or f"site{index + 1}" for index, site in enumerate(site_tables(scenario)))
    return View(finder.orbit, track, names * plan.cameras)
