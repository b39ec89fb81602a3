"""Light curves in tables: any with the usual column names, MMT-9 tracks, and .phV, .phB and .phc files."""

import re

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions, Labels, Taken, column_option, numbered, spelt_alike
from lcsim.formats.curves.rows import PLACEHOLDER_MAG, Rows
from lcsim.formats.curves.tables.brightness import is_calibrated, is_flux, magnitudes, role_of_brightness
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.geometry import angles_and_ranges, sightlines
from lcsim.formats.curves.tables.groups import hidden_group, levelled, one_curve
from lcsim.formats.curves.tables.names import CALENDAR_ROLES, TIME_ROLES, describe
from lcsim.formats.curves.tables.sites import observers_of
from lcsim.formats.curves.tables.stated import flags, frame_of, ignored, unit_of, with_statements
from lcsim.formats.curves.tables.times import read_times, time_roles
from lcsim.words import plural

_STANDARD_RANGE_KM = 1000.0
_STANDARD_MAGS = ("stdmag", "magstd", "standardmag", "standardmagnitude", "mag1000")
_MOST_ZERO_POINTS = 100
"""Bands, or cameras."""


def _usable_rows(times: Floats, mag: Floats, group: Ints) -> Ints:
    """Those with a magnitude in the largest group, in order of time."""
    usable = np.isfinite(mag) & (np.abs(mag) < PLACEHOLDER_MAG) & (group == np.bincount(group).argmax())
    return np.flatnonzero(usable)[np.argsort(times[usable], kind="stable")]


def _labels(table: CellTable, role: str) -> Labels | None:
    """Of bands or cameras, if there are several. Bands keep their letter case, since r is not R."""
    cells = [cell[:200] for cell in table.cells.get(role, ())]
    cells = spelt_alike(cells) if role == "camera" else cells
    if (count := len(set(cells))) > _MOST_ZERO_POINTS:
        raise InputError(
            f"{table.header.name}: column {table.title(role)} has {count:,} values, and a curve may have at most "
            f"{_MOST_ZERO_POINTS} {role}s. If they are not {role}s, rename the column."
        )
    return np.array(cells) if count > 1 else None


def _taken(table: CellTable) -> tuple[Taken, ...]:
    unused = {*TIME_ROLES, *CALENDAR_ROLES, "frame", *["flux", "flux_err"] * ("mag" in table.cells)} - {
        *time_roles(table)
    }
    return tuple(
        Taken(role, table.title(role), unit_of(table, role) if "flux" in role else column.unit)
        for role, column in sorted(table.columns.items(), key=lambda each: each[1].position)
        if role not in unused
    )


def _note_on_shadow(table: CellTable) -> None:
    try:
        if "penumbra" in table.cells and (shaded := int(_is_shaded(table).sum())):
            table.notes.append(f"The file marks {plural(shaded, 'row')} as in Earth's penumbra.")
    except InputError as error:
        ignored(table, "penumbra", error)


def _is_shaded(table: CellTable) -> np.ndarray:
    """A flag, or any number above zero."""
    try:
        return table.numbers("penumbra") > 0
    except InputError:
        return flags(table, "penumbra")


def table_rows(table: CellTable, options: CurveOptions) -> Rows:
    """The samples of one object, in the units of `LightCurve`."""
    narrowed: CellTable | None
    in_file, form = len(table.lines), _dialect(table)
    narrowed, settled = one_curve(timed_rows(table), options)
    narrowed = with_statements(narrowed)
    while narrowed:
        table = narrowed
        (times, clock), observers = read_times(table, options), observers_of(table)
        (mag, mag_err), bands, cameras = (
            magnitudes(table, form),
            _labels(table, "band"),
            _labels(table, "camera"),
        )
        rows = _usable_rows(times, mag, numbered(len(mag), observers.labels, bands, cameras))
        narrowed = hidden_group(table, rows, mag, settled)
    tracks = np.array([cell[:200] for cell in table.cells["track"]]) if "track" in table.cells else None
    views = numbered(len(mag), observers.labels, tracks, bands)
    for role in ("channel", *["camera"] * (cameras is not None and not options.every_band)):
        mag = levelled(table, role, times, mag, views) if role in table.cells else mag
    brightness = table.columns[role_of_brightness(table)]
    extras = angles_and_ranges(table, form) | ({} if mag_err is None else {"mag_err": mag_err})
    normalised = brightness.key in _STANDARD_MAGS or (form.startswith("ph") and "mag" in table.columns)
    if brightness.key in _STANDARD_MAGS and options.normalised_range_km is None:
        table.notes.append(
            f"Column {table.title('mag')} was taken as normalised to 1000 km. "
            "Any correction for phase stays in it."
        )
    _note_on_shadow(table)
    return Rows(
        table.format if form == "UDL" else form,
        table.header,
        times,
        mag,
        extras,
        sightlines=sightlines(table, times),
        track_labels=tracks,
        site_labels=observers.labels,
        sites_are_sensors=observers.are_sensors,
        sites=observers.sites,
        calibrated=is_calibrated(table),
        from_flux=is_flux(table),
        normalised_range_km=_STANDARD_RANGE_KM if normalised else None,
        dated=bool(clock),
        radec_frame=frame_of(table, "ra") if "right_ascension" in extras else None,
        band="+".join(sorted(set(table.cells.get("band", [brightness.band])))),
        simultaneous="channel" in table.columns or (cameras is not None and not options.every_band),
        notes=table.notes,
        band_labels=bands if table.columns.get("band", brightness).position not in settled else None,
        camera_labels=cameras if options.every_band else None,
        columns=_taken(table),
        clock=clock,
        rows_in_file=in_file,
    )


def _dialect(table: CellTable) -> str:
    keys = {describe(name).key for name in table.names}
    if keys >= {"stdmag", "penumbra", "channel"}:
        return "MMT-9"
    if "rg" in keys and any(re.fullmatch("imp.fon", key) for key in keys):
        return "phc"
    if keys >= {"rg", "flux", "xerr"}:
        return f"ph{table.columns['mag'].band}" if "mag" in table.columns else "ph"
    return "UDL" if "obtime" in keys and keys & {"idsensor", "satno", "origsensorid"} else table.format


def timed_rows(table: CellTable) -> CellTable:
    """Without the rows whose time has no digit: blanks, repeated headers, totals. Times lose any brackets."""
    for role in table.cells.keys() & {"time", "date"}:
        if any(cell[:1] == "[" for cell in table.cells[role][:100]):
            table.cells[role] = [cell.strip("[] ") for cell in table.cells[role]]
    digit = re.compile(r"\d").search
    timed = np.ones(len(table.lines), dtype=bool)
    roles = time_roles(table)
    for role in roles:
        title = table.title(role) if table.names[table.columns[role].position] else None
        timed &= [cell != title and cell[:1] != "#" and digit(cell) is not None for cell in table.cells[role]]
    if not timed.any():
        raise InputError(
            f"{table.where(0)}: column {table.title(roles[-1])} holds no times. "
            f"Name another with {column_option('time')}."
        )
    if timed.all():
        return table
    first = table.lines[int(np.argmin(timed))]
    table.notes.append(f"Skipped {plural(int((~timed).sum()), 'row')} without a time, first at line {first}.")
    return table.only(np.flatnonzero(timed).tolist())
