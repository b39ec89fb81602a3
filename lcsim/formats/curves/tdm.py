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
from lcsim.formats.curves.curve import MAX_ROWS, CurveOptions, option
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.rows import Rows, pick
from lcsim.formats.curves.tables.cells import is_blank
from lcsim.formats.orbits.catalogue import norad_number
from lcsim.formats.orbits.frames import is_known
from lcsim.formats.timestamps import checked_instant, to_utc
from lcsim.words import plural
from lcsim.world.earth.time import DAY_S

_READINGS = ("MAG", "ANGLE_1", "ANGLE_2", "RANGE")
_SAMPLE_COMMENT = re.compile(r"(\w+)\s*=\s*(\d{4}-\d.*)")
_EPOCH_AND_VALUE = re.compile(r"(\S+(?: \d\d:\S+)?)\s*(\S*)")
_STATED_NUMBER = re.compile(r"NORAD\w*\s*[=:]\s*(\d+)", re.IGNORECASE)
_TO_THE_MIDDLE = {"START": 0.5, "END": -0.5}
_ANGLES = {"AZEL": ("azimuth", "elevation"), "RADEC": ("right_ascension", "declination")}


@dataclass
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


def read_tdm(entries: Iterable[Entry], name: str, form: str, options: CurveOptions) -> Rows:
    """Every segment of one object. Angles, ranges and errors are joined to magnitudes of the same epoch."""
    preamble, *rest = _segments(entries)
    segments = [segment for segment in (preamble, *rest) if segment.readings["MAG"]]
    if not segments:
        raise InputError(f"{name} is a TDM with no MAG readings. Ask for one that includes photometry.")
    if sum(len(segment.readings["MAG"]) for segment in segments) > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} magnitudes. Split or thin the file.")
    notes: list[str] = []
    segments = _chosen(segments, options.track, name, notes)
    notes += _about_the_clock(preamble, rest, segments)
    shared = Header.parse(preamble.comments, name)
    headers = [Header.parse(segment.comments, name) for segment in segments]
    for header in headers:
        header.values = shared.values | header.values
        header.tle_lines = header.tle_lines or shared.tle_lines
    parts = [_columns(segment, name, options, notes) for segment in segments]
    columns = {
        key: np.concatenate([part.get(key, np.full(len(part["mag"]), np.nan)) for part in parts])
        for key in dict.fromkeys(key for part in parts for key in part)
    }
    labels = [_site_label(segment, header) for segment, header in zip(segments, headers, strict=True)]
    sites = {label: header.site(notes) for label, header in zip(labels, headers, strict=True)}
    frames = {segment.meta.get("REFERENCE_FRAME") for segment in segments}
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
        header.values |= _kind_of_directions(segments, preamble, notes)
    uncalibrated = header.values.get("photometric_rms", "").lower() == "nan"
    if uncalibrated:
        notes.append("The file has no photometric solution, so its magnitudes are taken as uncalibrated.")
    return Rows(
        form,
        header,
        columns.pop("times"),
        columns.pop("mag"),
        extras=columns,
        site_labels=np.repeat(labels, [len(part["mag"]) for part in parts]) if len(sites) > 1 else None,
        sites={label: site for label, site in sites.items() if site},
        calibrated=not uncalibrated,
        radec_frame=frame,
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
    if (tagged := meta.get("INTEGRATION_REF", "").upper()) not in _TO_THE_MIDDLE:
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
    return _TO_THE_MIDDLE[tagged] * interval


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


def _series(readings: list[Entry], name: str, clock: dict[str, float]) -> list[tuple[float, float]]:
    """Epochs on the file's clock, with values. `clock` remembers epochs, as each comes several times."""
    series = []
    for line, key, text in readings:
        where = f"{name}, line {line}"
        parts = _EPOCH_AND_VALUE.fullmatch(text.partition("[")[0].strip()[:200])
        if not parts:
            raise InputError(f"{where}: expected {key} = EPOCH VALUE. Mend or remove the line.")
        if parts[1] not in clock:
            clock[parts[1]] = checked_instant(parts[1], where)
        series.append((clock[parts[1]], _number(parts[2], where)))
    return series


def _columns(segment: _Segment, name: str, options: CurveOptions, notes: list[str]) -> dict[str, Floats]:
    meta, clock = segment.meta, dict[str, float]()
    mags = _series(segment.readings["MAG"], name, clock)
    if any(not entry.key for entry in segment.readings["MAG"]):
        mags.sort()  # non-detections are comments, which the standard puts first
    epochs, mag = np.array(mags).T

    def correction(key: str) -> float:
        pending = meta.get("CORRECTIONS_APPLIED", "").upper() == "NO" and f"CORRECTION_{key}" in meta
        if not pending:
            return 0.0
        notes.append(f"Added CORRECTION_{key}, which the file says is not yet applied.")
        return _number(meta[f"CORRECTION_{key}"].partition("[")[0], f"{name}, CORRECTION_{key}")

    def joined(key: str) -> Floats:
        values = dict(_series(segment.readings[key], name, clock))
        if apart := sum(math.isfinite(values[epoch]) for epoch in values.keys() - set(epochs)):
            notes.append(f"Ignored {plural(apart, key + ' reading')} at epochs without a magnitude.")
        return np.array([values.get(epoch, np.nan) for epoch in epochs]) + correction(key)

    system = options.time_system or meta.get("TIME_SYSTEM")
    if not system:
        notes.append(
            f"The file names no time system, so UTC was taken; {option('time_system', 'TAI')} changes it."
        )
    times = to_utc(epochs, system or "UTC", name) + _to_mid_exposure(meta, name, notes)
    columns = {"times": times, "mag": mag + correction("MAG"), "mag_err": joined("MAG_ERR")}
    for role, key in zip(
        _ANGLES.get(meta.get("ANGLE_TYPE", "").upper(), ()), ("ANGLE_1", "ANGLE_2"), strict=False
    ):
        columns[role] = np.radians(joined(key))
    if meta.get("RANGE_UNITS", "km").lower() == "km" and meta.get("PATH", "").count(",") < 2:
        columns["range_m"] = 1e3 * joined("RANGE")
    return columns
