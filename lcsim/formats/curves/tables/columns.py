"""Which column of a table holds what, from the names that observers and their software use."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from lcsim.errors import InputError, suggestion
from lcsim.formats.curves.curve import CurveOptions, column_option, option
from lcsim.formats.curves.tables.video import with_video_columns
from lcsim.words import plural

# Names in lower case with only their letters and digits, less any unit. An earlier name wins over a later.
_NAMES = {
    "time": "datetime timestamp isotime timeiso iso isot dateobs obstime time epoch t timeofday datetimeiso "
    "observationtime obtime midtime timeinfo",
    "date": "date obsdate",
    "jd": "jd juliandate julianday timejd jdmid",
    "mjd": "mjd modifiedjuliandate timemjd mjdobs mjdmid",
    "posix": "unix unixtime posix posixtime unixtimestamp",
    "seconds": "seconds elapsed elapsedtime timeelapsed epsec epsecs reltime timesinceepoch timesincestart",
    "days": "days elapseddays",
    "mag": "mag magnitude apparentmag apparentmagnitude appmag magapp magapparent obsmag magobs observedmag "
    "observedmagnitude calmag visualmagnitude vismag mags magnitudes instmag maginst instrumentalmag "
    "instrumentalmagnitude stdmag magstd standardmag standardmagnitude mag1000 m magtrue",
    "mag_err": "magerr magerror magnitudeerror magnitudeerr errmag emag merr dmag sigmamag magsigma magunc "
    "maguncertainty magnitudeuncertainty apparentmagnitudeuncertainty apparentmaguncertainty apparentmagunc "
    "apparentmagerr apparentmagnitudeerror",
    "flux": "flux counts count intensity adu netcounts netflux relflux relativeflux normalizedflux "
    "normalisedflux signal irradiance",
    "flux_err": "fluxerr fluxerror errflux eflux sigmaflux fluxsigma fluxunc countserr counterr countserror",
    "error": "err error sigma uncertainty unc",
    "azimuth": "azimuth az azim azi",
    "elevation": "elevation el elev alt altitude",
    "ra": "ra rightascension raj2000 ra2000",
    "dec": "dec declination decl de decj2000 dej2000 dec2000",
    "range": "range rg distance dist slantrange",
    "site": "site station observatory sitename",
    "sensor": "idsensor sensorid sensor origsensorid sensorname observercode obscode observer telescope",
    "latitude": "observerlatitude obslat senlat sitelatitude sitelat sensorlatitude obslatitude",
    "longitude": "observerlongitude obslong obslon senlon sitelongitude sitelon sensorlongitude obslongitude",
    "height": "observeraltitude obsalt senalt sitealtitude siteheight sensoraltitude",
    "band": "band filter passband observingfilter obsfilter filt filtername spectralfilter",
    "track": "track trackid tracklet trialid",
    "norad": "noradcatid norad noradid noradnumber satno satnum satellitenumber",
    "object": "satellitename satname satellite objectname targetname starname target object name objectid "
    "idonorbit origobjectid",
    "frame": "frameno framenum binno",
    "channel": "channel",
    "penumbra": "penumbra",
    **{f"sun_{c}": f"sun{c} tosun{c} sunvec{c} sunvector{c} sundir{c} sununit{c} {c}sun" for c in "xyz"},
    **{
        f"observer_{c}": f"observer{c} obs{c} toobserver{c} toobs{c} obsvec{c} observervec{c} observervector{c} "
        f"obsdir{c} observerdir{c} obsunit{c} {c}obs {c}observer"
        for c in "xyz"
    },
    **{part: part for part in ("year", "month", "day", "hour")},
    "minute": "minute min",
    "second": "second",
}
_RANKS = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}
COUNTED_ROLES = ("jd", "mjd", "posix", "seconds", "days")
TIME_ROLES = ("time", "date", *COUNTED_ROLES)
LABEL_ROLES = ("site", "sensor", "band", "track", "norad", "object")
SIGHTLINE_ROLES = tuple(f"{target}_{axis}" for target in ("sun", "observer") for axis in "xyz")
CALENDAR_ROLES = ("year", "month", "day", "hour", "minute", "second")
ROLES = (
    *TIME_ROLES,
    "mag",
    "mag_err",
    "flux",
    "flux_err",
    "azimuth",
    "elevation",
    "ra",
    "dec",
    "range",
    "background",
    *LABEL_ROLES,
    "latitude",
    "longitude",
    "height",
    *SIGHTLINE_ROLES,
)

_UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms",
    "min": "min minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "deg": "deg degree degrees",
    "rad": "rad radians",
    "km": "km",
    "m": "m metres meters",
    "au": "au",
    "mag": "mag",
    "mmag": "mmag",
    "adu": "adu counts",
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}
_SYSTEMS = ("utc", "ut", "ut1", "gmt", "tai", "tt", "tdb", "gps", "local")
_BANDED = re.compile(r"(?:mag(?:nitude)?|m)([ubvrigzc])|([ubvrigzc])(?:mag(?:nitude)?)|([bv])")
_BANDED_ERROR = re.compile(r"(?:mag|m)?([ubvrigzc])(?:mag)?err(?:or)?|(?:e|err|magerr)([ubvrigzc])(?:mag)?")
_BANDED_COUNTS = re.compile(r"imp([ubvr])fon")  # counts less background, in .phc files
_AFTER_THE_NAMED = 6  # a magnitude in a named band ranks below `mag` and its like, and above the rest


class Column(NamedTuple):
    """What a column's name says."""

    role: str = ""
    rank: int = 0
    key: str = ""
    unit: str = ""
    system: str = ""
    band: str = ""
    position: int = -1


@lru_cache(maxsize=4096)
def describe(name: str) -> Column:
    text = name[:100].casefold()
    text = re.sub(r"(?<=jd)\W*24\d{5}(?:\.5)?", "", text)  # as in JD-2450000
    zone = re.search(r"(?:utc?|gmt) ?([-+]\d\d?(?::\d\d)?)", text)
    if zone:
        text = text.replace(zone[0], "")
    words = re.findall(r"[^\W_]+", text)
    system = f"UTC{zone[1]}" if zone else next((word.upper() for word in words if word in _SYSTEMS), "")
    words = [word for word in words if word not in _SYSTEMS]
    if system and not words:
        return Column("time", 20, "time", system=system)
    unit = _UNIT_OF.get(words[-1], "") if len(words) > 1 else ""
    outside_brackets = [word for word in re.findall(r"[^\W_]+", re.split(r"[(\[]", text)[0]) if word in words]
    bare = (
        outside_brackets[:-1] if outside_brackets and outside_brackets[-1] in _UNIT_OF else outside_brackets
    )
    bare_unit = unit or (_UNIT_OF[outside_brackets[-1]] if bare is not outside_brackets else "")
    without_unit = words[:-1] if unit else words
    readings = (words, ""), (without_unit, unit), (outside_brackets, unit), (bare, bare_unit)
    for kept, kept_unit in readings:
        key = "".join(kept)
        if key in _RANKS:
            return Column(*_RANKS[key], key, kept_unit, system)
        for role, pattern in (("mag", _BANDED), ("mag_err", _BANDED_ERROR), ("flux", _BANDED_COUNTS)):
            if match := pattern.fullmatch(key):
                return Column(role, _AFTER_THE_NAMED, key, kept_unit, band="".join(match.groups("")).upper())
    return Column(unit=unit, system=system, key="".join(words))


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
    given = {role: described[position] for role, position in chosen.items()}
    taken = {column.position for column in given.values()}
    free = sorted(
        (each for each in described if each.role and each.position not in taken), key=lambda c: c.rank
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
