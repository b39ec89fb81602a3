"""Writing a light curve as CSV, Parquet or a CCSDS Tracking Data Message."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from lcsim.errors import InputError
from lcsim.world.earth.site import Site
from lcsim.world.sensing.directions import Directions

TABLE_SUFFIXES = (".csv", ".parquet")
SUFFIXES = (*TABLE_SUFFIXES, ".tdm", ".kvn", ".xml")

_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S.%f"
_AZEL, _RADEC = ("azimuth_deg", "elevation_deg"), ("ra_deg", "dec_deg")
_LONGEST_NAME = 200  # a line of KVN holds at most 254 characters

Keywords = list[tuple[str, str]]


class _Segment(NamedTuple):
    metadata: Keywords
    comments: list[str]
    observations: list[tuple[str, str, str]]  # keyword, epoch, value


def write_curve(
    table: pd.DataFrame,
    path: Path,
    *,
    object_name: str,
    sites: dict[str, Site],
    tle: tuple[str, str] | None,
    directions: Directions | None = None,
) -> None:
    """Write the columns of `lcsim simulate` in the format that the suffix names.

    A TDM has a segment for each value of the `site` column or, without that column, one for the first of
    `sites`. What the standard has no keyword for (site, TLE, errors, non-detections, the kind of
    `directions`) goes in comments.
    """
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot tell which format to give {path}. End its name with {', '.join(SUFFIXES)}.")
    if suffix in TABLE_SUFFIXES:
        return write_table(table, path)
    if table.empty:
        raise InputError(f"There are no samples for {path}, and a TDM needs one. Widen the observation.")
    text = (_xml if suffix == ".xml" else _kvn)(list(_segments(table, object_name, sites, tle, directions)))
    with _writing(path):
        path.write_text(text, encoding="ascii")
    return None


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another path.") from None


def check_table_suffix(path: Path) -> None:
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"Cannot tell which format to give {path}. End its name with .csv or .parquet.")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """As CSV or Parquet, whichever the suffix names."""
    check_table_suffix(path)
    with _writing(path):
        if path.suffix.lower() == ".csv":
            _for_spreadsheets(table).to_csv(path, index=False, lineterminator="\n")
        else:
            table.to_parquet(path, index=False)


def _epochs(table: pd.DataFrame) -> pd.Series:
    return table["time_utc"].dt.tz_convert("UTC").dt.round("us").dt.strftime(_TIME_FORMAT)


def _for_spreadsheets(table: pd.DataFrame) -> pd.DataFrame:
    """An apostrophe goes before text that a spreadsheet would run as a formula; the reader takes it off."""
    texts = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"])
    guarded = {
        name: column.astype("string").str.replace(r"^(['\s]*[-=+@]|[\t\r])", r"'\1", regex=True)
        for name, column in texts.items()
    }
    return table.assign(**guarded, **({"time_utc": _epochs(table) + "Z"} if "time_utc" in table else {}))


def _plain(text: str) -> str:
    """One line of printable ASCII, as the standard requires."""
    return "".join(c if " " <= c <= "~" else "?" for c in " ".join(text.split()))[:_LONGEST_NAME] or "UNKNOWN"


def _segments(
    table: pd.DataFrame,
    object_name: str,
    sites: dict[str, Site],
    tle: tuple[str, str] | None,
    directions: Directions | None,
) -> Iterator[_Segment]:
    labels = table["site"].astype(str) if "site" in table else np.full(len(table), next(iter(sites), "SITE"))
    for label, unsorted in table.groupby(labels, sort=False):
        rows, name = unsorted.sort_values("time_utc"), str(label)
        epochs = _epochs(rows).tolist()
        about = [] if _plain(name) == name else [f"SITE_LABEL={quote(name)[:_LONGEST_NAME]}"]
        if site := sites.get(name):
            latitude, longitude = np.degrees([site.latitude, site.longitude])
            about += [f"LATITUDE={latitude:.9f}", f"LONGITUDE={longitude:.9f}", f"ALTITUDE={site.height:.3f}"]
        if tle:
            about += [f"NORADID={tle[0][2:7].strip()}", f"FIRSTLINE={tle[0]}", f"SECONDLINE={tle[1]}"]
        if directions:
            about += [f"DIRECTIONS={directions.kind}"]
        if directions and directions.kind == "apparent":
            about += [f"TEMPERATURE_C={directions.temperature_c:g}"]
            about += [] if directions.pressure_hpa is None else [f"PRESSURE_HPA={directions.pressure_hpa:g}"]
        metadata = [
            *(("COMMENT", comment.rstrip()) for comment in about),
            ("TIME_SYSTEM", "UTC"),
            ("START_TIME", epochs[0]),
            ("STOP_TIME", epochs[-1]),
            ("PARTICIPANT_1", _plain(name)),
            ("PARTICIPANT_2", _plain(object_name)),
            ("MODE", "SEQUENTIAL"),
            ("PATH", "2,1"),
            ("TIMETAG_REF", "RECEIVE"),
            ("RANGE_UNITS", "km"),
            *(
                [("ANGLE_TYPE", "RADEC"), ("REFERENCE_FRAME", "ICRF")]
                if _RADEC[0] in rows
                else [("ANGLE_TYPE", "AZEL")]
            ),
        ]
        yield _Segment(metadata, list(_sample_comments(rows, epochs)), list(_observations(rows, epochs)))


def _sample_comments(rows: pd.DataFrame, epochs: list[str]) -> Iterator[str]:
    errors = rows["mag_err"] if "mag_err" in rows else np.full(len(rows), np.nan)
    for epoch, mag, error in zip(epochs, rows["mag"], errors, strict=True):
        if not np.isfinite(mag):
            yield f"NOT_DETECTED = {epoch}"
        elif np.isfinite(error):
            yield f"MAG_ERR = {epoch} {error:.6e}"


def _observations(rows: pd.DataFrame, epochs: list[str]) -> Iterator[tuple[str, str, str]]:
    columns = (*(_RADEC if _RADEC[0] in rows else _AZEL), "range_km", "mag")
    keywords = dict(zip(columns, ("ANGLE_1", "ANGLE_2", "RANGE", "MAG"), strict=True))
    present = [column for column in keywords if column in rows]
    for epoch, values in zip(epochs, rows[present].to_numpy(float).round(8), strict=True):
        for column, value in zip(present, values, strict=True):
            if np.isfinite(value):
                yield keywords[column], epoch, f"{value % 360 if column == columns[0] else value:.8f}"


def _header() -> Keywords:
    return [("CREATION_DATE", f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"), ("ORIGINATOR", "LCSIM")]


def _kvn(segments: list[_Segment]) -> str:
    def spelt(keywords: Keywords) -> list[str]:
        return [f"COMMENT {value}" if key == "COMMENT" else f"{key} = {value}" for key, value in keywords]

    lines = ["CCSDS_TDM_VERS = 2.0", *spelt(_header())]
    for segment in segments:
        lines += ["", "META_START", *spelt(segment.metadata), "META_STOP", "", "DATA_START"]
        lines += [f"COMMENT {comment}" for comment in segment.comments]
        lines += [f"{key} = {epoch} {value}" for key, epoch, value in segment.observations]
        lines.append("DATA_STOP")
    return "\n".join(lines) + "\n"


def _xml(segments: list[_Segment]) -> str:
    def add(parent: ElementTree.Element, tag: str, keywords: Keywords) -> ElementTree.Element:
        element = ElementTree.SubElement(parent, tag)
        for key, value in keywords:
            ElementTree.SubElement(element, key).text = value
        return element

    schema = {"xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance"}
    root = ElementTree.Element("tdm", schema, id="CCSDS_TDM_VERS", version="2.0")
    add(root, "header", _header())
    body = add(root, "body", [])
    for segment in segments:
        element = add(body, "segment", [])
        add(element, "metadata", segment.metadata)
        data = add(element, "data", [("COMMENT", comment) for comment in segment.comments])
        for key, epoch, value in segment.observations:
            add(data, "observation", [("EPOCH", epoch), (key, value)])
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
