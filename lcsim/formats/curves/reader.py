"""Light-curve files, recognised by content."""

import re
from dataclasses import replace

import numpy as np

from lcsim.errors import InputError
from lcsim.formats import ccsds
from lcsim.formats.curves.curve import CurveOptions, LightCurve, option
from lcsim.formats.curves.damit import is_damit, read_damit
from lcsim.formats.curves.rows import Rows, assemble
from lcsim.formats.curves.tables.alcdef import is_alcdef, read_alcdef_table
from lcsim.formats.curves.tables.cells import CellTable
from lcsim.formats.curves.tables.records import is_json, read_json_table
from lcsim.formats.curves.tables.samples import table_rows
from lcsim.formats.curves.tables.text import read_text_table
from lcsim.formats.curves.tdm import read_tdm
from lcsim.formats.source import Source

__all__ = ["CurveOptions", "LightCurve", "read_lightcurve"]

_HEAD_CHARACTERS = 200_000
_TDM_LINE = re.compile(
    r"^[ \t]*(CCSDS_TDM_VERS|(META|DATA)[ _]START[ \t]*$|MAG[ \t]*=[ \t]*\d{4}-)",
    re.IGNORECASE | re.MULTILINE,
)
_OTHER_FILES = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"SIMPLE  =": "a FITS file. Export its table as CSV",
}


def read_lightcurve(source: Source, options: CurveOptions = CurveOptions()) -> LightCurve:  # noqa: B008
    """Read a table of any kind that docs/file-formats.md lists, a CCSDS TDM (KVN or XML) or a DAMIT file."""
    with np.errstate(all="ignore"):  # absurd numbers overflow, and are then refused or counted
        found = _contents(source, options)
        if isinstance(found, Rows) and options.select:
            raise InputError(
                f"{source.name} has no columns. Leave out {option('select')}; {option('track')} may serve."
            )
        curve = assemble(found if isinstance(found, Rows) else table_rows(found, options), options)
    names = {curve.object_name, *(() if curve.site_labels is None else curve.site_labels.tolist())}
    if curve.format != "Parquet" and not "".join(names).isascii() and not source.is_unicode():
        note = "The file is not UTF-8, so names were read as Windows-1252. If wrong, save it as UTF-8."
        return replace(curve, notes=(*curve.notes, note))
    return curve


def _contents(source: Source, options: CurveOptions) -> Rows | CellTable:
    if source.data.startswith(b"PAR1"):
        from lcsim.formats.curves.tables.parquet import read_parquet_table  # pyarrow is slow to import

        return read_parquet_table(source, options)
    for signature, advice in _OTHER_FILES.items():
        if source.data.startswith(signature):
            raise InputError(f"{source.name} is {advice}.")
    text = source.text()
    head = text[:_HEAD_CHARACTERS]
    if not text.strip():
        raise InputError(f"{source.name} is empty. Give a file with times and magnitudes.")
    if is_json(head):
        return read_json_table(text, source.name, options)
    if re.match(r"\s*# ?%ECSV", head):
        from lcsim.formats.curves.tables.ecsv import read_ecsv_table  # and so is YAML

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
        return read_tdm(ccsds.entries(text, source.name), source.name, "TDM XML", options)
    if _TDM_LINE.search(head):
        return read_tdm(ccsds.entries(text, source.name), source.name, "TDM", options)
    if is_damit(head):
        return read_damit(text, source.name, options)
    return read_text_table(text, source.name, options)
