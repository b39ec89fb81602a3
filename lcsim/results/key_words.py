"""A dotted key or a column in plain words, with its unit."""

import re
from typing import NamedTuple

_UNITS = {
    "rad_s": "rad/s",
    "deg_s": "°/s",
    "m_s": "m/s",
    "kg_m2": "kg m²",
    "s_m4": "S m⁴",
    "m2": "m²",
    "deg": "°",
    "arcsec": "arcsec",
    "rad": "rad",
    "mag": "mag",
    "km": "km",
    "kg": "kg",
    "days": "days",
    "m": "m",
    "s": "s",
}
_WITH_UNIT = re.compile(rf"(.+?)_({'|'.join(_UNITS)})")
_PHRASES = {
    "true_inertia_ratio_y": "true inertia ratio Iyy / Ixx",
    "true_inertia_ratio_z": "true inertia ratio Izz / Ixx",
    "phase": "phase angle",
    "sweep": "sweep of the line of sight",
    "mean": "mean brightness",
    "duration": "length of the pass",
    "cadence": "time between samples",
    "passes": "number of passes",
    "guess": "first guess",
    "rate": "spin rate",
    "fwhm": "width of a star's image",
    "raan": "right ascension of the node",
    "arg_perigee": "argument of perigee",
    "semi_major_axis": "semi-major axis",
}
_SILENT = {"observation", "attitude", "object", "elements", "dynamics", "scoring", "options", "choice"}
"""Tables whose keys are clear without them."""
_VAGUE = {"kind", "preset", "file", "magnitude", "drawn"}
"""Keys that stand for their table."""


class Named(NamedTuple):
    words: str
    unit: str = ""

    @property
    def label(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words

    def amount(self, figure: str) -> str:
        return f"{figure}{' ' * (self.unit[:1] not in ('', '°'))}{self.unit}"


def _step(name: str) -> Named:
    stem, unit = found.groups() if (found := _WITH_UNIT.fullmatch(name)) else (name, "")
    stem = f"relative_{stem.removesuffix('_rel')}" if stem.endswith("_rel") else stem
    return Named(_PHRASES.get(stem, stem.replace("_", " ")), _UNITS.get(unit, ""))


def named(key: str) -> Named:
    """`estimator.guess.attitude_error_deg` is the "first guess's attitude error", in "°"."""
    given = key.split(".")
    steps = [each for each in given if each not in _VAGUE and not each.isdecimal()] or given
    own, owners = _step(steps[-1]), [each for each in steps[:-1] if each not in _SILENT]
    words = own.words if not owners or steps[-1] == "guess" else f"{_step(owners[-1]).words}'s {own.words}"
    places = "".join(f" no. {int(each) + 1}" for each in given if each.isdecimal() and len(given) > 1)
    return Named(words + places, own.unit)
