"""CCSDS Attitude Ephemeris Messages, versions 1 and 2, as KVN or XML."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.attitudes.stretches import stretches_of
from lcsim.formats.ccsds import Entry
from lcsim.formats.orbits.frames import to_gcrs
from lcsim.formats.timestamps import checked_instant, to_utc
from lcsim.world import rotation

_PARTS = ("Q1", "Q2", "Q3", "QC")


@dataclass
class _Segment:
    where: str
    meta: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    """Each with its line: the epoch and the quaternion's parts, by their names in XML."""


def _segments(entries: Iterable[Entry], name: str) -> list[_Segment]:
    segments = [_Segment(name)]
    for line, key, value in entries:
        last = segments[-1]
        if key == "META_START":
            segments.append(_Segment(f"{name}, segment at line {line}"))
        elif key == "EPOCH":
            last.rows.append((line, {key: value}))
        elif key in _PARTS and last.rows:
            last.rows[-1][1][key] = value
        elif key:
            last.meta[key] = value.upper()
        elif last.meta.get("REF_FRAME_A"):
            order = np.roll(_PARTS, last.meta.get("QUATERNION_TYPE") == "FIRST").tolist()
            last.rows.append((line, dict(zip(["EPOCH", *order], value.split(), strict=False))))
    return [segment for segment in segments if segment.rows]


def _quaternions(segment: _Segment, name: str) -> Floats:
    found = np.empty((len(segment.rows), 4))
    for index, (line, row) in enumerate(segment.rows):
        try:
            found[index] = [float(row[part]) for part in _PARTS]
        except (KeyError, ValueError):
            raise InputError(
                f"{name}, line {line}: an attitude is an epoch and four numbers. Mend or remove it."
            ) from None
    return found


def _outer_frame(segment: _Segment) -> tuple[str, bool]:
    """The frame that is not the body's, and whether the quaternions lead from it."""
    meta, where = segment.meta, segment.where
    for key in ("REF_FRAME_A", "REF_FRAME_B", "TIME_SYSTEM", "ATTITUDE_TYPE"):
        if not meta.get(key):
            raise InputError(f"{where} has no {key}. Add it to the segment's metadata.")
    if not meta["ATTITUDE_TYPE"].startswith("QUATERNION"):
        raise InputError(f"{where}: ATTITUDE_TYPE is {meta['ATTITUDE_TYPE'][:40]}. Export it as QUATERNION.")
    first, second = meta["REF_FRAME_A"], meta["REF_FRAME_B"]
    if ("BODY" in first) == ("BODY" in second):
        raise InputError(
            f"{where}: one of REF_FRAME_A and REF_FRAME_B must be the body's, such as SC_BODY_1."
        )
    return second if "BODY" in first else first, ("BODY" in second) == (meta.get("ATTITUDE_DIR") != "B2A")


def aem_stretches(entries: Iterable[Entry], name: str) -> Iterator[tuple[Floats, Floats]]:
    """UTC times, and quaternions that take the body to GCRS."""
    segments = _segments(entries, name)
    if len(objects := {each.meta.get("OBJECT_ID") for each in segments}) > 1:
        raise InputError(f"{name} holds {len(objects)} objects. Give a file with the segments of one.")
    for segment in segments:
        (frame, leads_to_body), lines = _outer_frame(segment), [line for line, _ in segment.rows]
        clock = np.array(
            [checked_instant(row["EPOCH"], f"{name}, line {line}") for line, row in segment.rows]
        )
        stated = _quaternions(segment, name) * ([1, 1, 1, 1] if leads_to_body else [-1, -1, -1, 1])
        for times, quaternions in stretches_of(
            to_utc(clock, segment.meta["TIME_SYSTEM"], segment.where), stated, lines, name
        ):
            axes = [
                to_gcrs(frame, times, axis, segment.where)
                for axis in rotation.matrix_of(quaternions).transpose(2, 0, 1)
            ]
            yield times, rotation.quaternion_of(np.stack(axes, axis=2))
