"""From a file's rows to a clean light curve. Every row that is changed or dropped is counted."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lcsim.arrays import Bools, Floats, Ints
from lcsim.errors import InputError
from lcsim.formats.curves.curve import (
    CurveOptions,
    Labels,
    LightCurve,
    Taken,
    column_option,
    numbered,
    option,
    select_option,
)
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.stamps import unrounded
from lcsim.words import plural
from lcsim.world.earth.site import Site

PLACEHOLDER_MAG = 50.0  # 99.99, -999 and the like
_MOST_CLASHES = 0.3
"""If a larger share of rows differ from another of the same time, the file is not one curve."""
_ANGLE_LIMITS = {"azimuth": 360.0, "elevation": 90.0, "right_ascension": 360.0, "declination": 90.0}


@dataclass
class Rows:
    """What a reader found. `extras` holds further columns, named as in `LightCurve`."""

    format: str
    header: Header
    times: Floats
    mag: Floats
    extras: dict[str, Floats] = field(default_factory=dict)
    sightlines: Floats | None = None
    track_labels: Labels | None = None
    site_labels: Labels | None = None
    sites_are_sensors: bool = False
    sites: dict[str, Site] = field(default_factory=dict)
    calibrated: bool = True
    from_flux: bool = False
    normalised_range_km: float | None = None
    dated: bool = True
    radec_frame: str | None = None
    band: str | None = None
    simultaneous: bool = False  # whether several cameras may record one instant
    notes: list[str] = field(default_factory=list)
    band_labels: Labels | None = None
    camera_labels: Labels | None = None
    columns: tuple[Taken, ...] = ()
    clock: str = "UTC"
    rows_in_file: int = 0  # with those of other objects, bands and tracks; 0 if there are none


def of_every_band(parts: Sequence[Rows]) -> Rows:
    """From one reading of a table for each band that has a column of its own."""

    def stacked(arrays: Iterable[Any]) -> Any:
        own = list(arrays)
        return None if any(each is None for each in own) else np.concatenate(own)

    names = "times", "mag", "sightlines", "track_labels", "site_labels", "camera_labels"
    keys = dict.fromkeys(key for part in parts for key in part.extras)
    return replace(
        parts[0],
        **{name: stacked(getattr(part, name) for part in parts) for name in names},
        extras={key: stacked(part.extras.get(key, part.mag * np.nan) for part in parts) for key in keys},
        band_labels=stacked(np.full(len(part.mag), part.band) for part in parts),
        notes=[note for part in parts for note in part.notes],
        columns=tuple(dict.fromkeys(column for part in parts for column in part.columns)),
        rows_in_file=sum(part.rows_in_file for part in parts),
    )


def inventory(labels: Iterable[str]) -> str:
    """The commonest, with their counts."""
    counts = Counter(labels).most_common(6)
    return ", ".join(f"{label[:40] or 'blank'} ({plural(count, 'row')})" for label, count in counts)


def commonest(labels: Iterable[str]) -> str:
    counts = Counter(labels)
    return max(counts, key=lambda label: (counts[label], label))


def pick(
    labels: list[str], kind: str, wanted: str | int | None, name: str, notes: list[str], noun: str = ""
) -> str:
    """The band or track to read: the one asked for, or else the one with most rows. `kind` is the option's key."""
    known, noun = set(labels), noun or kind
    if wanted is None:
        best = commonest(labels)
        if len(known) > 1:
            notes.append(
                f"Of {len(known):,} {noun}s, only {best or 'blank'} was read. The largest are {inventory(labels)}; "
                f"choose with {option(kind, 'NAME')}."
            )
        return best
    text = str(wanted).strip()
    matches = (
        [text]
        if text in known
        else [each for each in known if (each or "blank").casefold() == text.casefold()]
    )
    if not matches:
        raise InputError(
            f"{name} has no {noun} '{wanted}'. Set {option(kind, 'NAME')} to one of: {inventory(labels)}."
        )
    return min(matches)


def assemble(rows: Rows, options: CurveOptions) -> LightCurve:
    header, notes = rows.header, rows.notes
    usable = _usable(rows)
    names = np.unique([""] if rows.site_labels is None else rows.site_labels)
    labels = {
        key: getattr(rows, key) for key in ("track_labels", "site_labels", "band_labels", "camera_labels")
    }
    codes = numbered(len(usable), *labels.values())
    by_site = np.argsort(codes, kind="stable")
    if backwards := int(((np.diff(rows.times[by_site]) < 0) & (np.diff(codes[by_site]) == 0)).sum()):
        notes.append(f"Time ran backwards at {plural(backwards, 'row')}; the rows were sorted.")

    # Within one instant, site and track, usable rows come first, so a blank beside a reading is no non-detection.
    times = np.round(_even_times(rows, usable, codes), 6)
    order = np.lexsort((rows.mag, ~usable, codes, times))
    first = np.r_[True, (np.diff(times[order]) != 0) | (np.diff(codes[order]) != 0)]
    kept, missing = order[first & usable[order]], order[first & ~usable[order]]
    mag = _merged(rows, rows.mag[order[usable[order]]], np.flatnonzero(first[usable[order]]))

    extras: dict[str, Any] = {key: _tidied(key, values[kept], notes) for key, values in rows.extras.items()}
    extras |= {key: None if values is None else values[kept] for key, values in labels.items()}
    band = rows.band if rows.band_labels is None else commonest(rows.band_labels[kept].tolist())
    object_id, object_name = header.identity()
    period = header.number("period", "s")
    sites = {label: site for label, site in rows.sites.items() if label in names or rows.site_labels is None}
    site = next(iter(sites.values()), None) if sites else header.site(notes)
    if site and not sites and rows.sites_are_sensors and len(names) > 1:
        sites = dict.fromkeys(names.tolist(), site)
    return LightCurve(
        times=times[kept],
        mag=mag,
        format=rows.format,
        calibrated=rows.calibrated,
        normalised_range_m=_normalised_range_m(rows, options),
        dated=rows.dated,
        radec_frame=None if extras.get("right_ascension") is None else rows.radec_frame,
        directions=header.directions(),
        sightlines=None if rows.sightlines is None else rows.sightlines[kept],
        sites_are_sensors=rows.sites_are_sensors,
        site=site if len(names) == 1 else None,
        sites=sites,
        orbit=header.orbit(float(times[kept[0]]), notes),
        object_id=object_id,
        object_name=object_name,
        band=band or header.values.get("band"),
        stated_period_s=period if period and period > 0 else None,
        missing_times=times[missing],
        missing_site_labels=None if rows.site_labels is None else rows.site_labels[missing],
        notes=tuple(dict.fromkeys(notes)),
        columns=rows.columns,
        clock=rows.clock,
        source_name=header.name,
        rows_in_file=rows.rows_in_file or len(times),
        **extras,
    )


