"""The tables that Astropy reads: ECSV, FITS and its own Parquet. Their columns carry units, clocks and masks."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.utils import data, iers

from lcsim.errors import InputError
from lcsim.formats.clocks import Clock
from lcsim.formats.curves.curve import MAX_ROWS, CurveOptions
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.tables.cells import CellTable, table_of
from lcsim.formats.curves.tables.columns import find_columns
from lcsim.formats.curves.tables.names import TIME_ROLES, Column, describe
from lcsim.formats.curves.tables.stated import with_unit
from lcsim.formats.source import Source
from lcsim.formats.units import factor
from lcsim.words import plural

_LONGEST_HEADER = 200_000
_JD_OF_MJD_ZERO, _MJD_ZERO = 2_400_000.5, datetime(1858, 11, 17)


class _Cells(NamedTuple):
    name: str
    texts: list[str]
    unit: str = ""
    system: str = ""
    """The scale of a `Time`."""
    masked: int = 0


@contextlib.contextmanager
def _reading(name: str, form: str) -> Iterator[None]:
    """Astropy may fetch tables of leap seconds and of Earth's orientation. Nothing here needs them."""
    with (
        iers.conf.set_temp("auto_download", False),
        data.conf.set_temp("allow_internet", False),
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Astropy raises many kinds for a damaged file
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"{name} cannot be read as {form} ({cause}). Write the table again.") from None


def _cells(name: str, values: Any, unit: Any = "", system: str = "") -> _Cells:
    mask = np.broadcast_to(getattr(values, "mask", False), len(values))
    plain = np.asarray(getattr(values, "unmasked", values))
    texts = np.char.decode(plain, errors="replace") if plain.dtype.kind == "S" else plain.astype(str)
    return _Cells(
        name, np.where(mask, "", np.char.strip(texts)).tolist(), str(unit or ""), system, int(mask.sum())
    )


def _columns(name: str, column: Any) -> Iterator[_Cells]:
    """Nothing for a column that has more than one value in a row."""
    if len(column.shape) != 1:
        return
    if isinstance(column, TimeDelta):
        yield _cells(name, column.sec, "s")
    elif isinstance(column, Time):
        time = column.tt if column.scale in ("tcg", "tcb") else column.copy()
        time.precision = 7
        yield _cells(name, time.to_value("isot", subfmt="date_hms"), system=time.scale.upper())
    elif isinstance(column, SkyCoord) and column.frame.name == "altaz":
        yield from (_cells("azimuth", column.az.deg, "deg"), _cells("elevation", column.alt.deg, "deg"))
    elif isinstance(column, SkyCoord):
        is_fixed = column.frame.name in ("fk4", "fk5", "galactic")
        sky = column.icrs if is_fixed else column
        frame = sky.frame.name.upper()
        yield _cells(f"ra ({frame})", sky.spherical.lon.deg, "deg")
        yield _cells(f"dec ({frame})", sky.spherical.lat.deg, "deg")
    elif hasattr(column, "dtype") and column.dtype.kind in "biufSUM":
        yield _cells(name, column, getattr(column, "unit", ""))


def _with_a_clock(columns: Sequence[_Cells], options: CurveOptions) -> CurveOptions:
    """If no name is that of a time, the first `Time` serves."""
    clocks = [number for number, each in enumerate(columns, 1) if each.system]
    roles = {describe(each.name).role for each in columns} | options.columns.keys()
    if not clocks or roles & set(TIME_ROLES) - {"date", "seconds", "days", "hours"}:
        return options
    named = [number for number in clocks if describe(columns[number - 1].name).role in TIME_ROLES]
    is_chosen = options.columns.keys() & set(TIME_ROLES)
    return (
        options if is_chosen else replace(options, columns={"time": (named + clocks)[0], **options.columns})
    )


def _cell_table(
    table: Table, header: Header, form: str, options: CurveOptions, origin: str = ""
) -> CellTable:
    """`origin` is what the table's times count from."""
    if len(table) > MAX_ROWS:
        raise InputError(f"{header.name} has more than {MAX_ROWS:,} rows. Split or thin the file.")
    columns = [each for name in table.colnames for each in _columns(name, table[name])]

    def find(names: Sequence[str], options: CurveOptions, where: str, notes: list[str]) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for role, column in find_columns(names, _with_a_clock(columns, options), where, notes).items():
            own = columns[column.position]
            column = with_unit(column, own.unit) if own.unit else column
            if own.system:  # it is written out in full, whatever its name says
                role, column = (
                    "time" if role in TIME_ROLES else role,
                    column._replace(clock=Clock(own.system)),
                )
            elif origin and role == "time":
                column = column._replace(clock=column.clock._replace(origin=origin))
            if own.masked and role in ("mag", "flux"):
                notes.append(f"Column {own.name} is masked in {plural(own.masked, 'row')}.")
            found.setdefault(role, column)
        return found

    rows = enumerate(zip(*(each.texts for each in columns), strict=True), 1)
    cells = table_of(header, form, [each.name for each in columns], rows, options, [], find)
    return replace(cells, decimal_comma=bool(options.decimal_comma))


