"""Least squares on passes so far apart that stepping from one to the next would be nearly all the work.

The closed form carries a hypothesis to the middle of each pass. The kernel gives the normal equations there, and
the closed form's derivatives bring them back.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lcsim._kernels.batch.marquardt import Schedule
from lcsim.arrays import Floats
from lcsim.estimators.batch.hypotheses import QUATERNIONS, RATES, BatchUnknowns, are_physical, carried
from lcsim.estimators.samples import Samples
from lcsim.world import rotation

_STEPS_WORTH_A_JUMP, _LEAST_GAP_STEPS = 20_000, 500
"""In the integrator's steps: what the closed form's overhead costs in all, and for each gap."""
_NUDGE_RAD = 1e-4
_CORRECTIONS = 2
"""Of each step, for the bend of the valley: see `LinkedPasses._proposed`."""

Equations = Callable[[Floats, Samples], tuple[Floats, Floats]]
"""For states at the middle of some samples: [H r]ᵀ W [H r] and the cost."""


def distant_passes(samples: Samples, steps_per_second: float) -> list[Samples]:
    """Those with any weight; or none, if it is quicker to step across the gaps."""
    steps = np.diff(samples.seconds) * steps_per_second
    gaps = np.flatnonzero(steps > _LEAST_GAP_STEPS)
    if not steps[gaps].sum() > _STEPS_WORTH_A_JUMP + 2 * _LEAST_GAP_STEPS * len(gaps):
        return []
    edges = [0, *(gaps + 1), len(samples)]
    return [part for rows in map(slice, edges, edges[1:]) if (part := samples[rows]).weights.any()]


def middle_second(samples: Samples) -> float:
    return float(samples.seconds[len(samples) // 2])


def _difference(states: Floats, others: Floats) -> Floats:
    """The inertial turn and the change of rate that lead to `others`."""
    turn = rotation.product(others[..., QUATERNIONS], states[..., QUATERNIONS] * [-1, -1, -1, 1])
    return np.concatenate([rotation.rotation_vector(turn), others[..., RATES] - states[..., RATES]], axis=-1)


class _Fit(NamedTuple):
    states: Floats
    costs: Floats
    at_passes: Floats
    equations: Floats
    """(n, passes, size + 1, size + 1)"""


class LinkedPasses:
    """Hypotheses hold at second `epoch`."""

    def __init__(
        self, passes: Sequence[Samples], epoch: float, unknowns: BatchUnknowns, equations: Equations
    ) -> None:
        self.passes, self.unknowns, self._equations = passes, unknowns, equations
        self.elapsed = np.array([middle_second(each) for each in passes]) - epoch

    def _fit(self, states: Floats) -> _Fit:
        at_passes = carried(states, self.elapsed)
        found = [self._equations(at_passes[:, place], each) for place, each in enumerate(self.passes)]
        equations, costs = (
            np.stack([each for each, _ in found], axis=1),
            np.sum([each for _, each in found], axis=0),
        )
        is_sound = np.isfinite(costs) & np.isfinite(equations).all(axis=(1, 2, 3))
        return _Fit(
            states, np.where(is_sound, costs, np.inf), at_passes, np.nan_to_num(equations, posinf=0, neginf=0)
        )

    def _transitions(self, states: Floats) -> Floats:
        """(n, passes, size, size): the change at each pass for one unit of each unknown, by central differences."""
        size, span = len(self.unknowns), max(float(np.abs(self.elapsed).max()), 1.0)
        turned = max(span * float(np.linalg.norm(states[:, RATES], axis=1).max()), 1.0)
        nudges = _NUDGE_RAD * self.unknowns.strides(span, turned)
        nudged = self.unknowns.stepped(states[:, None], np.vstack([np.diag(-nudges), np.diag(nudges)]))
        ends = carried(nudged.reshape(-1, states.shape[1]), self.elapsed)
        less, more = ends.reshape(len(states), 2, size, len(self.passes), -1).swapaxes(0, 1)
        found = np.tile(np.eye(size), (len(states), len(self.passes), 1, 1))
        found[:, :, :6] = _difference(less, more).transpose(0, 2, 3, 1) / (2 * nudges)
        return np.nan_to_num(found)

    def information(self, states: Floats) -> Floats:
        transitions = self._transitions(states)
        return np.sum(
            transitions.swapaxes(2, 3) @ self._fit(states).equations[..., :-1, :-1] @ transitions, axis=1
        )

    def _proposed(self, fit: _Fit, damping: Floats, schedule: Schedule) -> tuple[Floats, Floats]:
        """The next states, and the fall in cost that each promises.

        Square roots are used, since the two phases are known some 10⁴ times better than the rest. The valley that they
        leave is curved, so a step is corrected until it does to each pass what its straight line would.
        """
        count, size, scales = len(fit.states), len(self.unknowns), schedule.scales
        normal, gradient = (
            fit.equations[..., :-1, :-1] * np.outer(scales, scales),
            fit.equations[..., -1, :-1] * scales,
        )
        strengths, directions = np.linalg.eigh(normal)
        roots = np.sqrt(np.maximum(strengths, 1e-14 * strengths[..., -1:] + 1e-300))
        targets = (np.einsum("npab,npa->npb", directions, gradient) / roots).reshape(count, -1, 1)
        roots = roots[..., None] * directions.swapaxes(2, 3) / scales
        transitions, stiffness = (
            self._transitions(fit.states),
            strengths.sum(axis=(1, 2))[:, None, None] / size,
        )
        held = np.zeros((count, 1, size))
        held[:, 0, :3] = rotation.matrix_of(fit.states[:, QUATERNIONS]) @ schedule.held_axis
        restraints = np.sqrt(stiffness) * np.hstack(
            [np.sqrt(damping)[:, None, None] * np.eye(size), 100 * held]
        )
        design = (roots @ transitions).reshape(count, -1, size)
        inverse = np.linalg.pinv(np.hstack([design * scales, restraints]), rtol=1e-15)[..., : design.shape[1]]
        inverse *= scales[:, None]
        steps = straight = inverse @ targets
        intended = (transitions @ straight[:, None])[..., :6, 0]
        for _ in range(_CORRECTIONS):
            states = self._allowed(fit.states, steps[..., 0])
            misses = intended - _difference(fit.at_passes, carried(states, self.elapsed))
            steps = steps + inverse @ np.nan_to_num(roots[..., :6] @ misses[..., None]).reshape(count, -1, 1)
        promised = np.sum(targets**2 - (targets - design @ straight) ** 2, axis=(1, 2))
        return self._allowed(fit.states, steps[..., 0]), promised

    def _allowed(self, states: Floats, steps: Floats) -> Floats:
        """A state stays where it is if its step would leave the inertias of real bodies."""
        moved = self.unknowns.stepped(states, steps)
        is_allowed = np.isfinite(moved).all(axis=1) & (are_physical(moved) | (not len(self.unknowns.basis)))
        return np.where(is_allowed[:, None], moved, states)

    def refine(self, states: Floats, schedule: Schedule) -> tuple[Floats, Floats]:
        """Levenberg-Marquardt, with a `schedule` whose scales are those of one pass."""
        best, damping = self._fit(states.copy()), np.full(len(states), schedule.damping)
        active = np.flatnonzero(np.isfinite(best.costs))
        for _ in range(schedule.iterations):
            if not len(active):
                break
            proposed, promised = self._proposed(
                _Fit(*(each[active] for each in best)), damping[active], schedule
            )
            goes_on = promised > schedule.tolerance + schedule.relative_tolerance * best.costs[active]
            if not len(active := active[goes_on]):
                break
            tried = self._fit(proposed[goes_on])
            better = tried.costs < best.costs[active]
            for kept, new in zip(best, tried, strict=True):
                kept[active[better]] = new[better]
            damping[active] = np.where(better, 0.2 * damping[active], np.maximum(30 * damping[active], 1e-5))
        return best.states, best.costs
