"""Light curves in tables: any with the usual column names, MMT-9 tracks, and .phV, .phB and .phc files."""

import re

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions, column_option
from lcsim.formats.curves.rows import PLACEHOLDER_MAG, Rows, commonest
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.columns import SIGHTLINE_ROLES, describe
from lcsim.formats.curves.tables.groups import hidden_group, levelled, one_curve
from lcsim.formats.curves.tables.sites import Observers, observers_of
from lcsim.formats.curves.tables.times import read_times, time_roles
from lcsim.formats.curves.tables.video import video_objects
from lcsim.words import listed, plural

_STANDARD_RANGE_KM = 1000.0
_STANDARD_MAGS = ("stdmag", "magstd", "standardmag", "standardmagnitude", "mag1000")
_BACKGROUNDS = ("background", "bkg", "bg", "sky")
_ANGLES = {"azimuth": "azimuth", "elevation": "elevation", "ra": "right_ascension", "dec": "declination"}
_SEXAGESIMAL = re.compile(r"([-+−]?)(\d{1,3})[: hd°]+(\d\d?)[: m']+(\d\d?(?:\.\d*)?)[s\"]?", re.ASCII)
_FARTHEST_KM = 150_000.0  # and nothing orbits within 150,000 m


def _one_observers_rows(observers: Observers, times: Floats, mag: Floats) -> Ints:
    """Those with a magnitude, from the site that has most, in order of time."""
    usable = np.abs(mag) < PLACEHOLDER_MAG
    if observers.labels is not None:
        usable &= observers.labels == commonest(observers.labels.tolist())
    return np.flatnonzero(usable)[np.argsort(times[usable], kind="stable")]


def table_rows(table: CellTable, options: CurveOptions) -> Rows:
    narrowed: CellTable | None
    narrowed, settled = one_curve(timed_rows(table), options)
    form = _dialect(table)
    while narrowed:
        table = narrowed
        (times, dated), observers = read_times(table, options), observers_of(table)
        mag, mag_err = _magnitudes(table, form)
        narrowed = hidden_group(table, rows := _one_observers_rows(observers, times, mag), mag, settled)
    if "channel" in table.cells:
        mag = levelled(table, "channel", rows, mag)
    brightness = table.columns["mag" if "mag" in table.columns else "flux"]
    extras = {key: _angles(table, role) for role, key in _ANGLES.items() if role in table.cells}
    if mag_err is not None:
        extras["mag_err"] = mag_err
    if "range" in table.cells:
        extras["range_m"] = _ranges(table)
    normalised = brightness.key in _STANDARD_MAGS or (form.startswith("ph") and "mag" in table.columns)
    if brightness.key in _STANDARD_MAGS and options.normalised_range_km is None:
        table.notes.append(
            f"Column {table.title('mag')} was taken as normalised to 1000 km. "
            "Any correction for phase stays in it."
        )
    if shaded := sum(cell not in ("", "0") for cell in table.cells.get("penumbra", [])):
        table.notes.append(f"The file marks {plural(shaded, 'row')} as in Earth's penumbra.")
    bands = set(table.cells.get("band", [brightness.band]))
    return Rows(
        form,
        table.header,
        times,
        mag,
        extras,
        sightlines=_sightlines(table),
        track_labels=np.array([cell[:200] for cell in table.cells["track"]])
        if "track" in table.cells
        else None,
        site_labels=observers.labels,
        sites_are_sensors=observers.are_sensors,
        sites=observers.sites,
        calibrated="mag" in table.columns and "inst" not in brightness.key and not video_objects(table.names),
        from_flux="mag" not in table.columns,
        normalised_range_km=_STANDARD_RANGE_KM if normalised else None,
        dated=dated,
        radec_frame="J2000" if "ra" in table.columns and "2000" in table.title("ra") else None,
        band="+".join(sorted(bands)),
        simultaneous="channel" in table.columns,
        notes=table.notes,
    )


