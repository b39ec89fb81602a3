"""Which column of a table holds what."""

import re
from collections.abc import Sequence

from lcsim.errors import InputError, suggestion
from lcsim.formats import zones
from lcsim.formats.curves.curve import CurveOptions, column_option, option
from lcsim.formats.curves.tables.names import (
    CALENDAR_ROLES,
    COUNTED_ROLES,
    ROLES,
    TIME_ROLES,
    Column,
    describe,
)
from lcsim.formats.curves.tables.video import with_video_columns
from lcsim.words import plural


def header_score(cells: Sequence[str], options: CurveOptions) -> int:
    """How many of a line's cells are known names, counting those that the user gave."""
    given = {name.strip().casefold() for name in options.columns.values() if isinstance(name, str)}
    return sum(
        bool(describe(cell).role) or (cell.casefold() in given and not cell.isdigit()) for cell in cells
    )


def find_columns(
    names: Sequence[str], options: CurveOptions, where: str, notes: list[str]
) -> dict[str, Column]:
    """The column for each role that the table fills. It always fills one of time and one of brightness."""
    described = [describe(name)._replace(position=index) for index, name in enumerate(names)]
    chosen = {role: _position(role, wanted, names, where) for role, wanted in options.columns.items()}
    chosen = with_video_columns(chosen, names, options, where, notes)
    given = {role: described[position]._replace(is_chosen=True) for role, position in chosen.items()}
    taken = {column.position for column in given.values()}
    free = sorted(
        (each for each in described if each.role and each.position not in taken),
        key=lambda each: (each.clock.system in zones.AMBIGUOUS, each.rank),
    )
    band = given["mag"].band if "mag" in given else _band(free, options.band, where, notes)
    found: dict[str, Column] = {}
    for column in sorted(free, key=lambda each: each.band != band if options.band else False):
        if column.band in ("", band):
            twin = found.setdefault(column.role, column)
            essential = column.role in {"mag", "flux", "time"} - given.keys()
            if essential and twin is not column and twin[:-1] == column[:-1]:
                raise InputError(
                    f"{where}: two columns are called '{names[column.position]}'. "
                    f"Choose by number, as in {column_option(column.role, str(twin.position + 1))}."
                )
    if given.keys() & set(COUNTED_ROLES):
        found = {role: column for role, column in found.items() if role not in TIME_ROLES + CALENDAR_ROLES}
    elif "time" in given:
        found = {role: each for role, each in found.items() if role == "date" or role not in TIME_ROLES}
    if "flux" in given or ("flux" in found and "mag" in found and found["mag"].key == "magtrue"):
        found.pop("mag", None)
        found.pop("mag_err", None)
    found |= given
    if (
        "azimuth" not in found
        and "elevation" not in given
        and found.get("elevation", Column()).key[:3] == "alt"
    ):
        del found["elevation"]  # on its own, an altitude is as likely a height
    if "error" in found:
        found.setdefault("mag_err" if "mag" in found else "flux_err", found.pop("error"))
    _require(found, names, where)
    return found


def bands_with_columns(names: Sequence[str]) -> list[str]:
    """Those that each have a column of magnitudes, unless a plain one outranks them all."""
    mags = [column for column in map(describe, names) if column.role == "mag"]
    if not mags or not min(mags, key=lambda each: each.rank).band:
        return []
    return list(dict.fromkeys(column.band for column in mags if column.band))


def _band(columns: list[Column], wanted: str | None, where: str, notes: list[str]) -> str:
    """Where each band has its own column, the one asked for, or else V, or else the first."""
    mags = [column for column in columns if column.role == "mag"]
    bands = list(dict.fromkeys(column.band for column in mags if column.band))
    if not bands or (wanted is None and not mags[0].band):
        return ""
    if wanted is None:
        band = "V" if "V" in bands else bands[0]
        if len(bands) > 1:
            notes.append(
                f"Of bands {', '.join(bands)}, {band} was read; choose with {option('band', 'NAME')}."
            )
        return band
    if wanted.upper() not in bands:
        raise InputError(
            f"{where} has no band '{wanted}'. Set {option('band', 'NAME')} to {' or '.join(bands)}."
        )
    return wanted.upper()


def _position(role: str, wanted: str | int, names: Sequence[str], where: str) -> int:
    if role not in ROLES:
        raise InputError(
            f"'{role}' in --column (`columns` in [data]) is not a role. {suggestion(role, ROLES)}"
        )
    if (position := position_of(wanted, names)) is None:
        raise InputError(
            f"{where} has no column '{wanted}'. {listed_names(names)} Set {column_option(role)} to a name, "
            "or to a number counted from 1."
        )
    return position


def position_of(wanted: str | int, names: Sequence[str]) -> int | None:
    """Of the column with that name, or with that number from 1."""
    text = str(wanted).strip()
    folded = [name.casefold() for name in names]
    without_units = [name.partition("(")[0].strip() for name in folded]
    for spellings, key in ((list(names), text), (folded, text.casefold()), (without_units, text.casefold())):
        if isinstance(wanted, str) and text and key in spellings:
            return spellings.index(key)
    if re.fullmatch(r"[0-9]{1,6}", text) and 1 <= int(text) <= len(names):
        return int(text) - 1
    return None


def listed_names(names: Sequence[str]) -> str:
    if not any(names):
        return f"It has {plural(len(names), 'column')} and no header."
    return f"Its columns are: {', '.join(name[:30] for name in names[:30])}."


def _require(found: dict[str, Column], names: Sequence[str], where: str) -> None:
    lacking = {}
    if not found.keys() & set(TIME_ROLES) and not found.keys() >= set(CALENDAR_ROLES):
        lacking["time"] = "--column time=" + ("NAME" if any(names) else "1")
    if not found.keys() & {"mag", "flux"}:
        which = "NAME" if any(names) else "2"
        lacking["brightness"] = f"--column mag={which} or flux={which}"
    if lacking:
        raise InputError(
            f"{where}: no column is recognised as {' or '.join(lacking)}. {listed_names(names)} "
            f"Say which with {' and '.join(lacking.values())} (`columns` in [data])."
        )
