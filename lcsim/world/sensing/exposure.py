"""The mean brightness over an exposure, through which the body turns and the lines of sight move."""

from collections.abc import Iterator

import numpy as np

from lcsim._kernels.optics.brightness import COARSEST_STEP_SHARE, USUAL_MOST_STEPS
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.motion import Motion, Trajectory
from lcsim.world.sensing.geometry import Geometry

MAX_INSTANTS = 200_000_000
"""In all the exposures of one curve."""
_INSTANTS_AT_ONCE = 1_000_000
_PARTS_PER_STEP = 4
"""A view that is held still misplaces a brief glint to first order, so it needs finer steps than the midpoint rule."""
_MOST_FINE_VIEWS = 2_000_000
"""Views are kept in memory, so past this many in a curve the midpoint rule's own steps must do."""


def _step_count(body: Body, turn: float) -> int:
    """The kernel's rule, for directions that move by `turn` radians in the body's frame."""
    wanted = np.nan_to_num(turn * body.steps_per_radian)
    return int(max(min(wanted + 1, USUAL_MOST_STEPS), wanted * COARSEST_STEP_SHARE))


def _midpoints(exposure: float, steps: int) -> Floats:
    return exposure * ((np.arange(steps) + 0.5) / steps - 0.5)


def _dimming(later: Geometry, at_middle: Floats) -> Floats:
    """What the changing range and the Earth's shadow do to the light, as a factor on that at the middle."""
    return np.divide(later.flux_factor, at_middle, out=np.ones(len(at_middle)), where=at_middle > 0)


def views_during(body: Body, geometry: Geometry, exposure: float) -> Iterator[tuple[float, Floats, Floats]]:
    """For each equal part of the exposure: its seconds from the middle, its directions, and a factor on its light.

    The parts are so short that the lines of sight may be held still in each.
    """
    rows, parts = np.arange(len(geometry.range)), 1
    if exposure:
        turn = np.nan_to_num(exposure * geometry.fastest_sweep)
        fine = min(_PARTS_PER_STEP * turn * body.steps_per_radian + 1, _MOST_FINE_VIEWS / len(rows))
        parts = max(int(fine), _step_count(body, turn))
    for offset in _midpoints(exposure, parts).tolist():
        later = geometry.after(rows, offset) if offset else geometry
        yield offset, later.directions, _dimming(later, geometry.flux_factor)


def exposed_brightness(
    body: Body, motion: Motion, seconds: Floats, trajectory: Trajectory, geometry: Geometry, exposure: float
) -> Floats:
    """B in m²/sr which, times the geometry's `flux_factor`, is the mean flux of each exposure.

    `trajectory` is the `motion` at `seconds`, the middles of the exposures. The midpoint rule follows the motion
    itself, so it holds for a tumble and for a steered body too.
    """
    count, steps = len(seconds), 1
    if exposure:
        speed = np.sqrt(np.einsum("ni,ni->n", trajectory.rates, trajectory.rates).max())
        steps = _step_count(body, exposure * (speed + geometry.fastest_sweep))
    if steps == 1:
        return body.brightness(trajectory, geometry.directions)
    if steps * count > MAX_INSTANTS:
        raise InputError(
            f"The object's glints are so brief that its exposures need {steps * count:,} steps in all, and the limit "
            f"is {MAX_INSTANTS:,}. Shorten exposure_s or duration_s, or give it a rougher finish."
        )
    total, offsets = np.zeros(count), _midpoints(exposure, steps)
    for first in range(0, steps * count, _INSTANTS_AT_ONCE):
        rows, step = np.divmod(np.arange(first, min(first + _INSTANTS_AT_ONCE, steps * count)), steps)
        order = np.argsort(seconds[rows] + offsets[step], kind="stable")
        rows, delays = rows[order], offsets[step[order]]
        moved, later = motion.at(seconds[rows] + delays), geometry.after(rows, delays)
        if (unknown := np.isnan(moved.quaternions[:, 0])).any():  # just past the end of an ephemeris
            turns = trajectory.rates[rows[unknown]] * delays[unknown, None]
            moved.quaternions[unknown] = rotation.turned(trajectory.quaternions[rows[unknown]], turns)
        light = body.brightness(moved, later.directions) * _dimming(later, geometry.flux_factor[rows])
        total += np.bincount(rows, light, count)
    return total / steps
