"""Units as people spell them. Astropy parses and converts them, and is imported only for a conversion."""

import re
import warnings
from functools import lru_cache
from typing import Any

CLOCK_DIGITS = "hhmmss"
"""In place of a unit, for a time of day that is written as one number."""

# Astropy's name for each, and its spellings in lower case. Any other unit must be spelt as Astropy spells it.
_SPELLINGS = {
    "ns": "ns nsec nsecs nanos nanosecond nanoseconds",
    "us": "us μs usec μsec usecs micros microsec microsecond microseconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    CLOCK_DIGITS: "hhmmss hms",
    "deg": "deg degs degree degrees °",
    "rad": "rad rads radian radians",
    "mrad": "mrad",
    "arcmin": "arcmin arcminutes",
    "arcsec": "arcsec asec arcseconds",
    "km": "km kms kilometre kilometres kilometer kilometers",
    "m": "m metre metres meter meters",
    "ft": "ft foot feet",
    "mi": "mi mile miles",
    "nmi": "nmi",
    "AU": "au",
    "mag": "mag mags magnitudes",
    "mmag": "mmag millimag millimags millimagnitudes",
    "%": "% percent pct",
    "ppm": "ppm",
    "adu": "adu counts count ct",
    "Jy": "jy",
    "mJy": "millijansky",
    "uJy": "ujy μjy",
}
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_LONGEST = 60
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*[(\[]?(.*?)[)\]]?")


def spelt(word: str) -> str:
    """Astropy's name for one of the usual spellings, or "" for any other word."""
    return _UNIT_OF.get(word.strip().casefold(), "")


def _parsed(unit: str) -> Any:
    from astropy import units

    extra = [*units.imperial.__dict__.values(), units.def_unit("ppm", 1e-6 * units.one)]
    known = [each for each in extra if isinstance(each, units.UnitBase)]
    with warnings.catch_warnings(action="ignore"), units.add_enabled_units(known):
        return units.Unit(unit)


@lru_cache(maxsize=256)
def factor(unit: str, wanted: str) -> float | None:
    """How many of `wanted` make one `unit`. None if that is no unit, or one of another kind.

    An hour is also an angle, as in a right ascension.
    """
    unit, wanted = spelt(unit) or unit, spelt(wanted) or wanted
    if unit == wanted:
        return 1.0
    if not 0 < len(unit) <= _LONGEST or not re.search(r"[^\W\d]|%", unit):
        return None
    try:
        return float(_parsed("hourangle" if (unit, wanted) == ("h", "deg") else unit).to(_parsed(wanted)))
    except (ValueError, TypeError, ArithmeticError):
        return None


def quantity(text: str, wanted: str) -> float | None:
    """A number such as "2300 ft" or "0.7 km" in the unit wanted, which is also that of a bare number."""
    if not (match := _QUANTITY.fullmatch(text.strip().replace(",", ".").replace("−", "-"))):
        return None
    scale = factor(match[2] or wanted, wanted)
    return None if scale is None else float(match[1]) * scale
