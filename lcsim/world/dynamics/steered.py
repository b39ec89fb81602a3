"""Attitudes that follow a law or a record, and not from the torques."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Protocol

import erfa
import numpy as np

from lcsim._kernels.constants import AU_M, EARTH_GM_M3_S2
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world import rotation
from lcsim.world.dynamics.state import State
from lcsim.world.earth.frames import ECLIPTIC_TO_GCRS, sun_position
from lcsim.world.earth.time import iso
from lcsim.world.motion import Trajectory
from lcsim.world.sphere import unit

_NUDGE_S = 0.01
_SPARE_ROWS = 4
"""Of a record, on each side of the samples, so that the spline's free ends do not reach them."""
_END_WITHIN_S = 1e-3
LAWS = ("nadir", "sun", "yaw-steering")
STILL = "inertial"
"""In place of a law, for a body that holds still among the stars."""


class Steering(Protocol):
    def at(self, epoch: float, seconds: Floats, orbit: Floats) -> tuple[Floats, Floats]:
        """Quaternions and body rates, for (n, 6) positions and velocities at `seconds` from the POSIX `epoch`."""


def pointed(law: str, orbit: Floats, suns: Floats) -> Floats:
    """The quaternions of a law, for (n, 6) positions and velocities and the Sun's positions."""
    position, velocity = orbit[:, :3], orbit[:, 3:]
    to_sun, against_normal = unit(suns - position), unit(np.cross(velocity, position))
    z = to_sun if law == "sun" else -unit(position)
    if law == "sun":
        y = np.cross(z, np.cross(ECLIPTIC_TO_GCRS[:, 2], z))
    elif law == "yaw-steering":
        y = np.cross(z, to_sun) + 1e-12 * against_normal  # which decides if the Sun is straight up or down
    else:
        y = against_normal
    return rotation.quaternion_of(np.stack([np.cross(unit(y), z), unit(y), z], axis=2))


def in_frames_of_laws(directions: Floats, orbit: Floats | None) -> dict[str, Floats]:
    """Rows of the directions to the Sun and the observer, as each law turns them. Only `STILL` needs no orbit."""
    found = {STILL: directions}
    if orbit is not None:
        suns, pairs = orbit[:, :3] + AU_M * directions[:, :3], directions.reshape(-1, 2, 3)
        for law in LAWS:
            found[law] = rotation.in_body(pointed(law, orbit, suns)[:, None], pairs).reshape(-1, 6)
    return found


@dataclass(frozen=True)
class Pointing:
    """The `law` "nadir", "sun" or "yaw-steering", then a turn by the body-frame rotation vector `offset`."""

    law: str
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)

    def at(self, epoch: float, seconds: Floats, orbit: Floats) -> tuple[Floats, Floats]:
        pull = -EARTH_GM_M3_S2 * orbit[:, :3] / erfa.pm(orbit[:, :3])[:, None] ** 3
        suns, change = sun_position(epoch + seconds), np.hstack([orbit[:, 3:], pull])
        sun_change = sun_position(epoch + seconds + 1) - suns
        before, now, after = (
            rotation.turned(
                pointed(self.law, orbit + step * change, suns + step * sun_change), np.array(self.offset)
            )
            for step in (-_NUDGE_S, 0, _NUDGE_S)
        )
        return now, rotation.rotvec_between(before, after) / (2 * _NUDGE_S)


class Stretch(NamedTuple):
    """Rising times and their quaternions."""

    times: Floats
    quaternions: Floats
    useable: tuple[float, float]
    """The first and last times at which it holds. Rows beyond them serve only for interpolation."""
    is_linear: bool = False
    """Whether the body turns steadily from each row to the next. Otherwise a spline joins them."""

    def at(self, seconds: Floats, epoch: float) -> tuple[Floats, Floats]:
        """Quaternions and body rates at rising `seconds` from `epoch`."""
        from scipy.spatial.transform import Rotation, RotationSpline  # slow to import

        known = self.times - epoch
        if self.is_linear:
            row = np.clip(np.searchsorted(known, seconds, "right") - 1, 0, len(known) - 2)
            turns = rotation.rotvec_between(self.quaternions[row], self.quaternions[row + 1])
            rates = turns / (known[row + 1] - known[row])[:, None]
            return rotation.turned(self.quaternions[row], rates * (seconds - known[row])[:, None]), rates
        first, last = np.searchsorted(known, seconds[[0, -1]])
        rows = slice(max(first - _SPARE_ROWS, 0), last + _SPARE_ROWS)
        spline = RotationSpline(known[rows], Rotation.from_quat(self.quaternions[rows]))
        return spline(seconds).as_quat(), spline(seconds, 1)


def _beyond(stretch: Stretch, epoch: float, first: Floats, last: Floats) -> Floats:
    """How far the seconds from `first` to `last` lie outside it. Negative if they reach into it."""
    return np.maximum(stretch.useable[0] - epoch - last, first - (stretch.useable[1] - epoch))


@dataclass(frozen=True, eq=False)
class AttitudeRecord:
    """Stretches of attitude. Where two overlap, the later in the list holds."""

    name: str
    stretches: tuple[Stretch, ...]
    dated: bool = True
    """Whether the times are POSIX ones. Otherwise they count from the first sample."""
    reach: float = 0.0
    """For so many seconds past its ends, a stretch is carried on, so that it covers the whole of an exposure."""

    def at(self, epoch: float, seconds: Floats, orbit: Floats) -> tuple[Floats, Floats]:
        quaternions, rates = np.full((len(seconds), 4), np.nan), np.zeros((len(seconds), 3))
        zero, span = epoch * self.dated, (seconds.min(initial=np.inf), seconds.max(initial=-np.inf))
        near = [each for each in self.stretches if _beyond(each, zero, *span) <= self.reach + 1]
        for reach, stretch in product(dict.fromkeys([0.0, self.reach]), reversed(near)):
            inside = (_beyond(stretch, zero, seconds, seconds) <= reach + _END_WITHIN_S) & np.isnan(
                quaternions[:, 0]
            )
            if inside.any():
                quaternions[inside], rates[inside] = stretch.at(seconds[inside], zero)
        if (missing := np.isnan(quaternions[:, 0])).any():
            raise InputError(self._lacks(epoch * self.dated + seconds[missing][0]))
        return quaternions, rates

    def _lacks(self, time: float) -> str:
        def spelt(each: float) -> str:
            return iso(each)[:19] + "Z" if self.dated else f"{each:g} s"

        covered: list[list[float]] = []
        for first, last in (each.useable for each in self.stretches):
            if covered and first == covered[-1][1]:
                covered[-1][1] = last
            else:
                covered.append([first, last])
        spans = ", ".join(f"{spelt(first)} to {spelt(last)}" for first, last in covered[:3])
        mend = "Set observation.start and duration_s within that" if self.dated else "Shorten the observation"
        return f"{self.name} has no attitude at {spelt(time)}. It covers {spans}. {mend}."


@dataclass(frozen=True, eq=False, kw_only=True)
class SteeredState(State):
    """Its own quaternion and rate are only those at `seconds`. Second 0 is the POSIX `epoch`."""

    epoch: float
    steering: Steering
    orbit_at: Callable[[Floats], Floats]
    """(n, 6) positions and velocities at those seconds."""

    def at(self, seconds: Floats) -> Trajectory:
        orbit = self.orbit_at(seconds)
        return replace(Trajectory.of(*self.steering.at(self.epoch, seconds, orbit)), orbit=orbit)