def _even_times(rows: Rows, usable: Bools, codes: Ints) -> Floats:
    """Without the rounding of their stamps, where that can be undone."""
    times, mag, order = (
        rows.times.copy(),
        np.where(usable, rows.mag, np.nan),
        np.argsort(codes, kind="stable"),
    )
    for own in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        own = own[np.argsort(times[own], kind="stable")]
        if found := unrounded(times[own], mag[own]):
            times[own], tick = found
            rows.notes.append(
                f"Times are rounded to {tick:g} s but keep an even pace, so the even steps were restored."
            )
    return times


def _usable(rows: Rows) -> Bools:
    finite = np.isfinite(rows.mag)
    usable = finite if rows.from_flux else np.abs(rows.mag) < PLACEHOLDER_MAG
    placeholders = rows.mag[finite & ~usable]
    if len(np.unique(placeholders)) > 3 or (len(placeholders) and not usable.any()):
        raise InputError(
            f"{rows.header.name}: values such as {placeholders[0]:g} are not magnitudes. If they are flux or "
            f"counts, say {column_option('flux')}."
        )
    if not usable.any():
        raise InputError(
            f"{rows.header.name} has no row with both a time and a brightness. "
            f"If the wrong column was read, say {column_option('mag')}."
        )
    if len(placeholders):
        rows.notes.append(
            f"Left out {plural(len(placeholders), 'row')} with a placeholder such as {placeholders[0]:g} mag."
        )
    if not finite.all():
        rows.notes.append(f"Left out {plural(int((~finite).sum()), 'row')} without a magnitude.")
    return usable


def _merged(rows: Rows, mag: Floats, starts: Ints) -> Floats:
    """The mean of each run of magnitudes that share an instant and a site."""
    sizes = np.diff(np.r_[starts, len(mag)])
    repeats = len(mag) - len(starts)
    changes = np.r_[False, np.diff(mag) != 0]
    changes[starts] = False
    clashes = int(changes.sum())
    if clashes > max(_MOST_CLASHES * len(mag), 2) and not rows.simultaneous:
        raise InputError(
            f"{rows.header.name}: {clashes:,} of {len(mag):,} rows share their time with a row of another "
            "brightness. If a spreadsheet rounded the times, export them with all their digits. If the file "
            f"mixes bands, sites or tracks, choose one with {select_option('COLUMN')}."
        )
    if repeats > clashes:
        rows.notes.append(f"Dropped {plural(repeats - clashes, 'repeated row')}.")
    if clashes:
        rows.notes.append(f"Averaged {plural(clashes, 'row')} into another of the same time.")
    return mag[starts] + np.add.reduceat(mag - np.repeat(mag[starts], sizes), starts) / sizes


def _tidied(key: str, values: Floats, notes: list[str]) -> Floats | None:
    """A further column with NaN for what is impossible, or None if nothing is left. Errors have no gaps."""
    if key in _ANGLE_LIMITS:
        sound = np.abs(values) <= np.radians(_ANGLE_LIMITS[key] + 1e-6)
    else:
        sound = np.isfinite(values) & (values > 0)
    if key == "mag_err" and sound.any() and not sound.all():
        notes.append(f"Gave the median error to {plural(int((~sound).sum()), 'row')} without a positive one.")
        return np.where(sound, values, np.median(values[sound]))
    if impossible := int((~sound & ~np.isnan(values)).sum()):
        notes.append(
            f"Ignored an impossible {key.removesuffix('_m').replace('_', ' ')} in {plural(impossible, 'row')}."
        )
    return np.where(sound, values, np.nan) if sound.any() else None


def _normalised_range_m(rows: Rows, options: CurveOptions) -> float | None:
    in_header = rows.header.number("normalised_range_km", "km")
    claims = options.normalised_range_km, in_header, rows.normalised_range_km
    range_km = next((claim for claim in claims if claim is not None), 0.0)
    if not 0 <= range_km < 1e9:
        raise InputError(
            f"{rows.header.name}: magnitudes cannot be normalised to {range_km:g} km. "
            f"Give {option('normalised_range_km', '1000')}, or 0 for apparent magnitudes."
        )
    return 1e3 * range_km or None
