"""What the comments of a light-curve file say about the object, the site and the clock."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from lcsim.errors import InputError
from lcsim.formats.clocks import split_clock
from lcsim.formats.orbits.catalogue import norad_number
from lcsim.formats.orbits.tle import line_kind, tle_listings
from lcsim.formats.timestamps import TIME_SYSTEMS, parse_date, parse_instant
from lcsim.formats.units import quantity, spelt
from lcsim.world.earth.site import Site
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.sensing.directions import Directions

# Keys are compared in lower case, with only their letters and digits.
_KEYS = {
    "norad": "norad noradid noradcatid noradno noradnumber satno",
    "name": "name object objectname target satellite satellitename",
    "latitude": "latitude lat sitelat sitelatitude latitudedeg obslat",
    "longitude": "longitude lon long sitelon sitelong sitelongitude longitudedeg obslon",
    "height": "altitude altitudem height heightm siteelev siteelevation sitealt sitealtitude siteheight",
    "epoch": "epoch epochutc t0 start starttime startutc dateobs",
    "date": "date obsdate dateatframe0",
    "time_system": "timesystem timesys timescale",
    "zone": "timezone tz utcoffset",
    "frame": "frame referenceframe refframe coordinateframe coordframe radesys radecsys equinox",
    "zero_magnitude": "zeromagnitude",
    "band": "filter band",
    "period": "variabilityperiod periods",
    "catalogue": "catalogue",
    "track": "track",
    "normalised_range_km": "normalisedrangekm normalizedrangekm",
    "photometric_rms": "avgphotometricrms",
    "site_label": "sitelabel",
    "directions": "directions",
    "pressure_hpa": "pressurehpa",
    "temperature_c": "temperaturec",
}
_MEANINGS = {key: meaning for meaning, keys in _KEYS.items() for key in keys.split()}
_HOW_TO_READ = ("time_system", "zone", "frame", "normalised_range_km", "directions")
WEATHER = ("pressure_hpa", "temperature_c")
"""As columns these may vary, and are then left alone."""
_PAIR = re.compile(r"([A-Za-z][\w ()\[\]-]{0,40})[=:](.*)")
_OF_A_UNIT = re.compile(r"(.+?)units?|units?(?:of|for)?(.+)")
_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*")
_SENTENCE_ON_TIMES = re.compile(
    r"(?:all )?(?:time|timestamp|date)s? (?:are |is |given |in |as )+(.*)", re.IGNORECASE
)
_TLE_PREFIX = re.compile(r"^[A-Za-z][\w ]{0,20}[=:]\s*")
_DEGREES = re.compile(
    r"([-+]?\d+(?:\.\d*)?)(?:[: ](\d+)[: ](\d+(?:\.\d*)?))? ?(?:°|DEG\w*)? ?([NSEW]?)", re.ASCII
)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def how_to_read(column: str) -> str:
    """What a column of that name states of the others, such as "zone" or "range unit". "" if nothing."""
    key = _key(column)
    if of_a_unit := _OF_A_UNIT.fullmatch(key):
        return f"{of_a_unit[1] or of_a_unit[2]} unit"
    meaning = "" if key == "frame" else _MEANINGS.get(key, "")  # a column called frame numbers the images
    return meaning if meaning in _HOW_TO_READ + WEATHER else ""


@dataclass
class Header:
    """Comments by meaning. What is stated but unusable becomes a note, as a scenario can supply it."""

    name: str
    values: dict[str, str] = field(default_factory=dict)
    tle_lines: list[tuple[int, str]] = field(default_factory=list)
    bare_instant: str = ""  # the first line that holds only a date and time
    units: dict[str, str] = field(default_factory=dict)  # by what they are the unit of, such as "time"

    @classmethod
    def parse(cls, lines: Iterable[tuple[int, str]], name: str) -> "Header":
        header = cls(name)
        for number, raw in lines:
            line = raw[:300].strip().strip('"').rstrip(",;\t ")
            pair = _PAIR.match(line)
            if line_kind(unlabelled := _TLE_PREFIX.sub("", line)):
                header.tle_lines.append((number, unlabelled))
            elif sentence := _SENTENCE_ON_TIMES.match(line):
                header._add_sentence(sentence[1])
            elif pair:
                header.add(pair[1], pair[2].strip())
            elif not header.bare_instant and re.match(r"\d{4}-\d\d-\d\d", line):
                header.bare_instant = line
        return header

    def add(self, name: str, value: str) -> None:
        """The first statement of each meaning holds. A unit in brackets after the name goes with the value."""
        if meaning := _MEANINGS.get(_key(name)):
            self.values.setdefault(meaning, value)
        elif of_a_unit := _OF_A_UNIT.fullmatch(_key(name)):
            self.units.setdefault(of_a_unit[1] or of_a_unit[2], value)
        elif (parts := _IN_BRACKETS.fullmatch(name)) and _MEANINGS.get(_key(parts[1])) in (
            "height",
            "period",
            "epoch",
        ):
            self.add(parts[1], f"{value} {parts[2]}")

    def _add_sentence(self, words: str) -> None:
        """What follows "times are in"."""
        rest, clock = split_clock(words)
        if clock.system:
            self.add("time_system" if clock.system in TIME_SYSTEMS else "time_zone", clock.system)
        if unit := next(filter(None, map(spelt, re.findall(r"[^\W_]+", rest)[:1])), ""):
            self.units.setdefault("time", f"{unit} since {clock.origin}" if clock.origin else unit)

    def number(self, meaning: str, unit: str = "") -> float | None:
        """In that unit, whichever the file states."""
        value = quantity(self.values.get(meaning, ""), unit)
        return value if value is not None and math.isfinite(value) else None

    def clock(self, meaning: str) -> str:
        """Its `time_system` or `zone`, as `to_utc` knows them, or else as the file has it."""
        text = self.values.get(meaning, "").strip()
        return split_clock(f"+{text}" if text[:1].isdigit() else text)[1].system or text

    def identity(self) -> tuple[int | None, str]:
        """The NORAD number and name of the object that the file says it observed."""
        name = self.values.get("name", "")
        number, _, rest = name.partition(" ")
        if "NORAD" in self.values.get("catalogue", "").upper() and norad_number(number):
            return norad_number(number), rest
        return norad_number(self.values.get("norad", "")), name

    def directions(self) -> Directions | None:
        """The kind of its angles, if it states that."""
        if (kind := self.values.get("directions", "").lower()) not in (
            "geometric",
            "astrometric",
            "apparent",
        ):
            return None
        pressure, temperature = self.number("pressure_hpa", "hPa"), self.number("temperature_c")
        return Directions(kind, pressure, Directions.temperature_c if temperature is None else temperature)

    def start(self, day_first: bool | None, *, or_date: bool) -> tuple[float, bool] | None:
        """The stated epoch, and whether it has a zone. With `or_date`, any stated date will do."""
        texts = [self.values.get("epoch", "")]
        if or_date:
            texts += [self.bare_instant, self.values.get("date", "")]
        for text in texts:
            try:
                return parse_instant(text, day_first) if ":" in text else (parse_date(text, day_first), False)
            except ValueError:
                continue
        return None

    def site(self, notes: list[str]) -> Site | None:
        if "latitude" not in self.values and "longitude" not in self.values:
            return None
        latitude, longitude = (_degrees(self.values.get(key, "")) for key in ("latitude", "longitude"))
        height = self.number("height", "m")
        if not (abs(latitude) <= 90 and abs(longitude) <= 360 and abs(height or 0) < 1e4):
            notes.append("The site in the file is not a latitude, longitude and height, and was ignored.")
            return None
        if height is None:
            notes.append("The site in the file has no height in metres, so 0 m was taken.")
        return Site.from_degrees(latitude, longitude, height or 0.0)

    def orbit(self, near: float, notes: list[str]) -> Orbit | None:
        """The file's TLE, even if it is another object's; of several, the observed object's nearest."""
        try:
            listings = tle_listings(self.tle_lines, self.name)
            observed = self.identity()[0]
            if listings:
                return min(
                    listings, key=lambda each: (each.norad_id != observed, abs(each.epoch - near))
                ).build()
        except InputError as error:
            notes.append(f"The TLE in the file was ignored. {error}")
        return None


def _degrees(text: str) -> float:
    match = _DEGREES.fullmatch(text.upper().replace(",", ".").replace("−", "-"))
    if not match:
        return math.nan
    size = abs(float(match[1])) + float(match[2] or 0) / 60 + float(match[3] or 0) / 3600
    return -size if match[1].startswith("-") or match[4] in ("S", "W") else size
