"""Rows of quaternions from any file, checked and cut into stretches that can be interpolated."""

from collections.abc import Iterator, Sequence

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError, warn
from lcsim.world.rotation import rotvec_between

_LENGTH_WITHIN = 0.02
_LEAST_GAP_S, _GAP_STEPS = 600.0, 20
_LARGEST_TURN = np.radians(90)
"""Rows farther apart than this draw a warning, since the way between them is a guess."""


def stretches_of(
    times: Floats, quaternions: Floats, lines: Sequence[int], name: str
) -> Iterator[tuple[Floats, Floats]]:
    """In order of time, split at long gaps. Of rows that share a time, the first is kept."""
    lengths = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(~(np.abs(lengths - 1) < _LENGTH_WITHIN)).tolist():
        problem = (
            f"has a length of {lengths[row]:.3g}, not 1" if np.isfinite(lengths[row]) else "lacks a number"
        )
        raise InputError(f"{name}, line {lines[row]}: the quaternion {problem}. Mend or remove the line.")
    times, rows = np.unique(times, return_index=True)
    if len(times) < 2:
        return
    quaternions, steps = quaternions[rows] / lengths[rows, None], np.diff(times)
    is_gap = steps > max(_LEAST_GAP_S, _GAP_STEPS * np.median(steps))
    turns = np.linalg.norm(rotvec_between(quaternions[:-1], quaternions[1:]), axis=1) * ~is_gap
    if turns.max() > _LARGEST_TURN:
        warn(
            f"{name}, line {lines[rows[turns.argmax() + 1]]}: the attitude turns by {np.degrees(turns.max()):.0f}° "
            "from the row before, so what lies between is a guess. Export it with a shorter step."
        )
    for part in np.split(np.arange(len(times)), np.flatnonzero(is_gap) + 1):
        if len(part) > 1:
            yield times[part], quaternions[part]
