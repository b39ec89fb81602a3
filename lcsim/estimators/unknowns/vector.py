"""Several blocks as one vector of unknowns, and how the motion and the brightness depend on it."""

from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import block_diag

from lcsim.arrays import Floats
from lcsim.estimators.unknowns.blocks import NUDGE, Block
from lcsim.world.dynamics.state import AttitudeState, State
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import rotvec_between

AnyState = TypeVar("AnyState", bound=AttitudeState)


class MotionSlopes(NamedTuple):
    """The changes for one unit of each unknown, along the last axis."""

    turns: Floats
    shifts: Floats
    """(n, 3, unknowns) each: the body-frame turn and the displacement."""
    first: Floats
    """(12, unknowns): the turn, rate, position and velocity at the first time."""


class Unknowns:
    def __init__(self, *blocks: Block) -> None:
        self.blocks = {block.kind: block for block in blocks if block.names}
        self.names = tuple(name for block in blocks for name in block.names)
        ends = list(accumulate((len(block.names) for block in self.blocks.values()), initial=0))
        self.rows = dict(zip(self.blocks, map(slice, ends, ends[1:]), strict=False))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def scales(self) -> Floats:
        return np.concatenate([block.scale for block in self.blocks.values()])

    @property
    def prior(self) -> Floats:
        return block_diag(*(block.prior for block in self.blocks.values()))

    def strides(self, span: float, turned: float) -> Floats:
        return np.concatenate([block.stride(span, turned) for block in self.blocks.values()])

    def apply(self, state: AnyState, step: Floats) -> AnyState:
        for kind, rows in self.rows.items():
            state = self.blocks[kind].apply(state, step[..., rows])
        return state

    def motion_slopes(self, state: AttitudeState, seconds: Floats) -> MotionSlopes:
        """By central differences."""
        span = max(float(np.abs(seconds - state.seconds).max()), 1.0)
        nudges = NUDGE * self.strides(span, max(span * float(np.linalg.norm(state.rate)), 1.0))
        (turns, shifts), first = np.zeros((2, len(seconds), 3, len(self))), np.zeros((12, len(self)))
        for kind, rows in self.rows.items():
            for index, step in enumerate(
                np.diag(nudges[rows]) if self.blocks[kind].moves else (), rows.start
            ):
                more, less = (self.blocks[kind].apply(state, way * step).at(seconds) for way in (1, -1))
                turns[..., index] = rotvec_between(less.quaternions, more.quaternions)
                first[:6, index] = *turns[0, :, index], *(more.rates[0] - less.rates[0])
                if more.orbit is not None:
                    shifts[..., index], first[6:, index] = (
                        (more.orbit - less.orbit)[:, :3],
                        more.orbit[0] - less.orbit[0],
                    )
        return MotionSlopes(turns / (2 * nudges), shifts / (2 * nudges), first / (2 * nudges))

    def jacobian(
        self, state: State, trajectory: Trajectory, turns: Floats, directions: Floats, exposure: float
    ) -> Floats:
        """(n, unknowns): the derivative of the brightness, given the `turns` of `motion_slopes`."""
        by_turn = state.body.brightness_and_gradient(trajectory, directions, exposure)[1]
        slopes = state.gain * np.einsum("nx,nxa->na", by_turn, turns)
        for kind, rows in self.rows.items():
            slopes[:, rows] += self.blocks[kind].jacobian(state, trajectory, directions, exposure)
        return slopes

    def attitude_sigmas(self, state: AttitudeState, covariance: Floats, seconds: Floats) -> Floats:
        """(n, 3) 1σ about the body axes, in radians."""
        turns = self.motion_slopes(state, seconds).turns
        return np.sqrt(np.maximum(np.einsum("nxa,ab,nxb->nx", turns, covariance, turns), 0))