def _header(meta: Mapping[str, Any], name: str) -> Header:
    said = [f"{key} = {value}" for key, value in meta.items() if isinstance(value, str | int | float)]
    said += [f"{key} = {value}" for key, value in meta.items() if getattr(value, "isscalar", False)]
    comments = meta.get("comments")
    said += [each for each in comments if isinstance(each, str)] if isinstance(comments, list) else []
    return Header.parse(enumerate(said), name)


def read_ecsv_table(text: str, name: str, options: CurveOptions) -> CellTable:
    lines = [line for line in text.lstrip().split("\n") if line.strip(" ,\t")]
    if len(lines) > MAX_ROWS + _LONGEST_HEADER:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows. Split or thin the file.")
    if sum(len(line) for line in lines if line[0] == "#") > _LONGEST_HEADER:
        raise InputError(
            f"{name} has over {_LONGEST_HEADER:,} characters of header. Write it with less metadata."
        )
    with _reading(name, "ECSV"):
        table = Table.read(lines, format="ascii.ecsv")
        return _cell_table(table, _header(table.meta, name), "ECSV", options)


def read_astropy_parquet(content: bytes, name: str, options: CurveOptions) -> CellTable:
    with _reading(name, "Astropy's Parquet"):
        table = Table.read(io.BytesIO(content), format="parquet")
        return _cell_table(table, _header(table.meta, name), "Parquet", options)


def _fits_origin(keys: Mapping[str, Any], unit: str) -> str:
    """The instant that the TIME column counts from, moved so that its times are the middles of their exposures."""
    for stem, less in (("MJDREF", 0), ("JDREF", _JD_OF_MJD_ZERO), ("BJDREF", _JD_OF_MJD_ZERO)):
        if stem in keys or f"{stem}I" in keys:
            days = keys.get(f"{stem}I", keys.get(stem)) - less + keys.get(f"{stem}F", 0)
            break
    else:
        return str(keys.get("DATEREF", ""))
    offset = keys.get("TIMEZERO", keys.get("TIMEOFFS", 0)) + (0.5 - keys.get("TIMEPIXR", 0.5)) * keys.get(
        "TIMEDEL", 0
    )
    return (_MJD_ZERO + timedelta(days, offset * (factor(unit, "s") or 1))).isoformat()


def read_fits_table(content: bytes, name: str, options: CurveOptions) -> CellTable:
    """Its first table that has rows, with the keywords of that and of the primary header."""
    with _reading(name, "FITS"), fits.open(io.BytesIO(content)) as file:
        tables = (each for each in file if isinstance(each, fits.BinTableHDU | fits.TableHDU))
        if (unit := next((each for each in tables if each.header.get("NAXIS2")), None)) is None:
            raise InputError(f"{name} is a FITS file without a table. Give one with times and magnitudes.")
        if unit.header["NAXIS2"] > MAX_ROWS:
            raise InputError(f"{name} has more than {MAX_ROWS:,} rows. Split or thin the file.")
        keys = dict(file[0].header) | dict(unit.header)
        keys.pop("DATE", None)  # when the file was written
        has_times = any(key.startswith("TCTYP") for key in keys)  # as Astropy writes its own
        table = Table.read(unit, astropy_native=has_times)
        for number, column in enumerate(unit.columns, 1):  # Astropy drops a unit that is not of the standard
            if column.name in table.colnames and getattr(table[column.name], "unit", "") is None:
                table[column.name].unit = keys.get(f"TUNIT{number}")
        time_unit = keys.get("TIMEUNIT", "s")
        origin = "" if has_times and not keys.get("MJDREF") else _fits_origin(keys, time_unit)
        header = _header(keys | {"TIMEUNIT": time_unit} if origin else keys, name)
        found = _cell_table(table, header, "FITS", options, origin)
    place = str(
        keys.get("TREFPOS", keys.get("TIMEREF", "BARY" * ("BJDREFI" in keys or "BJDREF" in keys)))
    ).upper()
    if place.startswith(("BARY", "HELIO", "SOLAR")) and options.need_dates:
        raise InputError(f"{name} has barycentric or heliocentric times. Give the times at the telescope.")
    return found


def source_of_table(table: Table, name: str) -> Source:
    """A table in memory as an input, which is then read by the same rules as a file."""
    with _reading(name, "an Astropy table"):
        table.write(sink := io.StringIO(), format="ascii.ecsv", serialize_method={Time: "jd1_jd2"})
    return Source(name, sink.getvalue().encode())