def _dialect(table: CellTable) -> str:
    keys = {describe(name).key for name in table.names}
    if keys >= {"stdmag", "penumbra", "channel"}:
        return "MMT-9"
    if "rg" in keys and any(re.fullmatch("imp.fon", key) for key in keys):
        return "phc"
    if keys >= {"rg", "flux", "xerr"}:
        return f"ph{table.columns['mag'].band}" if "mag" in table.columns else "ph"
    return table.format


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


def _magnitudes(table: CellTable, form: str) -> tuple[Floats, Floats | None]:
    error = _optional(table, "mag_err") if "mag_err" in table.cells else None
    if error is not None and table.columns["mag_err"].unit == "mmag":
        error = error / 1000
    if "mag" in table.cells:
        mag = table.numbers("mag") / (1000 if table.columns["mag"].unit == "mmag" else 1)
        if form.startswith("ph") and "flux" in table.cells:  # these give a made-up magnitude for no signal
            mag[np.isnan(_positive_flux(table)) & np.isfinite(table.numbers("flux"))] = np.nan
        return mag, error
    flux = _positive_flux(table)
    if "flux_err" in table.cells:
        error = MAGNITUDES_PER_E_FOLD * _optional(table, "flux_err") / flux
    return -2.5 * np.log10(flux), error


def _positive_flux(table: CellTable) -> Floats:
    flux = table.numbers("flux")
    if any(table.cells.get("background", ())):
        flux = flux - table.numbers("background")
    elif "mag" not in table.cells and table.columns["flux"].key in ("signal", "counts", "adu"):
        for name in (
            name
            for name in table.names
            if describe(name).key in _BACKGROUNDS and not video_objects(table.names)
        ):
            table.notes.append(
                f"Column {name} was not subtracted. If it should be, say {column_option('background', name)}."
            )
    if dark := int((flux <= 0).sum()):
        table.notes.append(f"Flux is zero or negative in {plural(dark, 'row')}, which gives no magnitude.")
    return np.where(flux > 0, flux, np.nan)


def _optional(table: CellTable, role: str) -> Floats:
    """A column that the curve can do without is dropped, with a note, if it cannot be read."""
    try:
        return table.numbers(role)
    except InputError as error:
        table.notes.append(f"Column {table.title(role)} was ignored. {error}")
        return np.full(len(table.lines), np.nan)


def _angles(table: CellTable, role: str) -> Floats:
    """Degrees, unless the name says otherwise. Right ascension in three parts is in hours."""
    unit = table.columns[role].unit
    if any(map(_SEXAGESIMAL.fullmatch, table.cells[role][:100])):
        values = np.array([_sexagesimal(cell) for cell in table.cells[role]])
        unit = unit or ("h" if role == "ra" else "deg")
    else:
        values = _optional(table, role)
    return values if unit == "rad" else np.radians(values * (15 if unit == "h" else 1))


def _sightlines(table: CellTable) -> Floats | None:
    missing = [role for role in SIGHTLINE_ROLES if role not in table.cells]
    if 0 < len(missing) < len(SIGHTLINE_ROLES):
        table.notes.append(
            f"The Sun's and the observer's vectors were ignored, for want of {listed(missing)}. "
            f"Name such a column as in {column_option(missing[0])}."
        )
    if missing:
        return None
    return np.column_stack([_optional(table, role) for role in SIGHTLINE_ROLES]).reshape(-1, 2, 3)


def _sexagesimal(cell: str) -> float:
    parts = _SEXAGESIMAL.fullmatch(cell)
    if not parts:
        return np.nan
    size = int(parts[2]) + int(parts[3]) / 60 + float(parts[4]) / 3600
    return -size if parts[1] in ("-", "−") else size


def _ranges(table: CellTable) -> Floats:
    """Without a known unit the size decides, which also mends `Rg(Mm)`, a column that holds km."""
    values, unit = _optional(table, "range"), table.columns["range"].unit
    known = values[np.isfinite(values)]
    in_metres = unit == "m" or (unit != "km" and len(known) > 0 and np.median(known) > _FARTHEST_KM)
    return values if in_metres else 1e3 * values
