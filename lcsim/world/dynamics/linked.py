"""A body that turns freely within each arc of a curve, and whose momentum precesses and fades between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from lcsim.arrays import Floats
from lcsim.world import rotation
from lcsim.world.dynamics.closed_form import ClosedForm
from lcsim.world.dynamics.precession import Surroundings
from lcsim.world.dynamics.state import AttitudeState, State
from lcsim.world.motion import Trajectory
from lcsim.world.sphere import unit

TURN, DELAY, SLIP = range(3)
"""The columns of `LinkedState.phases`."""


def least_turn(start: Floats, ends: Floats) -> Floats:
    """The quaternions that take a unit vector to each of `ends` by the shortest way."""
    half_way = unit(start + ends + 1e-12)
    return np.concatenate([np.cross(start, half_way), (half_way @ start)[..., None]], axis=-1)


def mean_spin(state: AttitudeState) -> Floats:
    """The inertial angular velocity's part along the momentum, which a free tumble keeps."""
    along = unit(state.rate if state.inertia is None else state.inertia @ state.rate)
    return rotation.matrix_of(state.quaternion) @ along * (along @ state.rate)


def with_spins(state: AttitudeState, spins: Floats, phases: Floats) -> tuple[Floats, Floats]:
    """The quaternions and body rates of the same tumble with each of those mean spins and rows of phases."""
    own = mean_spin(state)
    delays, which = np.unique(phases[:, DELAY], return_inverse=True)
    quaternions, rates = (
        each[which] for each in ClosedForm(state.quaternion, state.rate, state.inertia).at(delays)
    )
    turns = rotation.from_rotation_vector(np.outer(phases[:, TURN], unit(own)))
    factors = np.linalg.norm(spins, axis=1) / np.linalg.norm(own) * (1 + phases[:, SLIP])
    carried = rotation.product(least_turn(unit(own), unit(spins)), rotation.product(turns, quaternions))
    return carried, rates * factors[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkedState(State):
    """It holds in the first arc. The turns to each later one are not counted, so that has phases of its own."""

    surroundings: Surroundings
    inertia_ratio: float
    braking: float
    """As `Surroundings.followed` takes them."""
    arcs: Floats
    """(arcs, 2): the first and the last second of each."""
    anchors: Floats
    """A second near the middle of each, at which the torques are taken to have acted."""
    phases: Floats
    """(later arcs, 3): the turn about the momentum, the seconds along the tumble's cycle, and the speed's error."""

    @cached_property
    def in_arcs(self) -> list[AttitudeState]:
        """The free motion of every arc. A later one's holds at its anchor."""
        spin = np.append(mean_spin(self), [self.inertia_ratio, self.braking])
        spins = self.surroundings.followed(spin[None], self.anchors[0], self.anchors[1:])[0, :, :3]
        first = AttitudeState(self.quaternion, self.rate, self.inertia, self.seconds)
        later = zip(*with_spins(first, spins, self.phases), self.anchors[1:], strict=True)
        return [
            first,
            *(replace(first, quaternion=q, rate=rate, seconds=middle) for q, rate, middle in later),
        ]

    def at(self, seconds: Floats) -> Trajectory:
        """A time in a gap gets the motion of the nearer arc."""
        borders = (self.arcs[:-1, 1] + self.arcs[1:, 0]) / 2
        edges = pairwise([0, *np.searchsorted(seconds, borders), len(seconds)])
        parts = [own.at(seconds[a:b]) for own, (a, b) in zip(self.in_arcs, edges, strict=True) if b > a]
        quaternions, rates = (
            np.vstack([each.quaternions for each in parts]),
            np.vstack([each.rates for each in parts]),
        )
        return Trajectory.of(quaternions, rates, self.hinge_angles)
