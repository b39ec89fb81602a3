"""Light curves in CCSDS Tracking Data Messages, including those that bend the standard."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.ccsds import Entry
from lcsim.formats.curves.curve import MAX_ROWS, TO_THE_MIDDLE, CurveOptions, Taken, option, spelt_alike
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.rows import Rows, pick
from lcsim.formats.curves.tables.cells import is_blank
from lcsim.formats.orbits.catalogue import norad_number
from lcsim.formats.orbits.frames import is_known
from lcsim.formats.timestamps import checked_instant, to_utc
from lcsim.formats.units import factor
from lcsim.words import plural
from lcsim.world.earth.site import Site
from lcsim.world.earth.time import DAY_S

_READINGS = ("MAG", "ANGLE_1", "ANGLE_2", "RANGE")
_SAMPLE_COMMENT = re.compile(r"(\w+)\s*=\s*(\d{4}-\d.*)")
_EPOCH_AND_VALUE = re.compile(r"(\S+(?: \d\d:\S+)?)\s*(\S*)")
_STATED_NUMBER = re.compile(r"NORAD\w*\s*[=:]\s*(\d+)", re.IGNORECASE)
_LIGHT_KM_S = 299_792.458
_TAKEN = {
    "times": ("time", "EPOCH", ""),
    "mag": ("mag", "MAG", "mag"),
    "mag_err": ("mag_err", "MAG_ERR", "mag"),
    "azimuth": ("azimuth", "ANGLE_1", "deg"),
    "elevation": ("elevation", "ANGLE_2", "deg"),
    "right_ascension": ("ra", "ANGLE_1", "deg"),
    "declination": ("dec", "ANGLE_2", "deg"),
    "range_m": ("range", "RANGE", "km"),
}
_ANGLES = {"AZEL": ("azimuth", "elevation"), "RADEC": ("right_ascension", "declination")}


@dataclass(eq=False)
class _Segment:
    meta: dict[str, str] = field(default_factory=dict)
    comments: list[tuple[int, str]] = field(default_factory=list)
    readings: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))

    def parties(self) -> tuple[str, str]:
        """The site and the object. Light ends its path at the site, and the step before that is the object."""
        path = re.findall(r"[1-5]", self.meta.get("PATH") or self.meta.get("PATH_1", ""))
        names = [self.meta.get(f"PARTICIPANT_{number}", "") for number in path[-2:]]
        if len(names) == 2 and any(names):
            target, site = names
            stated = next(
                (match[1] for _, text in self.comments if (match := _STATED_NUMBER.match(text))), None
            )
            return (target, site) if site == stated != target else (site, target)  # some write PATH backwards
        first, second = (self.meta.get(f"PARTICIPANT_{number}", "") for number in (1, 2))
        return (second, first) if first.isdigit() and second and not second.isdigit() else (first, second)

    def folded_parties(self) -> tuple[str, ...]:
        return tuple(name.casefold() for name in self.parties())


def read_tdm(entries: Iterable[Entry], name: str, form: str, options: CurveOptions) -> Rows:
    """Every segment of one object. Angles, ranges and errors are joined to magnitudes of the same epoch."""
    every, notes = _checked_segments(entries, name), list[str]()
    chosen = _chosen([each for each in every if each.readings["MAG"]], options.track, name, notes)
    return _rows(every, chosen, name, form, options, notes)


def read_every_object_of_tdm(
    entries: Iterable[Entry], name: str, form: str, options: CurveOptions
) -> list[Rows]:
    every, objects = _checked_segments(entries, name), defaultdict(list)
    for segment in (each for each in every if each.readings["MAG"]):
        objects[segment.parties()[1].casefold()].append(segment)
    return [_rows(every, own, name, form, options, []) for own in objects.values()]


def _checked_segments(entries: Iterable[Entry], name: str) -> list[_Segment]:
    segments = _segments(entries)
    if not (count := sum(len(segment.readings["MAG"]) for segment in segments)):
        raise InputError(f"{name} is a TDM with no MAG readings. Ask for one that includes photometry.")
    if count > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} magnitudes. Split or thin the file.")
    return segments


def _rows(
    every: list[_Segment],
    segments: list[_Segment],
    name: str,
    form: str,
    options: CurveOptions,
    notes: list[str],
) -> Rows:
    preamble, *rest = every
    notes += _about_the_clock(preamble, rest, segments)
    shared = Header.parse(preamble.comments, name)
    headers = [Header.parse(segment.comments, name) for segment in segments]
    for header in headers:
        header.values = shared.values | header.values
        header.tle_lines = header.tle_lines or shared.tle_lines
    parties, chosen = {segment.folded_parties() for segment in segments}, set(segments)
    own = [
        each
        for each in every
        if each.folded_parties() in parties and (each in chosen or not each.readings["MAG"])
    ]
    parts = _joined(segments, own, name, options, notes)
    pointed = [each for each in own if each.meta.get("ANGLE_TYPE", "").upper() == "RADEC"] or segments
    columns = {
        key: np.concatenate([part.get(key, np.full(len(part["mag"]), np.nan)) for part in parts])
        for key in dict.fromkeys(key for part in parts for key in part)
    }
    labels = spelt_alike(list(map(_site_label, segments, headers)))
    sites: dict[str, Site | None] = {}
    for label, header in zip(labels, headers, strict=True):
        sites[label] = header.site(notes) or sites.get(label)
    frames = {segment.meta.get("REFERENCE_FRAME") for segment in pointed}
    if len(frames) > 1 and columns.pop("right_ascension", None) is not None:
        columns.pop("declination", None)
        notes.append("Right ascension and declination were ignored, as the segments use different frames.")
    if (
        (frame := min(frames, key=str))
        and not is_known(frame)
        and columns.pop("right_ascension", None) is not None
    ):
        columns.pop("declination", None)
        notes.append(
            f"Right ascension and declination were ignored, as the frame {frame[:40]} is not supported."
        )
    header, target = headers[0], segments[0].parties()[1]
    header.values.setdefault("name", target)
    if target.isdigit() and norad_number(target):
        header.values.setdefault("norad", target)
    if not header.directions() and "right_ascension" in columns:
        header.values |= _kind_of_directions(pointed, preamble, notes)
    uncalibrated = header.values.get("photometric_rms", "").lower() == "nan"
    if uncalibrated:
        notes.append("The file has no photometric solution, so its magnitudes are taken as uncalibrated.")
    return Rows(
        form,
        header,
        columns["times"],
        columns["mag"],
        extras={key: values for key, values in columns.items() if key not in ("times", "mag")},
        site_labels=np.repeat(labels, [len(part["mag"]) for part in parts]) if len(sites) > 1 else None,
        sites={label: site for label, site in sites.items() if site},
        calibrated=not uncalibrated,
        radec_frame=frame,
        clock=options.time_system or segments[0].meta.get("TIME_SYSTEM") or "UTC",
        rows_in_file=sum(len(segment.readings["MAG"]) for segment in every),
        columns=tuple(Taken(*_TAKEN[key]) for key, values in columns.items() if np.isfinite(values).any()),
        notes=notes,
    )


def _about_the_clock(preamble: _Segment, every: list[_Segment], read: list[_Segment]) -> Iterator[str]:
    """lcsim takes a sample's time as that at which the light left the object, and simulates it so."""
    tags = {segment.meta.get("TIMETAG_REF", "").upper() for segment in read}
    if "RECEIVE" in tags and preamble.meta.get("ORIGINATOR") != "LCSIM":
        yield (
            "Times are of the light's arrival. An attitude fitted to them is that of one light time earlier: "
            "3 ms for each 1,000 km."
        )
    if "TRANSMIT" in tags and any(segment.readings["ANGLE_1"] for segment in read):
        yield "Times are of the light leaving the object, but its angles are taken as timed on arrival."
    for key in ("CLOCK_BIAS", "CLOCK_DRIFT"):
        values = [
            segment.meta[key].partition("[")[0].split()[-1:]
            for segment in (preamble, *every)
            if key in segment.meta
        ]
        if values and values[-1]:
            yield f"The file gives a {key} of {values[-1][0][:30]}, which was not applied to its times."


