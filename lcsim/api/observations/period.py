"""The period of one light curve, or of every track in an archive."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lcsim.api.observations.inputs import Curve, as_list, options_of, sources_of
from lcsim.api.threads import on_one_thread
from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions, LightCurve
from lcsim.formats.curves.levels import is_one_place, one_view
from lcsim.formats.curves.reader import read_lightcurve
from lcsim.formats.source import Source, refuse_overwriting
from lcsim.results.finding import Finding, plots
from lcsim.words import plural


@on_one_thread
def period(
    curve: "Curve | Sequence[Curve]",
    *,
    data: Mapping[str, Any] | None = None,
    min_period_s: float | None = None,
    max_period_s: float | None = None,
    plot: str | Path | None = None,
    every_track: bool = False,
    out: str | Path | None = None,
) -> Finding:
    """The apparent period of a light curve, or None with the reason; and a tumbler's two, if they can be told.

    Given a folder or several curves, it finds the period of every track, and the trend of each object's.

    Parameters
    ----------
    curve : str or Path or DataFrame or list
        A file, a table with times and magnitudes, a folder, or a list of these.
        docs/file-formats.md lists what is read.
    data : dict, optional
        The keys of a `[data]` table, for what the curve does not say of itself.
    min_period_s, max_period_s : float, optional
        Limits on the search. By default it runs from two sampling steps to half the span.
    plot : str or Path, optional
        Where to save the result's `figure()`: a .png, .pdf or .svg file.
    every_track : bool, optional
        Treat even a single file as an archive, and not just its largest track.
    out : str or Path, optional
        Where to write the table of tracks: a .csv or .parquet file. It implies `every_track`.

    Returns
    -------
    Finding
        A dict with `period_s`, `uncertainty_s`, `reason` and the other keys of docs/period.md. For an archive it
        has `tracks` and `objects`, two lists of rows that `pandas.DataFrame` takes.

    Examples
    --------
    >>> seconds = np.arange(0, 200, 0.5)
    >>> curve = pd.DataFrame({"time_s": seconds, "mag": 8 + 0.5 * np.sin(2 * np.pi * seconds / 12.3)})
    >>> round(lcsim.period(curve)["period_s"], 1)
    12.3
    """
    given, options = as_list(curve), options_of(data)
    limits = {"min_period_s": min_period_s, "max_period_s": max_period_s}
    if not given:
        raise InputError("period needs a light curve. Give a file, a folder or a table.")
    if every_track or out is not None or len(given) > 1 or _is_folder(given[0]):
        return _of_an_archive(given, options, limits, plot, out)
    (source,), paths = sources_of(given)
    refuse_overwriting(paths, plot)
    return _of_one_curve(read_lightcurve(source, options), limits, plot)


def _is_folder(curve: Any) -> bool:
    return isinstance(curve, str | os.PathLike) and Path(curve).is_dir()


def _of_an_archive(
    given: list[Any],
    options: CurveOptions,
    limits: dict[str, Any],
    plot: str | Path | None,
    out: str | Path | None,
) -> Finding:
    import pandas as pd

    from lcsim.estimators.period.finder import check_limits
    from lcsim.formats.curves.writer import check_table_suffix, write_table
    from lcsim.studies.archive.tracks import files_in, periods_of_tracks
    from lcsim.studies.archive.trends import objects_of
    from lcsim.studies.progress import announcer

    check_limits(limits["min_period_s"] or 0.0, limits["max_period_s"] or float("inf"))
    inputs: list[Path | Source] = []
    for number, each in enumerate(given, 1):
        if _is_folder(each):
            inputs += files_in(Path(each))
        elif isinstance(each, str | os.PathLike):
            inputs.append(Path(each))
        else:
            inputs.append(replace(sources_of([each])[0][0], name=f"table {number}"))
    if not inputs:
        raise InputError(f"{given[0]} holds no files. Give a folder of light curves.")
    if out is not None:
        check_table_suffix(Path(out))
    refuse_overwriting([each for each in inputs if isinstance(each, Path)], plot, out)
    tracks = periods_of_tracks(inputs, options, limits, announcer("Finding periods"))
    objects = objects_of(tracks)
    if out is not None:
        write_table(pd.DataFrame(tracks).astype({"norad_id": "Int64", "samples": "Int64"}), Path(out))
    refused, found = (sum(bool(each[key]) for each in tracks) for key in ("refusal", "period_s"))
    reason = f"{found:,} of {plural(len(tracks) - refused, 'track')} of {plural(len(objects), 'object')} show a period."
    reason += f" Refused: {plural(refused, 'file')}." * bool(refused)
    facts = {"reason": reason, "tracks": tracks, "objects": objects}
    return Finding(facts, lambda: plots("archive").plot_archive(objects, tracks), plot)


def _of_one_curve(read: LightCurve, limits: dict[str, Any], plot: str | Path | None) -> Finding:
    from lcsim.estimators.period.finder import find_period, tumble_periods

    notes, samples = list(read.notes), one_view(read)
    if len(set(() if read.site_labels is None else read.site_labels)) > 1 and not is_one_place(read):
        notes.append(f"Only the site or sensor with the most samples, {read.main_site}, was used.")
    elif count := int(read.zero_point_groups.max()):
        notes.append(f"All {count + 1} bands or cameras were used, each with a zero point of its own.")
    found = find_period(*samples, **limits)
    tumble = tumble_periods(found)
    if tumble:
        words = "two periods, {:.4g} s and {:.4g} s, explain it far better than one, so the object seems to tumble."
        found = replace(found, reason=f"{found.reason} But {words.format(*tumble)}")
    facts = {
        "period_s": found.period_s,
        "uncertainty_s": found.uncertainty_s,
        "score": found.score,
        "samples": found.samples,
        "alternatives": [alternative._asdict() for alternative in found.alternatives],
        "tumble_periods_s": tumble and list(tumble),
        "reason": found.reason,
        "stated_period_s": read.stated_period_s,
        "format": read.format,
        "notes": notes,
    }
    return Finding(facts, lambda: plots("period").plot_period(found), plot)
