"""CCSDS Attitude Ephemeris Messages, versions 1 and 2, as KVN or XML."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.attitudes.stretches import in_gcrs, stretches_of
from lcsim.formats.ccsds import Entry
from lcsim.formats.timestamps import checked_instant, to_utc
from lcsim.world import rotation
from lcsim.world.dynamics.steered import Stretch

_PARTS = ("Q1", "Q2", "Q3", "QC")
_DERIVATIVES = tuple(f"{part}_DOT" for part in _PARTS)
_RATES = ("ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z")
_OLD_NAMES = dict(zip(("X_RATE", "Y_RATE", "Z_RATE"), _RATES, strict=True))
_INVERSE = np.array([-1.0, -1, -1, 1])
_METHODS = ("LINEAR", "LAGRANGE", "HERMITE")


@dataclass
class _Segment:
    where: str
    meta: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    """Each with its line: the epoch, the quaternion's parts and any rates, by their names in XML."""


def _segments(entries: Iterable[Entry], name: str) -> list[_Segment]:
    segments = [_Segment(name)]
    for line, key, value in entries:
        last = segments[-1]
        if key == "META_START":
            segments.append(_Segment(f"{name}, segment at line {line}"))
        elif key == "EPOCH":
            last.rows.append((line, {key: value}))
        elif key in (*_PARTS, *_DERIVATIVES, *_RATES, *_OLD_NAMES) and last.rows:
            last.rows[-1][1][_OLD_NAMES.get(key, key)] = value
        elif key:
            last.meta[key] = value.upper()
        elif last.meta.get("REF_FRAME_A"):
            order = np.roll(_PARTS, last.meta.get("QUATERNION_TYPE") == "FIRST").tolist()
            more = (
                [f"{part}_DOT" for part in order] if "DERIV" in last.meta.get("ATTITUDE_TYPE", "") else _RATES
            )
            last.rows.append((line, dict(zip(["EPOCH", *order, *more], value.split(), strict=False))))
    return [segment for segment in segments if segment.rows]


def _numbers(segment: _Segment, name: str, parts: tuple[str, ...]) -> Floats:
    found = np.empty((len(segment.rows), len(parts)))
    for index, (line, row) in enumerate(segment.rows):
        try:
            found[index] = [float(row[part]) for part in parts]
        except (KeyError, ValueError):
            kind = "" if parts == _PARTS else f", and the rates of {segment.meta['ATTITUDE_TYPE'][:40]}"
            raise InputError(
                f"{name}, line {line}: an attitude is an epoch and four numbers{kind}. Mend or remove it."
            ) from None
    return found


def _body_rates(segment: _Segment, name: str, quaternions: Floats, signs: Floats) -> Floats | None:
    """In rad/s, if the rows give them. `signs` turned the stated quaternions into these, which are the body's."""
    meta, kind = segment.meta, segment.meta["ATTITUDE_TYPE"].partition("/")[2].strip()
    if not kind:
        return None
    if kind == "DERIVATIVE":
        return (
            2 * rotation.product(quaternions * _INVERSE, _numbers(segment, name, _DERIVATIVES) * signs)[:, :3]
        )
    if kind not in ("ANGVEL", "RATE"):
        raise InputError(
            f"{segment.where}: ATTITUDE_TYPE is {meta['ATTITUDE_TYPE'][:40]}. Export it as QUATERNION."
        )
    named = meta.get("ANGVEL_FRAME") or meta.get("RATE_FRAME", "")
    if (frame := meta.get(named, named)) not in (meta["REF_FRAME_A"], meta["REF_FRAME_B"]):
        raise InputError(
            f"{segment.where}: the rates' frame is {frame[:40] or 'not stated'}. Set ANGVEL_FRAME (RATE_FRAME in "
            "version 1) to REF_FRAME_A or REF_FRAME_B."
        )
    rates = np.radians(_numbers(segment, name, _RATES)) * signs[0]
    return rates if "BODY" in frame else rotation.in_body(quaternions, rates)


def _is_linear(segment: _Segment) -> bool:
    method = segment.meta.get("INTERPOLATION_METHOD", "")
    if method and method not in _METHODS:
        raise InputError(
            f"{segment.where}: INTERPOLATION_METHOD is {method[:40]}. Use {', '.join(_METHODS)}."
        )
    return method == "LINEAR" or (method == "LAGRANGE" and segment.meta.get("INTERPOLATION_DEGREE") == "1")


def _useable(segment: _Segment) -> tuple[float, float]:
    """In UTC. Rows beyond these times serve only for interpolation."""
    limits = []
    for key, default in (("START", -np.inf), ("STOP", np.inf)):
        text = segment.meta.get(f"USEABLE_{key}_TIME") or segment.meta.get(f"USABLE_{key}_TIME")
        clock = np.array([checked_instant(text, segment.where)]) if text else None
        limits.append(
            default if clock is None else to_utc(clock, segment.meta["TIME_SYSTEM"], segment.where)[0]
        )
    return limits[0], limits[1]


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


def aem_stretches(entries: Iterable[Entry], name: str) -> Iterator[Stretch]:
    """With UTC times, and quaternions that take the body to GCRS."""
    segments = _segments(entries, name)
    if len(objects := {each.meta.get("OBJECT_ID") for each in segments}) > 1:
        raise InputError(f"{name} holds {len(objects)} objects. Give a file with the segments of one.")
    for segment in segments:
        (frame, leads_to_body), lines = _outer_frame(segment), [line for line, _ in segment.rows]
        clock = np.array(
            [checked_instant(row["EPOCH"], f"{name}, line {line}") for line, row in segment.rows]
        )
        signs, is_linear = np.ones(4) if leads_to_body else _INVERSE, _is_linear(segment)
        stated, utc = (
            _numbers(segment, name, _PARTS) * signs,
            to_utc(clock, segment.meta["TIME_SYSTEM"], segment.where),
        )
        rates, (first, last) = _body_rates(segment, name, stated, signs), _useable(segment)
        for times, quaternions in stretches_of(utc, stated, lines, name, rates, is_linear=is_linear):
            if (span := (max(first, times[0]), min(last, times[-1])))[0] < span[1]:
                yield Stretch(times, in_gcrs(frame, times, quaternions, segment.where), span, is_linear)
