"""How well a stage that turns end over end can explain one pass, for every axis, speed and phase.

The phases are in the lanes. The stage's brightness is a sum of a few terms, whose non-negative weights are fitted.
"""

import math

from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.simd.elementary import larger, smaller
from lcsim._kernels.simd.pack import Real, lane, lane_count, like, load, store
from lcsim._kernels.simd.tables import add_to
from lcsim.arrays import Floats

# Columns of `views`, which are (axes, samples, columns). Each direction has its two parts across the axis.
SUN, OBSERVER, BISECTOR, COS_PHASE, PER_FLUX, WEIGHT, VIEW_COLUMNS = 0, 2, 4, 6, 7, 8, 9
TERMS = 9
_SIDE_TERMS = 3
"""Those of the two ends follow in pairs."""
# Rows of `work`, which is one pack wide.
_WEIGHTS = TERMS + 1
_PRODUCTS = _WEIGHTS + TERMS
WORK_ROWS = _PRODUCTS + (TERMS + 1) * (TERMS + 2) // 2
_WEIGHT_UPDATES = 12


@inlined
def _eighth_power(x: Real) -> Real:
    square = x * x
    return square * square * (square * square)


@inlined
def _store_terms(
    work: Floats, sun: Real, observer: Real, bisector: Real, cos_phase: float, scale: float
) -> None:
    """From the cosines of the three directions with the long axis: the side, and each end as a disc and as a dome."""
    across = math.sqrt(larger((1.0 - sun * sun) * (1.0 - observer * observer), 1e-6))
    alike = 0.5 + 0.5 * (cos_phase - sun * observer) / across
    store(work, 0, 0, scale * across * alike * (0.27 + 0.73 * alike))  # Lambert's law on a cylinder, to 1%
    level = larger(1.0 - bisector * bisector, 0.4)
    broad = level * level * (level * level)
    store(work, 1, 0, scale * broad)
    store(work, 2, 0, scale * _eighth_power(broad))
    for end in range(2):
        way, row = 1.0 - 2.0 * end, _SIDE_TERMS + end
        disc, facing = larger(way * sun, 0.0) * larger(way * observer, 0.0), way * bisector
        store(work, row, 0, scale * disc)
        store(work, row + 2, 0, scale * smaller(9.0 * disc, 1.0) * _eighth_power(larger(facing, 0.1)))
        store(work, row + 4, 0, 0.25 * scale * (1.0 + facing) * (1.0 + facing))


@inlined
def _product(work: Floats, first: int, second: int) -> Real:
    row, column = max(first, second), min(first, second)
    return load(work, _PRODUCTS + row * (row + 1) // 2 + column, 0)


@inlined
def _unexplained_along(work: Floats, term: int) -> Real:
    left = _product(work, TERMS, term)
    for other in range(TERMS):
        left -= _product(work, term, other) * load(work, _WEIGHTS + other, 0)
    return left


@inlined
def _least_squares(work: Floats) -> Real:
    """The sum of squares that non-negative weights leave, by coordinate descent."""
    for _ in range(_WEIGHT_UPDATES):
        for term in range(TERMS):
            step = _unexplained_along(work, term) / (_product(work, term, term) + 1e-3)
            store(work, _WEIGHTS + term, 0, larger(load(work, _WEIGHTS + term, 0) + step, 0.0))
    left = _product(work, TERMS, TERMS)
    for term in range(TERMS):
        left -= load(work, _WEIGHTS + term, 0) * (
            _product(work, TERMS, term) + _unexplained_along(work, term)
        )
    return left


@inlined
def _misfits(view: Floats, turns: Floats, cos_phases: Real, sin_phases: Real, work: Floats) -> Real:
    for row in range(_WEIGHTS, WORK_ROWS):
        store(work, row, 0, like(0.0, cos_phases))
    for sample in range(len(view)):
        x = turns[sample, 0] * cos_phases - turns[sample, 1] * sin_phases
        y = turns[sample, 1] * cos_phases + turns[sample, 0] * sin_phases
        sun = x * view[sample, SUN] + y * view[sample, SUN + 1]
        observer = x * view[sample, OBSERVER] + y * view[sample, OBSERVER + 1]
        bisector = x * view[sample, BISECTOR] + y * view[sample, BISECTOR + 1]
        _store_terms(work, sun, observer, bisector, view[sample, COS_PHASE], view[sample, PER_FLUX])
        store(work, TERMS, 0, like(view[sample, WEIGHT], x))
        for row in range(TERMS + 1):
            for column in range(row + 1):
                add_to(
                    work,
                    _PRODUCTS + row * (row + 1) // 2 + column,
                    load(work, row, 0) * load(work, column, 0),
                )
    return _least_squares(work)


@inlined
def _second_end_is_brighter(work: Floats) -> Real:
    """Positive if it is."""
    excess = like(0.0, load(work, 0, 0))
    for term in range(_SIDE_TERMS, TERMS, 2):
        excess += load(work, _WEIGHTS + term + 1, 0) - load(work, _WEIGHTS + term, 0)
    return excess


@kernel
def scan_flat_spins(
    views: Floats, turns: Floats, phases: Floats, work: Floats, costs: Floats, best: Floats
) -> None:
    """Fill (axes, speeds) `costs` with the least relative sum of squares, and `best` with the phase that gives it.

    `turns` is (speeds, samples, 2): the cosine and sine of the angle turned. The rows of `phases` are angles over half
    a turn, their cosines and their sines. The phase that is given is that of the brighter end.
    """
    lanes = lane_count(load(phases, 0, 0))
    for axis in range(len(views)):
        for speed in range(len(turns)):
            costs[axis, speed] = math.inf
            for first in range(0, phases.shape[1], lanes):
                misfits = _misfits(
                    views[axis], turns[speed], load(phases, 1, first), load(phases, 2, first), work
                )
                excess = _second_end_is_brighter(work)
                for index in range(lanes):
                    if lane(misfits, index) < costs[axis, speed]:
                        costs[axis, speed] = lane(misfits, index)
                        best[axis, speed] = phases[0, first + index] + math.pi * (lane(excess, index) > 0)