def _to_mid_exposure(meta: dict[str, str], name: str, notes: list[str]) -> float:
    if (tagged := meta.get("INTEGRATION_REF", "").upper()) not in TO_THE_MIDDLE:
        return 0.0
    interval = _number(
        meta.get("INTEGRATION_INTERVAL", "").partition("[")[0].strip(), f"{name}, INTEGRATION_INTERVAL"
    )
    if not 0 < interval < DAY_S:
        notes.append(
            f"INTEGRATION_REF is {tagged}, but with no INTEGRATION_INTERVAL times were left as they are."
        )
        return 0.0
    notes.append(
        f"INTEGRATION_REF is {tagged}, so times were moved to the middle of each {interval:g} s exposure."
    )
    return TO_THE_MIDDLE[tagged] * interval


def _aberration_is_removed(segment: _Segment, preamble: _Segment) -> bool | None:
    """From the keywords, or else from a comment. None if neither says."""
    if "CORRECTION_ABERRATION_YEARLY" in segment.meta and "CORRECTIONS_APPLIED" in segment.meta:
        return segment.meta["CORRECTIONS_APPLIED"].upper() == "YES"
    for _, comment in (*segment.comments, *preamble.comments):
        words = set(re.findall(r"[a-z]+", comment[:300].lower()))
        if "aberration" in words and words & {"annual", "yearly"} and words & {"corrected", "uncorrected"}:
            return not words & {"not", "no", "uncorrected"}
    return None


