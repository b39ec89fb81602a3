"""A pattern for `orbit.id` in the grid, which makes a cell of every object that it covers."""

from pathlib import Path

from lcsim.campaign.definition.document import Document, input_path
from lcsim.formats.source import Source
from lcsim.scenario.schema import KeyedError

_KEY = "orbit.id"


def with_objects_listed(resolved: Document, folder: Path) -> Document:
    """With the objects' own ids in place of each pattern, so that a run's manifest says which they were."""
    if not isinstance(grid := resolved.get("grid"), dict):
        return resolved
    nested = grid["orbit"] if isinstance(grid.get("orbit"), dict) else {}  # the key typed without quotes
    given = grid.get(_KEY, nested.get("id"))
    values = given if isinstance(given, list) else [given]
    if not any(isinstance(value, str) for value in values):
        return resolved
    from lcsim.formats.orbits.catalogue import is_pattern  # the orbit readers are slow to import
    from lcsim.formats.orbits.reader import objects_in

    if not any(map(is_pattern, values)):
        return resolved
    orbit = resolved.get("orbit")
    if not isinstance(orbit, dict) or not isinstance(name := orbit.get("file"), str):
        raise KeyedError(
            f"grid.{_KEY}", "has a pattern, which needs one catalogue. Give it as `file` in [orbit]."
        )
    source, ids = Source.read(input_path(name, folder), name), list[object]()
    for value in values:
        ids += [each.identifier for each in objects_in(source, value)] if is_pattern(value) else [value]
    ids = [value for place, value in enumerate(ids) if value not in ids[:place]] if len(values) > 1 else ids
    return resolved | {"grid": grid | ({_KEY: ids} if _KEY in grid else {"orbit": nested | {"id": ids}})}
