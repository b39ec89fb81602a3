"""Showing what is taken from a light-curve file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcsim.api.observations.inputs import Curve, options_of, sources_of
from lcsim.errors import InputError
from lcsim.formats.curves.curve import Labels, LightCurve
from lcsim.formats.curves.reader import read_lightcurve
from lcsim.formats.source import refuse_overwriting
from lcsim.world.earth.time import iso

if TYPE_CHECKING:
    from pandas import DataFrame


def _distinct(labels: Labels | None) -> list[str]:
    return [] if labels is None else list(dict.fromkeys(labels.tolist()))


def _facts(curve: LightCurve) -> dict[str, Any]:
    return {
        "format": curve.format,
        "columns": [column._asdict() for column in curve.columns],
        "clock": curve.clock if curve.dated else None,
        "start_utc": iso(curve.times[0]) if curve.dated else None,
        "span_s": float(curve.times[-1] - curve.times[0]),
        "rows": curve.rows_in_file,
        "samples": len(curve.times),
        "non_detections": len(curve.missing_times),
        "calibrated": curve.calibrated,
        "normalised_range_km": curve.normalised_range_m and curve.normalised_range_m / 1e3,
        "frame": curve.radec_frame,
        "object": curve.object_name or None,
        "norad_id": curve.object_id,
        "sites": _distinct(curve.site_labels),
        "bands": _distinct(curve.band_labels) or [curve.band] * bool(curve.band),
        "cameras": _distinct(curve.camera_labels),
        "tracks": _distinct(curve.track_labels),
        "has_orbit": curve.orbit is not None,
        "notes": list(curve.notes),
    }


def read_curve(
    curve: Curve, *, data: Mapping[str, Any] | None = None, out: str | Path | None = None
) -> "DataFrame":
    """The samples that lcsim takes from a light curve, in UTC, degrees and km, and how it read them.

    Parameters
    ----------
    curve : str or Path or DataFrame
        A file, or a table with times and magnitudes. docs/file-formats.md lists what is read.
    data : dict, optional
        The keys of a `[data]` table, for what the curve does not say of itself.
    out : str or Path, optional
        Where to write the result: a .csv or .parquet file, which reads back as the same curve.

    Returns
    -------
    DataFrame
        A row for each sample of every band, camera and track of one object. Its `attrs` have the file's `format`,
        `columns`, `clock` and `span_s`, the `notes` on rows that were dropped, and the other keys of
        docs/file-formats.md.

    Examples
    --------
    >>> given = pd.DataFrame({"Time (JST)": ["2025-03-15 06:05:00"], "mag": [8.0], "Range (mi)": [750]})
    >>> table = lcsim.read_curve(given)
    >>> table.attrs["start_utc"], table["range_km"].round(1).tolist()
    ('2025-03-14T21:05:00.000000Z', [1207.0])
    """
    from lcsim.formats.curves.clean import clean_table
    from lcsim.formats.curves.writer import write_table

    (source, *others), paths = sources_of(curve)
    if others:
        raise InputError("read_curve takes one light curve. Call it for each.")
    refuse_overwriting(paths, out)
    read = read_lightcurve(source, replace(options_of(data), every_track=True))
    table, facts = clean_table(read), _facts(read)
    if out is not None:
        write_table(table, Path(out))
        facts["notes"] += [f"{out} does not hold the file's TLE. Give that as [orbit]."] * facts["has_orbit"]
    table.attrs = facts
    return table
