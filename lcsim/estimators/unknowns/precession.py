"""The unknowns that join the arcs of a `LinkedState`."""

from dataclasses import replace
from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.unknowns.blocks import Block
from lcsim.world.dynamics.linked import DELAY, SLIP, TURN
from lcsim.world.rotation import from_rotation_vector, matrix_of, turned


class Precession(Block):
    kind, names = "precession", ("inertia_ratio", "braking_per_s")

    def stride(self, span: float, turned: float) -> Floats:
        return np.array([0.1, 1 / span])

    def apply(self, state: Any, step: Floats) -> Any:
        return replace(state, inertia_ratio=state.inertia_ratio + step[0], braking=state.braking + step[1])


class TurnAboutSpin(Block):
    """A body-frame turn that leaves the inertial angular velocity as it is."""

    kind, names = "turn", ("turn_x", "turn_y", "turn_z")

    def apply(self, state: Any, step: Floats) -> Any:
        rate = matrix_of(from_rotation_vector(step)).T @ state.rate
        return replace(state, quaternion=turned(state.quaternion, step), rate=rate)


class ArcPhases(Block):
    """Those of each arc after the first. A steady spin has no cycle, and so no delay along it."""

    kind = "arcs"

    def __init__(self, count: int, *, tumbling: bool, slip_sigma: float) -> None:
        sigmas = {TURN: np.pi, SLIP: slip_sigma} | ({DELAY: 1e3} if tumbling else {})
        words = {TURN: "turn", DELAY: "delay_s", SLIP: "slip"}
        self.columns = list(sigmas)
        self.names = tuple(f"pass_{arc + 2}_{words[column]}" for arc in range(count) for column in sigmas)
        super().__init__(scale=0.1, prior=np.tile(list(sigmas.values()), count))

    def apply(self, state: Any, step: Floats) -> Any:
        phases = state.phases.copy()
        phases[:, self.columns] += step.reshape(len(phases), -1)
        return replace(state, phases=phases)