def _kind_of_directions(segments: list[_Segment], preamble: _Segment, notes: list[str]) -> dict[str, str]:
    """As a header would state it. RA and Dec are read off the stars, which takes out the refraction."""
    removed = {_aberration_is_removed(segment, preamble) for segment in segments}
    if removed == {True}:
        notes.append(
            "The file says that aberration is corrected, so RA and Dec are apparent, with no refraction."
        )
        return {"directions": "apparent", "pressure_hpa": "0"}
    if removed == {False}:
        notes.append("The file says that aberration is not corrected, so RA and Dec are astrometric.")
        return {"directions": "astrometric"}
    return {}


def _segments(entries: Iterable[Entry]) -> list[_Segment]:
    """What comes before the first META_START, and then each segment."""
    segments = [_Segment()]
    for entry in entries:
        line, key, value = entry
        if key == "META_START":
            segments.append(_Segment())
        elif key in _READINGS:
            segments[-1].readings[key].append(entry)
        elif key == "" and value.upper().startswith("MAG"):
            segments[-1].readings["MAG"].append(Entry(line, "MAG", value[3:].strip()))
        elif key != "COMMENT":
            segments[-1].meta[key] = value
        elif not (sample := _SAMPLE_COMMENT.fullmatch(value)):
            segments[-1].comments.append((line, value))
        elif sample[1] == "MAG_ERR":
            segments[-1].readings["MAG_ERR"].append(Entry(line, "MAG_ERR", sample[2]))
        elif sample[1] == "NOT_DETECTED":
            segments[-1].readings["MAG"].append(Entry(line, "", sample[2]))
    return segments


def _chosen(segments: list[_Segment], track: str | int | None, name: str, notes: list[str]) -> list[_Segment]:
    """The segments with that TRACK_ID, or else those of one object."""
    if named := [each for each in segments if track is not None and each.meta.get("TRACK_ID") == str(track)]:
        return named
    targets = [target for each in segments for target in [each.parties()[1]] * len(each.readings["MAG"])]
    target = pick(targets, "track", track, name, notes, "object" if track is None else "track")
    return [each for each in segments if each.parties()[1] == target]


def _site_label(segment: _Segment, header: Header) -> str:
    """lcsim adds a comment for a name that a participant, being ASCII, cannot hold."""
    return unquote(header.values.get("site_label", "")) or segment.parties()[0]


def _number(text: str, where: str) -> float:
    try:
        return math.nan if is_blank(text) else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{where}: '{text[:40]}' is not a number. Mend or remove the line.") from None


def _series(
    readings: list[Entry], name: str, clock: dict[str, float], unit: str = ""
) -> list[tuple[float, float]]:
    """Epochs on the file's clock, with values in `unit`. `clock` remembers epochs, as each comes several times."""
    series = []
    for line, key, text in readings:
        where = f"{name}, line {line}"
        parts = _EPOCH_AND_VALUE.fullmatch(text.partition("[")[0].strip()[:200])
        if not parts:
            raise InputError(f"{where}: expected {key} = EPOCH VALUE. Mend or remove the line.")
        if parts[1] not in clock:
            clock[parts[1]] = checked_instant(parts[1], where)
        stated = text.partition("[")[2].strip("] ")
        if (scale := factor(stated, unit) if stated and unit else 1.0) is None:
            raise InputError(
                f"{where}: the unit '{stated[:40]}' cannot be turned into {unit}. Mend the line."
            )
        series.append((clock[parts[1]], scale * _number(parts[2], where)))
    return series


