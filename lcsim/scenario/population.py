"""Many objects at once: an `id` in [orbit] that is a pattern."""

from lcsim.formats.orbits.catalogue import is_pattern
from lcsim.formats.orbits.reader import objects_in
from lcsim.measures import Row
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario


def with_drawn_object(scenario: Scenario, files: Files, streams: Streams) -> Scenario:
    """With one of the objects that the pattern covers, each as likely. Any other scenario stays as it is."""
    orbit = scenario.orbit
    if orbit is None or orbit.file is None or not is_pattern(orbit.id):
        return scenario
    objects = objects_in(files[orbit.file], orbit.id)
    drawn = objects[int(streams.uniform("object", 1)[0] * len(objects))]
    return scenario.model_copy(update={"orbit": orbit.model_copy(update={"id": drawn.identifier})})


def object_columns(scenario: Scenario, files: Files, streams: Streams) -> Row:
    """The NORAD number and the name that the orbit's file gives a trial's object."""
    orbit = with_drawn_object(scenario, files, streams).orbit
    if orbit is None or orbit.file is None:
        return {}
    first, *others = objects_in(files[orbit.file], orbit.id)
    return {} if others else {"object_id": first.norad_id, "object_name": first.name}
