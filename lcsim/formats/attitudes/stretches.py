"""Rows of quaternions from any file, checked and cut into stretches that can be interpolated."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lcsim.arrays import Bools, Floats, Ints
from lcsim.errors import InputError, warn
from lcsim.formats.orbits.frames import to_gcrs
from lcsim.world.rotation import matrix_of, quaternion_of, rotvec_between, turned

_LENGTH_WITHIN = 0.02
_LEAST_GAP_S, _GAP_STEPS = 600.0, 20
_LARGEST_TURN = np.radians(90)
"""Rows farther apart than this draw a warning, unless the file's rates give the way between them."""
_UNEVEN = 2.5
"""A step that is so many times its neighbour is a dropout or a hold."""
_FILLED_STEP = np.radians(30)
"""Rows that the rates put farther apart than this get others between them."""
_MOST_FILLED = 2_000_000
_MOST_MISS, _MISS_SHARE = np.radians(45), 0.3
"""Rates lead to the next row if they miss it by less than this angle, and this share of their turn."""


def _carried(start: Floats, end: Floats, rates: Floats, seconds: float) -> tuple[Floats, bool]:
    """Quaternions at even steps from `start` to just before `end`, and whether the rates lead there.

    The body rate changes evenly between the two `rates`. What that misses of `end` is spread along the way.
    """
    turn = float(np.linalg.norm(rates, axis=1).max()) * seconds
    count = max(int(np.ceil(turn / _FILLED_STEP)), 2)
    path = [start]
    for share in (np.arange(count) + 0.5) / count:
        path.append(turned(path[-1], (rates[0] + share * (rates[1] - rates[0])) * seconds / count))
    miss, shares = rotvec_between(path[-1], end), np.arange(count) / count
    leads_there = np.linalg.norm(miss) < min(_MOST_MISS, _MISS_SHARE * turn)
    return turned(np.array(path[:-1]), np.outer(shares**2 * (3 - 2 * shares), miss)), bool(leads_there)


def _long_steps(steps: Floats) -> Bools:
    return steps > _UNEVEN * np.minimum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])


def _bridges(
    times: Floats, quaternions: Floats, stated: Floats | None, lines: Ints, name: str
) -> dict[int, Floats]:
    """For each step that needs them, the rows that take its first row's place.

    With `stated` rates these are the steps of a large turn. Otherwise they are dropouts, which the rates on either
    side may carry the body across.
    """
    steps, turns = np.diff(times), rotvec_between(quaternions[:-1], quaternions[1:])
    if stated is None:
        rates = np.pad(turns / steps[:, None], ((1, 1), (0, 0)), mode="reflect" if len(steps) > 1 else "edge")
        ends = np.stack([rates[:-2], rates[2:]], axis=1)
    else:
        ends = np.stack([stated[:-1], stated[1:]], axis=1)
    expected = np.linalg.norm(ends, axis=2).mean(axis=1) * steps
    rows = np.flatnonzero(_long_steps(steps) if stated is None else expected > 2 * _FILLED_STEP)
    if not expected[rows].sum() < _MOST_FILLED * _FILLED_STEP:
        raise InputError(
            f"{name}: the body turns too many times between its rows. Export it with a shorter step."
        )
    found, said = {}, []
    for row in rows.tolist():
        path, leads_there = _carried(quaternions[row], quaternions[row + 1], ends[row], steps[row])
        if leads_there:
            found[row] = path
        gap = f"{name}, line {lines[row + 1]}: in the gap of {steps[row]:g} s before it"
        if stated is not None and not leads_there:
            raise InputError(
                f"{gap}, the stated rates do not lead to this attitude. Check their unit and frame, or leave them out."
            )
        is_moving = np.linalg.norm(ends[row], axis=1).min() * steps[row] > _LARGEST_TURN
        if stated is None and is_moving:
            outcome = (
                "and were taken to hold" if leads_there else "but do not fit, so the shortest way was taken"
            )
            said.append(
                f"{gap}, the rates on either side give a turn of {np.degrees(expected[row]):.0f}°, {outcome}."
            )
    if said:
        warn(said[0] + f" There are {len(said):,} such gaps." * (len(said) > 1))
    return found


def _filled(times: Floats, quaternions: Floats, bridges: dict[int, Floats]) -> tuple[Floats, Floats]:
    places = np.repeat(list(bridges), [len(path) - 1 for path in bridges.values()]).astype(int) + 1
    between = [np.linspace(times[row], times[row + 1], len(path) + 1)[1:-1] for row, path in bridges.items()]
    rows = np.vstack([np.empty((0, 4)), *(path[1:] for path in bridges.values())])
    return np.insert(times, places, np.concatenate([[], *between])), np.insert(
        quaternions, places, rows, axis=0
    )


def _pieces(
    times: Floats, quaternions: Floats, rates: Floats | None, lines: Ints, name: str, is_linear: bool
) -> Iterator[tuple[Floats, Floats]]:
    """They share their end rows. A long step that no rates bridge stands alone, or a spline would swing in it."""
    bridges = {} if is_linear and rates is None else _bridges(times, quaternions, rates, lines, name)
    is_open = ~np.isin(np.arange(len(times) - 1), list(bridges))
    turns = np.linalg.norm(rotvec_between(quaternions[:-1], quaternions[1:]), axis=1) * is_open
    if turns.max() > _LARGEST_TURN:
        warn(
            f"{name}, line {lines[turns.argmax() + 1]}: the attitude turns by {np.degrees(turns.max()):.0f}° "
            "from the row before, so what lies between is a guess. Export it with a shorter step."
        )
    alone = np.flatnonzero(_long_steps(np.diff(times)) & is_open)
    edges = times[np.unique(np.r_[0, alone, alone + 1, len(times) - 1])]
    times, quaternions = _filled(times, quaternions, bridges)
    for first, last in pairwise(np.searchsorted(times, edges).tolist()):
        yield times[first : last + 1], quaternions[first : last + 1]


def in_gcrs(frame: str, times: Floats, quaternions: Floats, where: str) -> Floats:
    """Quaternions that take the body to a named frame, as ones that take it to GCRS."""
    axes = [to_gcrs(frame, times, axis, where) for axis in matrix_of(quaternions).transpose(2, 0, 1)]
    return quaternion_of(np.stack(axes, axis=2))


def stretches_of(
    times: Floats,
    quaternions: Floats,
    lines: Sequence[int],
    name: str,
    rates: Floats | None = None,
    *,
    is_linear: bool = False,
) -> Iterator[tuple[Floats, Floats]]:
    """In order of time, split at long gaps. Of rows that share a time, the first is kept. `rates` are the body's."""
    lengths = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(~(np.abs(lengths - 1) < _LENGTH_WITHIN)).tolist():
        problem = (
            f"has a length of {lengths[row]:.3g}, not 1" if np.isfinite(lengths[row]) else "lacks a number"
        )
        raise InputError(f"{name}, line {lines[row]}: the quaternion {problem}. Mend or remove the line.")
    times, rows = np.unique(times, return_index=True)
    if len(times) < 2:
        return
    steps, numbers = np.diff(times), np.asarray(lines)
    is_gap = steps > max(_LEAST_GAP_S, _GAP_STEPS * np.median(steps))
    for part in np.split(np.arange(len(times)), np.flatnonzero(is_gap) + 1):
        if len(own := rows[part]) > 1:
            unit, own_rates = quaternions[own] / lengths[own, None], None if rates is None else rates[own]
            yield from _pieces(times[part], unit, own_rates, numbers[own], name, is_linear)
