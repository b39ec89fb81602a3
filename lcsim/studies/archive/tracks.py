"""Finding the period of every track in many files, on every core. A bad file or track becomes a row that says why."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.period.finder import BETWEEN_TRACKS, find_period
from lcsim.formats.curves.curve import CurveOptions, LightCurve, numbered
from lcsim.formats.curves.levels import is_one_place, one_view
from lcsim.formats.curves.reader import read_every_object
from lcsim.formats.source import Source
from lcsim.machine import usable_cores
from lcsim.world.earth.time import iso

MOST_FILES = 100_000
_FEW_FILES = 3
"""So few small files are done before other processes could start."""
_SMALL_BYTES = 200_000

Track = dict[str, Any]
_BLANK: Track = dict.fromkeys(
    ("file", "object", "norad_id", "track", "site", "epoch_utc", "duration_s", "samples")
)
_BLANK |= dict.fromkeys(("period_s", "uncertainty_s", "score", "reason", "refusal", "notes"))


def _is_a_result(path: Path) -> bool:
    """A picture, or a table of tracks that an earlier run left here."""
    if path.suffix.lower() == ".csv":
        with contextlib.suppress(OSError), path.open("rb") as file:
            return file.readline(200).startswith(",".join(_BLANK).encode())
    if path.suffix.lower() == ".parquet":
        import pyarrow.parquet as pq

        with contextlib.suppress(OSError, ValueError):
            return pq.read_schema(path).names[: len(_BLANK)] == list(_BLANK)
    return path.suffix.lower() in (".png", ".pdf", ".svg", ".jpg")


def files_in(folder: Path) -> list[Path]:
    """Those of its subfolders too, apart from hidden ones and results."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        found += [path for path in paths if path.is_file() and not _is_a_result(path)]
        if len(found) > MOST_FILES:
            raise InputError(f"{folder} holds more than {MOST_FILES:,} files. Give one of its subfolders.")
    return found


def _refusal(error: Exception) -> str:
    return (
        str(error)
        if isinstance(error, InputError)
        else f"lcsim failed on it ({type(error).__name__}: {error})."
    )


def _tracks_of(curve: LightCurve) -> Iterator[LightCurve]:
    """A track has one label and one place, and no long gap. It keeps the non-detections that lie beside it."""
    group = numbered(len(curve.times), curve.track_labels, None if is_one_place(curve) else curve.site_labels)
    order = np.argsort(group, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        for own in BETWEEN_TRACKS.passes(curve.times[rows]):
            track, unseen, sites = curve[rows[own]], curve.missing_times, curve.missing_site_labels
            first, last = track.times[[0, -1]]
            reach = 0.0 if curve.track_labels is not None else BETWEEN_TRACKS.least_s / 2
            near = slice(*np.searchsorted(unseen, [first - reach, last + reach]))
            yield replace(
                track, missing_times=unseen[near], missing_site_labels=None if sites is None else sites[near]
            )


def _described(track: LightCurve) -> Track:
    return _BLANK | {
        "file": track.source_name,
        "object": track.object_name or None,
        "norad_id": track.object_id,
        "track": None if track.track_labels is None else str(track.track_labels[0]),
        "site": track.main_site,
        "epoch_utc": iso(track.times[[0, -1]].mean()) if track.dated else None,
        "duration_s": float(np.ptp(track.times)),
        "samples": len(track.times),
        "notes": " ".join(track.notes) or None,
    }


def _with_period(row: Track, samples: tuple[Floats, ...] | None, limits: dict[str, Any]) -> Track:
    if samples is None:
        return row
    try:
        found = find_period(*samples, **limits)
    except Exception as error:  # one track must not stop the others
        return row | {"refusal": _refusal(error)}
    return row | {name: getattr(found, name) for name in ("period_s", "uncertainty_s", "score", "reason")}


def _jobs(given: Path | Source, options: CurveOptions, seen: dict[str, str]) -> list[tuple[Track, Any]]:
    name = given.name if isinstance(given, Source) else str(given)
    try:
        source = given if isinstance(given, Source) else Source.read(given)
        if source.sha256 in seen:
            raise InputError(f"{name} is a copy of {seen[source.sha256]}, and would count twice.")
        curves = read_every_object(source, options)
        seen[source.sha256] = name
        return [(_described(track), one_view(track)) for curve in curves for track in _tracks_of(curve)]
    except Exception as error:  # nor must one file
        return [(_BLANK | {"file": name, "refusal": _refusal(error)}, None)]


def _size(given: Path | Source) -> int:
    return len(given.data) if isinstance(given, Source) else given.stat().st_size if given.is_file() else 0


def periods_of_tracks(
    inputs: Sequence[Path | Source],
    options: CurveOptions,
    limits: dict[str, Any],
    progress: Callable[[str], None],
) -> list[Track]:
    """In the order of the inputs. Files are read here, one at a time, as the workers need more tracks."""
    options, seen = replace(options, every_track=True, every_band=True, need_dates=False), dict[str, str]()
    is_little = len(inputs) <= _FEW_FILES and sum(map(_size, inputs)) < _SMALL_BYTES
    jobs = (delayed(_with_period)(*job, limits) for each in inputs for job in _jobs(each, options, seen))
    rows, files = [], set()
    with parallel_config("loky", inner_max_num_threads=1):
        for row in Parallel(1 if is_little else usable_cores(), return_as="generator", max_nbytes=None)(jobs):
            rows.append(row)
            files.add(row["file"])
            progress(f"track {len(rows):,}, in file {len(files):,} of {len(inputs):,}")
    return rows
