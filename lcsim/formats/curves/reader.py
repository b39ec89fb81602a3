"""Light-curve files, recognised by content."""

import re
from dataclasses import replace

import numpy as np

from lcsim.errors import InputError
from lcsim.formats import ccsds
from lcsim.formats.curves.curve import CurveOptions, LightCurve, option
from lcsim.formats.curves.damit import is_damit, read_damit
from lcsim.formats.curves.rows import Rows, assemble, of_every_band
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.columns import bands_with_columns
from lcsim.formats.curves.tables.files.alcdef import is_alcdef, read_alcdef_table
from lcsim.formats.curves.tables.files.records import is_json, read_json_table
from lcsim.formats.curves.tables.files.text import read_text_table
from lcsim.formats.curves.tables.groups import by_object
from lcsim.formats.curves.tables.samples import table_rows
from lcsim.formats.curves.tdm import read_every_object_of_tdm, read_tdm
from lcsim.formats.source import Source

__all__ = ["CurveOptions", "LightCurve", "read_every_object", "read_lightcurve"]

_HEAD_CHARACTERS = 200_000
_TDM_LINE = re.compile(
    r"^[ \t]*(CCSDS_TDM_VERS|(META|DATA)[ _]START[ \t]*$|MAG[ \t]*=[ \t]*\d{4}-)",
    re.IGNORECASE | re.MULTILINE,
)
_OTHER_FILES = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
}


def read_lightcurve(source: Source, options: CurveOptions = CurveOptions()) -> LightCurve:  # noqa: B008
    """Read a table of any kind that docs/file-formats.md lists, a CCSDS TDM (KVN or XML) or a DAMIT file."""
    return _curves(source, options, every_object=False)[0]


def read_every_object(source: Source, options: CurveOptions) -> list[LightCurve]:
    """A curve for each object in the file, unless `options.track` names one."""
    return _curves(source, options, every_object=options.track is None)


def _curves(source: Source, options: CurveOptions, *, every_object: bool) -> list[LightCurve]:
    with np.errstate(all="ignore"):  # absurd numbers overflow, and are then refused or counted
        found = _contents(source, options, every_object)
        if isinstance(found, CellTable):
            found = _rows_of_table(found, source, options, every_object)
        elif options.select:
            raise InputError(
                f"{source.name} has no columns. Leave out {option('select')}; {option('track')} may serve."
            )
        return [_with_note_on_encoding(assemble(rows, options), source) for rows in found]


def _rows_of_table(table: CellTable, source: Source, options: CurveOptions, every_object: bool) -> list[Rows]:
    """Where each band has a column of its own, the table is read once for each."""
    is_open = options.every_band and options.band is None and not options.columns.keys() & {"mag", "flux"}
    if is_open and len(bands := bands_with_columns(table.names)) > 1:
        readings = []
        for own in (replace(options, band=band) for band in bands):
            again = _contents(source, own, every_object)
            assert isinstance(again, CellTable)
            readings.append(_rows_of_table(again, source, own, every_object))
        return list(map(of_every_band, zip(*readings, strict=True)))
    return [table_rows(each, options) for each in (by_object(table, options) if every_object else [table])]


def _with_note_on_encoding(curve: LightCurve, source: Source) -> LightCurve:
    names = {curve.object_name, *(() if curve.site_labels is None else curve.site_labels.tolist())}
    if curve.format not in ("Parquet", "FITS") and not "".join(names).isascii() and not source.is_unicode():
        note = "The file is not UTF-8, so names were read as Windows-1252. If wrong, save it as UTF-8."
        return replace(curve, notes=(*curve.notes, note))
    return curve


def _tdm(text: str, name: str, form: str, options: CurveOptions, every_object: bool) -> list[Rows]:
    arguments = ccsds.entries(text, name), name, form, options
    return read_every_object_of_tdm(*arguments) if every_object else [read_tdm(*arguments)]


def _contents(source: Source, options: CurveOptions, every_object: bool) -> list[Rows] | CellTable:
    """pyarrow and Astropy are slow to import, so each waits for a file that needs it."""
    if source.unpacked.startswith(b"PAR1"):
        from lcsim.formats.curves.tables.files.parquet import read_parquet_table

        return read_parquet_table(source, options)
    if source.unpacked.startswith(b"SIMPLE  ="):
        from lcsim.formats.curves.tables.files.astropy_tables import read_fits_table

        return read_fits_table(source.unpacked, source.name, options)
    for signature, advice in _OTHER_FILES.items():
        if source.unpacked.startswith(signature):
            raise InputError(f"{source.name} is {advice}.")
    text = source.text()
    head = text[:_HEAD_CHARACTERS]
    if not text.strip():
        raise InputError(f"{source.name} is empty. Give a file with times and magnitudes.")
    if is_json(head):
        return read_json_table(text, source.name, options)
    if re.match(r"\s*# ?%ECSV", head):
        from lcsim.formats.curves.tables.files.astropy_tables import read_ecsv_table

        return read_ecsv_table(text, source.name, options)
    if is_alcdef(head):
        return read_alcdef_table(text, source.name, options)
    if other := re.search(r"CCSDS_(O[EMPC]M)_VERS", head):
        raise InputError(f"{source.name} is an orbit (a CCSDS {other[1]}). Give it as `file` in [orbit].")
    if ccsds.is_xml(text):
        if not re.search(r"<(\w+:)?tdm\b|<!ENTITY", head, re.IGNORECASE):
            raise InputError(
                f"{source.name} is XML or a web page, but not a CCSDS TDM. Give a TDM or a table."
            )
        return _tdm(text, source.name, "TDM XML", options, every_object)
    if _TDM_LINE.search(head):
        return _tdm(text, source.name, "TDM", options, every_object)
    if is_damit(head):
        return [read_damit(text, source.name, options)]
    return read_text_table(text, source.name, options)
