"""A table's brightness and its error, as magnitudes."""

import re

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.curves.curve import column_option
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.names import describe
from lcsim.formats.curves.tables.stated import flags, ignored, unit_of
from lcsim.formats.curves.tables.video import video_objects
from lcsim.formats.units import factor
from lcsim.words import plural

_BACKGROUNDS = ("background", "bkg", "bg", "sky")
_IN_MAG = {"mag": 1.0, "mmag": 1e-3}
_SHARES = ("%", "ppm")
_NO_ZERO_POINT = re.compile(
    r"inst|diff|rel|uncal|arb|delta|Δ|\b(?:ct|counts?|adu|e|electrons?|ph)\b", re.IGNORECASE
)
_OF_FLUX = re.compile(r"[mun]?Jy|adu|(?:ct|electron|ph|W|erg) ?/.*")


def _mag_scale(table: CellTable, role: str) -> float | None:
    """None unless the column is in magnitudes of some kind, such as mmag or mag(AB)."""
    unit = unit_of(table, role)
    return _IN_MAG.get(unit.partition("(")[0].strip())


def role_of_brightness(table: CellTable) -> str:
    return "mag" if "mag" in table.cells else "flux"


def is_flux(table: CellTable) -> bool:
    """A column called flux may state that it is in magnitudes."""
    return role_of_brightness(table) == "flux" and _mag_scale(table, "flux") is None


def is_calibrated(table: CellTable) -> bool:
    column = table.columns[role_of_brightness(table)]
    said = "inst" in column.key or _NO_ZERO_POINT.search(f"{column.unit} {column.remark}")
    return not (is_flux(table) or said or video_objects(table.names))


def _like_the_flux(table: CellTable, role: str) -> Floats:
    """An error or a background, in the unit of the flux."""
    own, wanted = unit_of(table, role), unit_of(table, "flux")
    if (scale := factor(own, wanted) if own and wanted else 1.0) is None:
        raise InputError(f"Its unit, {own[:40]}, cannot be turned into that of the flux, {wanted[:40]}.")
    return scale * table.numbers(role)


def _positive_flux(table: CellTable) -> Floats:
    flux = table.numbers("flux")
    if any(table.cells.get("background", ())):
        try:
            flux = flux - _like_the_flux(table, "background")
        except InputError as error:
            raise InputError(f"{table.header.name}: column {table.title('background')}. {error}") from None
    elif "mag" not in table.cells and table.columns["flux"].key in ("signal", "counts", "adu"):
        for name in () if video_objects(table.names) else table.names:
            if describe(name).key in _BACKGROUNDS:
                mend = column_option("background", name)
                table.notes.append(f"Column {name} was not subtracted. If it should be, say {mend}.")
    if dark := int((flux <= 0).sum()):
        table.notes.append(f"Flux is zero or negative in {plural(dark, 'row')}, which gives no magnitude.")
    return np.where(flux > 0, flux, np.nan)


def _stated_magnitudes(table: CellTable, form: str) -> Floats:
    role = role_of_brightness(table)
    if _OF_FLUX.fullmatch(unit := table.columns[role].unit):
        raise InputError(
            f"{table.header.name}: column {table.title(role)} is in {unit[:40]}, which is no magnitude. "
            f"If it is a flux, say {column_option('flux', table.title(role))}."
        )
    mag = table.numbers(role) * (_mag_scale(table, role) or 1.0)
    # Some programs give a made-up magnitude for no signal.
    if form.startswith("ph") and "flux" in table.cells:
        mag[np.isnan(_positive_flux(table)) & np.isfinite(table.numbers("flux"))] = np.nan
    zero = table.header.number("zero_magnitude") if video_objects(table.names) else None
    if zero is not None and (blank := mag >= zero).any():
        table.notes.append(
            f"The zero magnitude, {zero:g}, stands for no signal in {plural(int(blank.sum()), 'row')}."
        )
        mag[blank] = np.nan
    return mag


def _errors(table: CellTable, mag: Floats) -> Floats | None:
    """An error in magnitudes or in per cent is so whichever column it belongs to."""
    roles = ("flux_err", "mag_err") if role_of_brightness(table) == "flux" else ("mag_err",)
    if (role := next((each for each in roles if each in table.cells), None)) is None:
        return None
    unit = table.columns[role].unit
    try:
        if unit in _SHARES:
            return MAGNITUDES_PER_E_FOLD * (factor(unit, "%") or 1) / 100 * table.numbers(role)
        if (scale := _mag_scale(table, role)) is not None:
            return scale * table.numbers(role)
        if role == "flux_err" and is_flux(table):
            return MAGNITUDES_PER_E_FOLD * _like_the_flux(table, role) * 10 ** (0.4 * mag)
        if unit:
            raise InputError(f"Its unit, {unit[:40]}, cannot be turned into magnitudes.")
        return table.numbers(role)
    except InputError as error:
        return ignored(table, role, error)


def magnitudes(table: CellTable, form: str) -> tuple[Floats, Floats | None]:
    """With their errors. They are NaN where there is no reading, or the file masks it."""
    mag = -2.5 * np.log10(_positive_flux(table)) if is_flux(table) else _stated_magnitudes(table, form)
    errors = _errors(table, mag)
    if "mask" in table.cells:
        try:
            if (masked := flags(table, "mask")).any():
                table.notes.append(f"Column {table.title('mask')} masks {plural(int(masked.sum()), 'row')}.")
                mag[masked] = np.nan
        except InputError as error:
            ignored(table, "mask", error)
    return mag, errors