def _measured(segment: _Segment, notes: list[str]) -> Iterator[tuple[str, str, str, float]]:
    """For each kind of reading that can be used: its column, keyword and unit, and its factor to the column's unit."""
    meta = segment.meta
    yield "mag_err", "MAG_ERR", "", 1.0
    if roles := _ANGLES.get(kind := meta.get("ANGLE_TYPE", "").upper()):
        yield from (
            (role, key, "deg", np.pi / 180) for role, key in zip(roles, ("ANGLE_1", "ANGLE_2"), strict=True)
        )
    elif segment.readings["ANGLE_1"]:
        notes.append(
            f"Angles were ignored, as ANGLE_TYPE is {kind[:40] or 'missing'}, and not AZEL or RADEC."
        )
    unit = meta.get("RANGE_UNITS", "km")
    km = _LIGHT_KM_S if unit.lower() == "s" else factor(unit, "km")
    if km and meta.get("PATH", "").count(",") < 2:
        yield "range_m", "RANGE", unit, 1e3 * km
    elif segment.readings["RANGE"]:
        why = "they are of a round trip" if km else f"RANGE_UNITS is {unit[:40]}"
        notes.append(f"Ranges were ignored, as {why}.")


def _correction(meta: dict[str, str], key: str, name: str, notes: list[str]) -> float:
    if meta.get("CORRECTIONS_APPLIED", "").upper() != "NO" or f"CORRECTION_{key}" not in meta:
        return 0.0
    notes.append(f"Added CORRECTION_{key}, which the file says is not yet applied.")
    return _number(meta[f"CORRECTION_{key}"].partition("[")[0], f"{name}, CORRECTION_{key}")


def _joined(
    segments: list[_Segment], own: list[_Segment], name: str, options: CurveOptions, notes: list[str]
) -> list[dict[str, Floats]]:
    """The columns of each of `segments`. Its other readings may be in any of `own` that has the same parties."""
    clock: dict[str, float] = {}

    def timed(segment: _Segment, series: list[tuple[float, float]]) -> tuple[Floats, Floats]:
        """UTC to the microsecond, so that the epochs of different clocks can match."""
        if not (system := options.time_system or segment.meta.get("TIME_SYSTEM")):
            notes.append(
                f"The file names no time system, so UTC was taken; {option('time_system', 'TAI')} changes it."
            )
        epochs, values = np.array(series).T
        return np.round(to_utc(epochs, system or "UTC", name), 6), values

    others: dict[tuple[str, ...], dict[tuple[str, str], dict[float, float]]] = defaultdict(dict)
    for segment in own:
        for column, key, unit, scale in _measured(segment, notes):
            if segment.readings[key]:
                times, values = timed(segment, _series(segment.readings[key], name, clock, unit))
                values = scale * (values + _correction(segment.meta, key, name, notes))
                readings = others[segment.folded_parties()].setdefault((column, key), {})
                readings.update(zip(times.tolist(), values.tolist(), strict=True))
    parts, epochs = [], defaultdict(set)
    for segment in segments:
        mags = _series(segment.readings["MAG"], name, clock)
        if any(not entry.key for entry in segment.readings["MAG"]):
            mags.sort()  # non-detections are comments, which the standard puts first
        times, mag = timed(segment, mags)
        epochs[segment.folded_parties()].update(times.tolist())
        part = {
            "times": times + _to_mid_exposure(segment.meta, name, notes),
            "mag": mag + _correction(segment.meta, "MAG", name, notes),
        }
        for (column, _), readings in others[segment.folded_parties()].items():
            part[column] = np.array([readings.get(time, np.nan) for time in times.tolist()])
        parts.append(part)
    for parties, kinds in others.items():
        for (_, key), readings in kinds.items():
            if apart := sum(math.isfinite(readings[time]) for time in readings.keys() - epochs[parties]):
                notes.append(f"Ignored {plural(apart, key + ' reading')} at epochs without a magnitude.")
    return parts
