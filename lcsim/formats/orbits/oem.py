"""CCSDS Orbit Ephemeris Messages, as KVN or XML."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError, warn
from lcsim.formats.ccsds import Entry
from lcsim.formats.orbits.catalogue import Listing, norad_number
from lcsim.formats.orbits.frames import states_to_gcrs
from lcsim.formats.timestamps import checked_instant, to_utc
from lcsim.world.orbit.ephemeris import MAX_BRIDGE_RAD, EphemerisOrbit, Segment, bridged, swept_angles

_RADIUS_KM = (6000.0, 2e6)
_MAX_SPEED_KM_S = 200.0  # in an Earth-fixed frame, distant objects move fast
_WARNED_MISS_M, _REFUSED_MISS_M = 100.0, 50e3


@dataclass
class _Block:
    where: str
    ut1_minus_utc: float
    meta: dict[str, str] = field(default_factory=dict)
    rows: list[Entry] = field(default_factory=list)


def oem_listings(entries: Iterable[Entry], name: str, ut1_minus_utc: float) -> list[Listing]:
    """One listing for each object, holding all its segments."""
    blocks: list[_Block] = []
    in_covariance = False
    for entry in entries:
        if entry.key in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = entry.key == "COVARIANCE_START"
        elif entry.key == "META_START":
            blocks.append(_Block(f"{name}, segment at line {entry.line}", ut1_minus_utc))
        elif blocks and not in_covariance:
            if entry.key:
                blocks[-1].meta[entry.key] = entry.value
            else:
                blocks[-1].rows.append(entry)
    objects: dict[str, list[_Block]] = {}
    for block in blocks:
        if block.rows:
            objects.setdefault(block.meta.get("OBJECT_ID") or block.meta.get("OBJECT_NAME", ""), []).append(
                block
            )
    listings = []
    for identifier, own in objects.items():
        title = own[0].meta.get("OBJECT_NAME", "")
        listings.append(
            Listing(norad_number(identifier), identifier, title, 0.0, partial(_build, own, title, name))
        )
    return listings


def _build(blocks: list[_Block], title: str, name: str) -> EphemerisOrbit:
    segments = tuple(segment for block in blocks for segment in _segments(block, name))
    if not segments:
        raise InputError(
            f"{name} has no two states of one segment within an orbit of each other and inside its useable "
            "times, so it cannot be interpolated. Export it with a step of a few minutes."
        )
    return EphemerisOrbit(segments, title)


def _table(block: _Block, name: str) -> tuple[Floats, Floats]:
    """Times on the file's clock, and states in km and km/s."""
    times, states = np.empty(len(block.rows)), np.empty((len(block.rows), 6))
    for index, (line, _, text) in enumerate(block.rows):
        epoch, *numbers = text.split() or [""]
        try:
            states[index] = [float(number) for number in numbers[:6]] if len(numbers) in (6, 9) else []
        except ValueError:
            raise InputError(
                f"{name}, line {line}: a state is an epoch and six or nine numbers. Mend or remove the line."
            ) from None
        times[index] = checked_instant(epoch, f"{name}, line {line}")
    with np.errstate(over="ignore"):
        radius, speed = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
    sound = (radius > _RADIUS_KM[0]) & (radius < _RADIUS_KM[1]) & (speed < _MAX_SPEED_KM_S)
    if not sound.all():
        bad = int(np.argmin(sound))
        raise InputError(
            f"{name}, line {block.rows[bad].line}: {radius[bad]:.6g} km from Earth's centre at "
            f"{speed[bad]:.4g} km/s is not an Earth orbit. Give states in km and km/s."
        )
    return times, states


def _segments(block: _Block, name: str) -> Iterator[Segment]:
    """A block's states in GCRS, split wherever more than an orbit is missing."""
    meta, where = block.meta, block.where
    for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
        if not meta.get(key):
            raise InputError(f"{where} has no {key}. Add it to the segment's metadata.")
    if meta["CENTER_NAME"].upper() != "EARTH":
        raise InputError(
            f"{where}: CENTER_NAME is {meta['CENTER_NAME'][:40]}. Use an ephemeris centred on EARTH."
        )
    if meta.get("REF_FRAME_EPOCH") and meta["REF_FRAME"].upper() in ("TOD", "MOD", "TEME"):
        raise InputError(
            f"{where}: {meta['REF_FRAME']} frozen at REF_FRAME_EPOCH is not supported. Use GCRF."
        )

    def useable(key: str, default: float) -> float:
        if not meta.get(key):
            return default
        return float(to_utc(np.array([checked_instant(meta[key], where)]), meta["TIME_SYSTEM"], where)[0])

    start, stop = useable("USEABLE_START_TIME", -np.inf), useable("USEABLE_STOP_TIME", np.inf)
    clock, states_km = _table(block, name)
    times, first = np.unique(to_utc(clock, meta["TIME_SYSTEM"], where), return_index=True)
    states = states_to_gcrs(meta["REF_FRAME"], times, 1e3 * states_km[first], where, block.ut1_minus_utc)
    breaks = np.flatnonzero(swept_angles(times, states) > MAX_BRIDGE_RAD) + 1
    for part, part_states in zip(np.split(times, breaks), np.split(states, breaks), strict=True):
        begins, ends = max(start, float(part[0])), min(stop, float(part[-1]))
        if begins < ends:
            with np.errstate(all="ignore"):
                dense, dense_states, miss = bridged(part, part_states)
            _judge_bridges(miss, float(np.diff(part).max()), where)
            yield Segment(dense, dense_states, begins, ends)


def _judge_bridges(miss_m: float, step_s: float, where: str) -> None:
    message = (
        f"{where}: states are up to {step_s:,.0f} s apart, and the paths integrated between them differ by "
        f"{miss_m / 1e3:,.1f} km. Export the ephemeris with a step of a few minutes."
    )
    if not miss_m < _REFUSED_MISS_M:
        raise InputError(message)
    if miss_m > _WARNED_MISS_M:
        warn(message)
