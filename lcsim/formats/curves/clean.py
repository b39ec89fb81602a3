"""A light curve as a plain table, which reads back as the same curve."""

from typing import Any

import numpy as np
import pandas as pd

from lcsim.formats.curves.curve import LightCurve
from lcsim.formats.orbits.frames import to_gcrs


def _measurements(curve: LightCurve) -> dict[str, Any]:
    angles = {"azimuth_deg": curve.azimuth, "elevation_deg": curve.elevation}
    if curve.right_ascension is not None and curve.declination is not None:
        ra, dec = curve.right_ascension, curve.declination
        stated = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
        x, y, z = to_gcrs(curve.radec_frame or "GCRS", curve.times, stated, curve.source_name).T
        angles |= {"ra_deg": np.arctan2(y, x) % (2 * np.pi), "dec_deg": np.arctan2(z, np.hypot(x, y))}
    columns = {name: np.degrees(values) for name, values in angles.items() if values is not None}
    if curve.range_m is not None:
        columns["range_km"] = curve.range_m / 1e3
    if curve.sightlines is not None:
        names = [f"{target}_{axis}" for target in ("sun", "observer") for axis in "xyz"]
        columns |= dict(zip(names, curve.sightlines.reshape(-1, 6).T, strict=True))
    return columns


def _labels(curve: LightCurve) -> dict[str, Any]:
    return {
        "sensor" if curve.sites_are_sensors else "site": curve.site_labels,
        "band": curve.band or None if curve.band_labels is None else curve.band_labels,
        "camera": curve.camera_labels,
        "track": curve.track_labels,
    }


def _constants(curve: LightCurve, sites: Any) -> dict[str, Any]:
    """What holds for every row, or for every row of a site. They are columns, so that any format can keep them."""
    columns: dict[str, Any] = {"norad_id": curve.object_id, "object_name": curve.object_name or None}
    places = (
        [curve.site] if curve.site else [] if sites is None else [curve.sites.get(label) for label in sites]
    )
    if places and all(places):
        values = np.array(
            [(np.degrees(each.latitude), np.degrees(each.longitude), each.height) for each in places if each]
        )
        names = "site_latitude_deg", "site_longitude_deg", "site_height_m"
        columns |= dict(zip(names, values.T if len(values) > 1 else values[0], strict=True))
    if curve.normalised_range_m:
        columns["normalised_range_km"] = curve.normalised_range_m / 1e3
    if kind := curve.directions:
        columns["directions"] = kind.kind
        if kind.kind == "apparent":
            columns |= {"pressure_hpa": kind.pressure_hpa, "temperature_c": kind.temperature_c}
    return columns


def clean_table(curve: LightCurve) -> pd.DataFrame:
    """In UTC, degrees and km, with RA and Dec in GCRS. A non-detection is a row without a magnitude."""
    name = "mag" if curve.calibrated else "instrumental_mag"
    columns = (
        {"time": curve.times, name: curve.mag, "mag_err": curve.mag_err}
        | _measurements(curve)
        | _labels(curve)
    )
    table = pd.DataFrame({key: values for key, values in columns.items() if values is not None})
    site = "sensor" if curve.sites_are_sensors else "site"
    if len(curve.missing_times):
        blanks = pd.DataFrame({"time": curve.missing_times})
        if curve.missing_site_labels is not None:
            blanks[site] = curve.missing_site_labels
        table = pd.concat([table, blanks]).sort_values("time", kind="stable", ignore_index=True)
        for label in table.columns.intersection(["band", "camera", "track"]):
            table[label] = table[label].ffill().bfill()
    table = table.assign(
        **{key: value for key, value in _constants(curve, table.get(site)).items() if value is not None}
    )
    if not curve.dated:
        return table.rename(columns={"time": "time_s"})
    instants = pd.to_datetime(np.round(table.pop("time") * 1e6).astype(np.int64), unit="us", utc=True)
    table.insert(0, "time_utc", instants)
    return table
