"""Levenberg-Marquardt on many hypotheses, one to a lane, each with its own damping.

Each step is the Gauss-Newton one of Mehta's eq. 18, with damping added. The attitude is updated as in his eq. 21.
"""

import math
from typing import NamedTuple

from lcsim._kernels.batch.linearise import (
    GAIN,
    INERTIA,
    QUATERNION,
    RATE,
    Equations,
    Problem,
    linearise,
    triangle,
)
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.brightness import Optics
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.elementary import TINY, clamp, exp, larger, smaller
from lcsim._kernels.simd.pack import Real, any_lane, lane_count, like, load, store, where
from lcsim._kernels.simd.rotations import attitude_matrix, normalised, product
from lcsim._kernels.simd.tables import (
    load_matrix,
    load_quaternion,
    load_vector,
    store_quaternion,
    store_vector,
)
from lcsim._kernels.simd.vectors import Matrix, Vector, combine, cross, dot, norm, plus, scaled
from lcsim.arrays import Floats

PHYSICAL_MARGIN = 0.03
"""How far past the triangle inequality an inertia of trace 3 may go, so that a fit can sit on that limit."""
SMALLEST_MOMENT = 0.004
EASING, _STIFFENING = 0.2, 8.0
"""The factors on the damping after a step that helped, and after one that did not."""


class Schedule(NamedTuple):
    iterations: int
    tolerance: float
    """A hypothesis is done when a step promises less than this fall in its cost."""
    relative_tolerance: float
    damping: float
    scales: Floats
    """For each unknown, the change that turns the body by about a radian within the window."""
    max_rate: float
    held_axis: Vector
    """A body axis about which the attitude may not turn, or zeros."""


class Workspace(NamedTuple):
    """Each is one pack wide."""

    equations: Equations
    trial: Floats
    trial_cost: Floats
    kept: Floats
    """The normal equations of the best state so far."""
    root: Floats
    step: Floats


@inlined
def _is_positive_definite(matrix: Matrix, sign: float, shift: Real) -> Real:
    """Of sign · matrix + shift · I, by its leading minors."""
    x, y, z = scaled(matrix[0], sign), scaled(matrix[1], sign), scaled(matrix[2], sign)
    x, y, z = (x[0] + shift, x[1], x[2]), (y[0], y[1] + shift, y[2]), (z[0], z[1], z[2] + shift)
    minors = cross(x, y)
    return (x[0] > 0.0) & (minors[2] > 0.0) & (dot(minors, z) > 0.0)


@inlined
def _is_physical(inertia: Matrix) -> Real:
    half_trace = 0.5 * (inertia[0][0] + inertia[1][1] + inertia[2][2])
    positive = _is_positive_definite(inertia, 1.0, like(-SMALLEST_MOMENT, half_trace))
    return positive & _is_positive_definite(inertia, -1.0, half_trace + PHYSICAL_MARGIN)


@inlined
def _damp(work: Workspace, schedule: Schedule, damping: Real, held: Vector) -> None:
    """Copy the kept equations to `root`, damped equally along each unknown's natural scale."""
    size, scales = len(work.step), schedule.scales
    stiffness = like(TINY, damping)
    for a in range(size):
        stiffness += load(work.kept, triangle(a) + a, 0) * (scales[a] ** 2 / size)
    for entry in range(len(work.root)):
        store(work.root, entry, 0, load(work.kept, entry, 0))
    for a in range(size):
        diagonal = triangle(a) + a
        store(work.root, diagonal, 0, load(work.kept, diagonal, 0) + damping * stiffness / scales[a] ** 2)
    for a in range(3):
        for b in range(a + 1):
            entry = triangle(a) + b
            store(work.root, entry, 0, load(work.root, entry, 0) + 1e4 * stiffness * held[a] * held[b])


@inlined
def solve_normal(root: Floats, step: Floats) -> Real:
    """Cholesky in place, carrying the gradient along as the last row. Returns the fall in cost that is promised."""
    size = len(step)
    for column in range(size):
        per_diagonal = like(0.0, load(root, 0, 0))
        for row in range(column, size + 1):
            rest = load(root, triangle(row) + column, 0)
            for k in range(column):
                rest -= load(root, triangle(row) + k, 0) * load(root, triangle(column) + k, 0)
            if row == column:
                per_diagonal = where(rest > TINY, 1.0 / math.sqrt(larger(rest, TINY)), 0.0)
            store(root, triangle(row) + column, 0, per_diagonal if row == column else rest * per_diagonal)
    promised = like(0.0, load(root, 0, 0))
    for column in range(size - 1, -1, -1):
        rest = load(root, triangle(size) + column, 0)
        promised += rest * rest
        for row in range(column + 1, size):
            rest -= load(root, triangle(row) + column, 0) * load(step, row, 0)
        store(step, column, 0, rest * load(root, triangle(column) + column, 0))
    return promised


