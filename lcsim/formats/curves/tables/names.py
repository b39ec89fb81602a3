"""What a column's name says: its role, from the names that observers and their software use, and its unit and clock."""

import re
from functools import lru_cache
from typing import NamedTuple

from lcsim.formats import zones
from lcsim.formats.clocks import Clock, split_clock
from lcsim.formats.units import spelt

# Names in lower case with only their letters and digits, less any unit. An earlier name wins over a later.
_NAMES = {
    "time": "datetime timestamp isotime timeiso iso isot dateobs obstime time epoch t timeofday datetimeiso "
    "observationtime obtime midtime timeinfo",
    "date": "date obsdate",
    "jd": "jd juliandate julianday timejd jdmid",
    "mjd": "mjd modifiedjuliandate timemjd mjdobs mjdmid",
    "posix": "unix unixtime posix posixtime unixtimestamp",
    "seconds": "seconds elapsed elapsedtime timeelapsed epsec epsecs reltime timesinceepoch timesincestart "
    "secondssinceepoch secondssincestart",
    "days": "days elapseddays",
    "hours": "hours decimalhours elapsedhours",
    "hhmmss": "hhmmss",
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
    "camera": "camera cam cameraid cameraname camid detector ccd chip",
    "penumbra": "penumbra",
    "mask": "mask masked ismasked magmask fluxmask rejected excluded",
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
COUNTED_ROLES = ("jd", "mjd", "posix", "seconds", "days", "hours", "hhmmss")
TIME_ROLES = ("time", "date", *COUNTED_ROLES)
LABEL_ROLES = ("site", "sensor", "camera", "band", "track", "norad", "object")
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
    "mask",
    *LABEL_ROLES,
    "latitude",
    "longitude",
    "height",
    *SIGHTLINE_ROLES,
)

_BANDED = re.compile(r"(?:mag(?:nitude)?|m)([ubvrigzc])|([ubvrigzc])(?:mag(?:nitude)?)|([bv])")
_BANDED_ERROR = re.compile(r"(?:mag|m)?([ubvrigzc])(?:mag)?err(?:or)?|(?:e|err|magerr)([ubvrigzc])(?:mag)?")
_BANDED_COUNTS = re.compile(r"imp([ubvr])fon")  # counts less background, in .phc files
_AFTER_THE_NAMED = 6  # a magnitude in a named band ranks below `mag` and its like, and above the rest
_ONLY_A_CLOCK = 20  # and a column called just UT, below every other time
_WORD = re.compile(r"[^\W_]+|[%°]")


class Column(NamedTuple):
    """What a column's name says, or its file for it."""

    role: str = ""
    rank: int = 0
    key: str = ""
    unit: str = ""
    clock: Clock = Clock()
    band: str = ""
    remark: str = ""
    """What else stands in brackets after the name. It may be a rarer unit, a frame, or mere description."""
    is_chosen: bool = False
    """Whether the user gave it its role."""
    position: int = -1

    @property
    def remark_words(self) -> list[str]:
        return _WORD.findall(self.remark.casefold())


def _role_of(key: str) -> Column | None:
    if key in _RANKS:
        return Column(*_RANKS[key], key)
    for role, pattern in (("mag", _BANDED), ("mag_err", _BANDED_ERROR), ("flux", _BANDED_COUNTS)):
        if match := pattern.fullmatch(key):
            return Column(role, _AFTER_THE_NAMED, key, band="".join(match.groups("")).upper())
    return None


def _unit_and_remark(bracketed: str) -> tuple[str, str]:
    """A unit that is built of others, such as ct/s or 10 ms, stays whole, as a remark."""
    is_built = re.search(r"[/^*:]|\d\s*[^\W\d]", bracketed)
    for word in () if is_built else _WORD.finditer(bracketed):
        if unit := spelt(word[0]):
            return unit, (bracketed[: word.start()] + bracketed[word.end() :]).strip(" ,;()[]")
    return "", bracketed.strip(" ,;")


def _named(name: str) -> Column:
    """By the longest reading of it that is known: whole, or less what is in brackets, or less a unit at its end."""
    outside, _, bracketed = re.sub(r"[\[{]", "(", name, count=1).partition("(")
    bracketed = re.sub(r"[)\]}]\s*$", "", bracketed)
    words, (unit, remark) = _WORD.findall(outside.casefold()), _unit_and_remark(bracketed)
    readings = [(_WORD.findall(name.casefold()), "", ""), (words, unit, remark)]
    if len(words) > 1 and (ending := spelt(words[-1])):
        readings.append((words[:-1], unit or ending, remark))
    for kept, own_unit, own_remark in readings:
        if column := _role_of("".join(kept)):
            return column._replace(unit=own_unit, remark=own_remark)
    return Column(key="".join(readings[0][0]), unit=readings[-1][1], remark=remark)


@lru_cache(maxsize=4096)
def describe(name: str) -> Column:
    """Words such as EST or "from" state a clock only in the name of a time, or of a column without a role."""
    rest, clock = split_clock(name := name[:100])
    whole, timed = _named(name), _named(rest)
    if timed.role in TIME_ROLES:
        return timed._replace(clock=clock)
    if timed.role or whole.role:
        return whole
    is_plain = clock.system not in zones.AMBIGUOUS - {"LOCAL"} and (
        clock.system not in zones.HOURS_AHEAD or clock.system in name
    )
    if clock != Clock() and is_plain and not _WORD.search(re.sub(r"[(\[].*", "", rest)):
        return (
            timed._replace(role="time", rank=_ONLY_A_CLOCK, key="time", clock=clock)
            if clock.system
            else timed
        )
    if clock != Clock() and is_plain and (unit := spelt(rest.strip(" _"))) in ("s", "ms", "min", "h", "d"):
        return Column("time", _ONLY_A_CLOCK, "time", unit, clock)
    return timed._replace(key=whole.key, clock=clock)
