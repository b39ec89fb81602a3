"""Who took each row of a table, and from where."""

from typing import NamedTuple

import numpy as np

from lcsim.errors import InputError
from lcsim.formats.curves.curve import Labels, spelt_alike
from lcsim.formats.curves.tables.cells import CellTable, unguarded
from lcsim.formats.curves.tables.stated import numbers_in, scale_to
from lcsim.world.earth.site import Site

_MOST_PLACES = 200


class Observers(NamedTuple):
    labels: Labels | None
    sites: dict[str, Site]
    are_sensors: bool


def _places(table: CellTable) -> np.ndarray | None:
    """(n, 3) degrees and metres. UDL gives a sensor's height in km."""
    if not table.cells.keys() >= {"latitude", "longitude"} or not any(table.cells["latitude"]):
        return None
    try:
        angles = [numbers_in(table, role, "deg") for role in ("latitude", "longitude")]
        heights = np.zeros(len(table.lines))
        if column := table.columns.get("height"):
            scale = scale_to(table, "height", "m") or (1e3 if column.key == "senalt" else 1)
            heights = scale * np.nan_to_num(table.numbers("height"))
    except InputError as error:
        table.notes.append(f"The site in the file was ignored. {error}")
        return None
    places = np.column_stack([*angles, heights])
    if not (np.abs(places) <= [90, 360, 1e4]).all() or len(np.unique(places.round(3), axis=0)) > _MOST_PLACES:
        table.notes.append(
            "The site in the file is not a fixed place on the ground in every row, and was ignored."
        )
        return None
    if "height" not in table.cells:
        table.notes.append("The site in the file has no height in metres, so 0 m was taken.")
    return places


def observers_of(table: CellTable) -> Observers:
    """By the column of sites; or else of sensors; or else by place. One that stands in two places counts as two."""
    role = next((role for role in ("site", "sensor") if any(table.cells.get(role, ()))), None)
    labels = [unguarded(cell[:200]) for cell in table.cells[role]] if role else []
    labels = spelt_alike(labels)
    if (places := _places(table)) is None:
        return Observers(np.array(labels) if labels else None, {}, role != "site")
    spots = [f"{latitude:.3f},{longitude:.3f}" for latitude, longitude, _ in places.tolist()]
    if not labels:
        labels = spots
    elif role != "site" and len(set(zip(labels, spots, strict=True))) > len(set(labels)):
        labels = list(map("{} at {}".format, labels, spots))
    firsts = {label: row for row, label in reversed(list(enumerate(labels)))}
    sites = {label: Site.from_degrees(*places[firsts[label]]) for label in dict.fromkeys(labels)}
    return Observers(np.array(labels) if role or len(sites) > 1 else None, sites, role != "site")
