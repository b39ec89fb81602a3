"""Levenberg-Marquardt on a motion, its hinges and non-negative lobe weights, one hypothesis to a lane."""

import math

from lcsim._kernels.batch.linearise import STATE_ROWS, Problem, triangle
from lcsim._kernels.batch.lobe_equations import Faces, lobe_equations
from lcsim._kernels.batch.marquardt import (
    EASING,
    Schedule,
    Workspace,
    keep_where,
    next_damping,
    solve_normal,
    take_step,
)
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.elementary import TINY, clamp, larger
from lcsim._kernels.simd.pack import Real, any_lane, lane_count, like, load, store, where
from lcsim._kernels.simd.tables import add_to
from lcsim.arrays import Floats

MEAN, PRECISION = range(2)
"""Columns of the weights' prior."""
_SWEEPS = 6
"""Of coordinate descent in each iteration. The weights need not settle, as the next iteration goes on from them."""
_LARGEST_HINGE_STEP = 0.3
_LEAST_SHARE_LEFT = 1e-4
"""A cost is found by subtraction, so in single precision a smaller share of what it was is only rounding."""


@inlined
def _best_weights(normal: Floats, size: int, weights: Floats, prior: Floats) -> Real:
    """Add the prior, then descend along one weight at a time, keeping the equations in step. Returns the cost."""
    first, gradient = size - len(weights), triangle(size)
    cost = load(normal, gradient + size, 0)
    for index in range(len(weights)):
        short = prior[index, MEAN] - load(weights, index, 0)
        add_to(normal, triangle(first + index) + first + index, prior[index, PRECISION])
        add_to(normal, gradient + first + index, prior[index, PRECISION] * short)
        cost += prior[index, PRECISION] * short * short
    floor = _LEAST_SHARE_LEFT * cost
    for _ in range(_SWEEPS):
        for own in range(first, size):
            slope, curvature = load(normal, gradient + own, 0), load(normal, triangle(own) + own, 0)
            step = larger(slope / curvature, -load(weights, own - first, 0))
            add_to(weights, own - first, step)
            cost -= step * (2.0 * slope - step * curvature)
            for other in range(own):
                add_to(normal, gradient + other, -step * load(normal, triangle(own) + other, 0))
            for other in range(own, size):
                add_to(normal, gradient + other, -step * load(normal, triangle(other) + own, 0))
    return where(cost < floor, floor, cost)


@inlined
def _damp(work: Workspace, scales: Floats, damping: Real, weights: Floats, column: int) -> None:
    """Copy the kept equations to `root`, with the motion damped and each weight that is zero held there."""
    stiffness = like(TINY, damping)
    for a in range(len(scales)):
        stiffness += load(work.kept, triangle(a) + a, 0) * (scales[a] ** 2 / len(scales))
    for entry in range(len(work.root)):
        store(work.root, entry, 0, load(work.kept, entry, 0))
    for a in range(len(scales)):
        add_to(work.root, triangle(a) + a, damping * stiffness / scales[a] ** 2)
    for index in range(len(weights)):
        diagonal = triangle(len(scales) + index) + len(scales) + index
        factor = where(load(weights, index, column) > 0.0, 1.0 + 1e-4, 1e6)
        store(work.root, diagonal, 0, factor * load(work.root, diagonal, 0))


@inlined
def _step_the_body(states: Floats, column: int, hinges: int, work: Workspace) -> None:
    first = len(work.step) - (len(states) - STATE_ROWS)
    for index in range(len(states) - STATE_ROWS):
        value, step = load(states, STATE_ROWS + index, column), load(work.step, first + index, 0)
        if index < hinges:
            value += clamp(step, -_LARGEST_HINGE_STEP, _LARGEST_HINGE_STEP)
        else:
            value = larger(value + step, 0.0)
        store(work.trial, STATE_ROWS + index, 0, value)


@kernel
def descend_with_lobes(
    faces: Faces,
    shadows: Shadows | None,
    problem: Problem,
    prior: Floats,
    schedule: Schedule,
    states: Floats,
    costs: Floats,
    work: Workspace,
) -> int:
    """Improve each column of `states`, and fill `costs`. Returns how many light curves were evaluated."""
    lanes, evaluated, first_weight = lane_count(load(costs, 0, 0)), 0, len(states) - len(prior)
    for column in range(0, states.shape[1], lanes):
        for row in range(len(states)):
            store(work.trial, row, 0, load(states, row, column))
        cost = like(math.inf, load(costs, 0, 0))
        damping = like(schedule.damping / EASING, cost)
        for iteration in range(schedule.iterations + 1):
            lobe_equations(faces, shadows, problem, work.trial, work.equations)
            trial_cost = _best_weights(
                work.equations.normal, len(work.step), work.trial[first_weight:], prior
            )
            evaluated += lanes
            better = trial_cost < cost
            cost = where(better, trial_cost, cost)
            keep_where(better, work.trial, states, column)
            keep_where(better, work.equations.normal, work.kept, 0)
            if iteration == schedule.iterations:
                break
            damping = next_damping(damping, better, schedule)
            _damp(work, schedule.scales, damping, states[first_weight:], column)
            promised = solve_normal(work.root, work.step)
            if not any_lane(promised > schedule.tolerance + schedule.relative_tolerance * cost):
                break
            take_step(problem, schedule, states, column, work)
            _step_the_body(states, column, len(faces.hinges), work)
        store(costs, 0, column, cost)
    return evaluated
