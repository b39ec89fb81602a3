"""Least squares on a curve that is cut into arcs: at gaps that are slow to step across, and wherever a torque shows.

The rotation carries a hypothesis to the middle of each arc. The kernel gives the normal equations there, and the
rotation's derivatives bring them back.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lcsim._kernels.batch.marquardt import Schedule
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.descent import Damping, descend
from lcsim.estimators.pipeline.rotation.hypotheses import QUATERNIONS, RATES, speeds_of
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.samples import Samples
from lcsim.world.rotation import matrix_of, product, rotation_vector

_STEPS_WORTH_A_JUMP = 20_000
"""The closed form's overhead, in the integrator's steps."""
_LEAST_GAP_STEPS = 500
"""The same for each gap."""
_NUDGE_RAD = 1e-4
_CORRECTIONS = 2
"""Of each step, for the bend of the valley: see `LinkedArcs._proposed`."""

Equations = Callable[[Floats, Samples], tuple[Floats, Floats]]
"""For states at the middle of some samples: [H r]ᵀ W [H r] and the cost."""


def arcs_of(samples: Samples, steps_per_second: float, longest_arc_s: float) -> list[Samples]:
    """Those with any weight; or none, if the kernel had better follow the whole curve."""
    seconds = samples.seconds
    steps = np.diff(seconds) * steps_per_second
    is_gap, is_cut = steps > _LEAST_GAP_STEPS, np.diff((seconds - seconds[0]) // longest_arc_s) > 0
    if not (is_cut.any() or np.sum(steps[is_gap] - 2 * _LEAST_GAP_STEPS) > _STEPS_WORTH_A_JUMP):
        return []
    edges = [0, *(np.flatnonzero(is_gap | is_cut) + 1), len(samples)]
    return [part for rows in map(slice, edges, edges[1:]) if (part := samples[rows]).weights.any()]


def middle_second(samples: Samples) -> float:
    return float(samples.seconds[len(samples) // 2])


def _difference(states: Floats, others: Floats) -> Floats:
    """The inertial turn and the change of rate that lead to `others`."""
    turn = product(others[..., QUATERNIONS], states[..., QUATERNIONS] * [-1, -1, -1, 1])
    return np.concatenate([rotation_vector(turn), others[..., RATES] - states[..., RATES]], axis=-1)


class _Fit(NamedTuple):
    state: Floats
    cost: float
    at_arcs: Floats
    equations: Floats
    """(arcs, size + 1, size + 1)"""


class LinkedArcs:
    """Hypotheses hold at second `epoch`."""

    def __init__(
        self, arcs: Sequence[Samples], epoch: float, rotation: Rotation, equations: Equations
    ) -> None:
        self.arcs, self.epoch, self.rotation, self._equations = arcs, epoch, rotation, equations
        self.middles = np.array([middle_second(each) for each in arcs])

    def _at_arcs(self, states: Floats) -> Floats:
        return self.rotation.carried(states, self.epoch, self.middles)

    def _fits(self, states: Floats) -> list[_Fit]:
        at_arcs = self._at_arcs(states)
        found = [self._equations(at_arcs[:, place], each) for place, each in enumerate(self.arcs)]
        equations = np.stack([each for each, _ in found], axis=1)
        costs = np.sum([each for _, each in found], axis=0)
        costs[~(np.isfinite(costs) & np.isfinite(equations).all(axis=(1, 2, 3)))] = np.inf
        return list(map(_Fit, states, costs, at_arcs, np.nan_to_num(equations, posinf=0, neginf=0)))

    def _transitions(self, states: Floats) -> Floats:
        """(n, arcs, size, size): the change at each arc for one unit of each unknown, by central differences."""
        size, span = len(self.rotation), max(float(np.abs(self.middles - self.epoch).max()), 1.0)
        turned = max(span * float(speeds_of(states).max()), 1.0)
        nudges = _NUDGE_RAD * self.rotation.strides(span, turned)
        nudged = self.rotation.stepped(states[:, None], np.vstack([np.diag(-nudges), np.diag(nudges)]))
        ends = self._at_arcs(nudged.reshape(-1, states.shape[1]))
        less, more = ends.reshape(len(states), 2, size, len(self.arcs), -1).swapaxes(0, 1)
        found = np.tile(np.eye(size), (len(states), len(self.arcs), 1, 1))
        found[:, :, :6] = _difference(less, more).transpose(0, 2, 3, 1) / (2 * nudges)
        return np.nan_to_num(found)

    def information(self, states: Floats) -> Floats:
        transitions, equations = (
            self._transitions(states),
            np.array([fit.equations for fit in self._fits(states)]),
        )
        return np.sum(transitions.swapaxes(2, 3) @ equations[..., :-1, :-1] @ transitions, axis=1)

    def _proposed(self, fits: list[_Fit], damping: Floats, schedule: Schedule) -> tuple[Floats, Floats]:
        """The next states, and the fall in cost that each promises.

        Square roots are used, since the two phases are known some 10⁴ times better than the rest. The valley that they
        leave is curved, so a step is corrected until it does to each arc what its straight line would.
        """
        states, _, at_arcs, equations = map(np.array, zip(*fits, strict=True))
        count, size, scales = len(states), len(self.rotation), schedule.scales
        normal, gradient = (
            equations[..., :-1, :-1] * np.outer(scales, scales),
            equations[..., -1, :-1] * scales,
        )
        strengths, directions = np.linalg.eigh(normal)
        roots = np.sqrt(np.maximum(strengths, 1e-14 * strengths[..., -1:] + 1e-300))
        targets = (np.einsum("npab,npa->npb", directions, gradient) / roots).reshape(count, -1, 1)
        roots = roots[..., None] * directions.swapaxes(2, 3) / scales
        transitions, stiffness = self._transitions(states), strengths.sum(axis=(1, 2))[:, None, None] / size
        held = np.zeros((count, 1, size))
        held[:, 0, :3] = matrix_of(states[:, QUATERNIONS]) @ schedule.held_axis
        restraints = np.sqrt(stiffness) * np.hstack(
            [np.sqrt(damping)[:, None, None] * np.eye(size), 100 * held]
        )
        design = (roots @ transitions).reshape(count, -1, size)
        inverse = np.linalg.pinv(np.hstack([design * scales, restraints]), rtol=1e-15)[..., : design.shape[1]]
        inverse *= scales[:, None]
        steps = straight = inverse @ targets
        intended = (transitions @ straight[:, None])[..., :6, 0]
        for _ in range(_CORRECTIONS):
            moved = self.rotation.stepped_if_physical(states, steps[..., 0])
            misses = intended - _difference(at_arcs, self._at_arcs(moved))
            steps = steps + inverse @ np.nan_to_num(roots[..., :6] @ misses[..., None]).reshape(count, -1, 1)
        promised = np.sum(targets**2 - (targets - design @ straight) ** 2, axis=(1, 2))
        return self.rotation.stepped_if_physical(states, steps[..., 0]), promised

    def descend(self, states: Floats, schedule: Schedule) -> tuple[Floats, Floats]:
        """The improved states and their costs, for a `schedule` whose scales are those of one arc."""

        def stepped(fits: list[_Fit], dampings: Floats, _: int) -> list[_Fit | None]:
            proposed, promised = self._proposed(fits, dampings, schedule)
            goes_on = promised > schedule.tolerance + schedule.relative_tolerance * np.array(
                [fit.cost for fit in fits]
            )
            trials = iter(self._fits(proposed[goes_on]) if goes_on.any() else ())
            return [next(trials) if each else None for each in goes_on]

        damping = Damping(schedule.damping, after_gain=0.2, after_loss=30, least_after_loss=1e-5)
        fits = descend(self._fits(states), stepped, damping, schedule.iterations)
        return np.array([fit.state for fit in fits]), np.array([fit.cost for fit in fits])