@inlined
def _changed_rate(rate: Vector, change: Vector, max_rate: float) -> Vector:
    """A small change across the rate turns it without lengthening it, since a long arc fixes the length best."""
    speed, moved = norm(rate), plus(rate, change)
    wanted = where(norm(change) < 0.3 * speed, speed + dot(rate, change) / speed, norm(moved))
    return scaled(moved, smaller(wanted, max_rate) / (norm(moved) + TINY))


@inlined
def take_step(problem: Problem, schedule: Schedule, states: Floats, column: int, work: Workspace) -> None:
    """Put the kept state plus the step in `trial`. A step that would leave physical inertias is halved until not."""
    step, trial, changes = work.step, work.trial, problem.inertia_changes
    length = like(1.0, load(step, 0, 0))
    for _ in range(6):
        for entry in range(9):
            value = load(states, INERTIA + entry, column)
            for parameter in range(len(changes)):
                value += length * load(step, 6 + parameter, 0) * changes[parameter, entry]
            store(trial, INERTIA + entry, 0, value)
        allowed = _is_physical(load_matrix(trial, INERTIA, 0))
        if len(changes) == 0 or not any_lane(~allowed):
            break
        length = where(allowed, length, where(length > 0.1, 0.5 * length, 0.0))
    length = where(length > 0.0, length, 0.1)  # at the limit, the other unknowns still move
    turn = scaled(load_vector(step, 0, 0), 0.5 * length), like(1.0, length)
    store_quaternion(
        trial, QUATERNION, 0, normalised(product(turn, load_quaternion(states, QUATERNION, column)))
    )
    change = scaled(load_vector(step, 3, 0), length)
    store_vector(trial, RATE, 0, _changed_rate(load_vector(states, RATE, column), change, schedule.max_rate))
    gain = load(states, GAIN, column)
    if problem.free_gain:
        gain = gain * exp(clamp(length * load(step, len(step) - 1, 0), -1.0, 1.0))
    store(trial, GAIN, 0, gain)


@inlined
def next_damping(damping: Real, better: Real, schedule: Schedule) -> Real:
    return where(better, EASING * damping, larger(_STIFFENING * damping, schedule.damping))


@inlined
def keep_where(better: Real, source: Floats, target: Floats, column: int) -> None:
    for row in range(len(source)):
        store(target, row, column, where(better, load(source, row, 0), load(target, row, column)))


@kernel
def descend(
    optics: Optics,
    shadows: Shadows | None,
    problem: Problem,
    schedule: Schedule,
    states: Floats,
    costs: Floats,
    work: Workspace,
) -> int:
    """Improve each column of `states`, and fill `costs`. Returns how many light curves were evaluated."""
    lanes, evaluated = lane_count(load(costs, 0, 0)), 0
    for column in range(0, states.shape[1], lanes):
        for row in range(len(states)):
            store(work.trial, row, 0, load(states, row, column))
        cost = like(math.inf, load(costs, 0, 0))
        damping = like(schedule.damping / EASING, cost)
        for iteration in range(schedule.iterations + 1):
            linearise(optics, shadows, problem, work.trial, work.equations, work.trial_cost)
            evaluated += lanes
            better = load(work.trial_cost, 0, 0) < cost
            cost = where(better, load(work.trial_cost, 0, 0), cost)
            keep_where(better, work.trial, states, column)
            keep_where(better, work.equations.normal, work.kept, 0)
            if iteration == schedule.iterations:
                break
            damping = next_damping(damping, better, schedule)
            attitude = attitude_matrix(load_quaternion(states, QUATERNION, column))
            _damp(work, schedule, damping, combine(attitude, schedule.held_axis))
            promised = solve_normal(work.root, work.step)
            if not any_lane(promised > schedule.tolerance + schedule.relative_tolerance * cost):
                break
            take_step(problem, schedule, states, column, work)
        store(costs, 0, column, cost)
    return evaluated
