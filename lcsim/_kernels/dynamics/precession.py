"""A spin under torques that are averaged over its turn and over the orbit. docs/torque.md has the equations."""

from lcsim._kernels.dynamics.runge_kutta import runge_kutta
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, cross, dot, minus, norm, plus_scaled, scaled, transform
from lcsim.arrays import Floats

# Columns of the table of surroundings, which has a row for each node.
TIDE, FIELD, FIELD_RATE, NODE_COLUMNS = 0, 3, 12, 15
NODE_SPACING_S = 7200.0
"""The orbit's normal moves by under a degree in this time."""
# Columns of the table of spins.
SPIN, INERTIA_RATIO, BRAKING, SPIN_COLUMNS = 0, 3, 4, 5
TURNED = 3
"""The column of the results after the spin: the angle through which it has turned."""
_STEP_RAD = 0.2
"""The most that the axis moves in a step."""
_MOST_SWING_RAD = 20.0
"""From node to node. A spin whose axis moves more is far too slow to be averaged."""

State = tuple[Vector, float]


@inlined
def _between_nodes(nodes: Floats, column: int, place: float) -> Vector:
    row = min(max(int(place), 0), len(nodes) - 2)
    before = vector_at(nodes, row, column)
    return plus_scaled(before, minus(vector_at(nodes, row + 1, column), before), place - row)


@inlined
def _slope(model: tuple, state: State, through: float) -> State:
    nodes, inertia_ratio, braking, start, step = model
    spin, place = state[0], (start + through * step) / NODE_SPACING_S
    tide = _between_nodes(nodes, TIDE, place)
    change = scaled(cross(tide, spin), -inertia_ratio * dot(tide, spin) / dot(spin, spin))
    braked = spin  # eddy currents cannot speed a body up, so whatever does has no known direction
    if braking > 0.0:
        field = (
            _between_nodes(nodes, FIELD, place),
            _between_nodes(nodes, FIELD + 3, place),
            _between_nodes(nodes, FIELD + 6, place),
        )
        braked = minus(transform(field, spin), _between_nodes(nodes, FIELD_RATE, place))
    return plus_scaled(change, braked, -braking), norm(spin)


@inlined
def _moved(state: State, change: State, seconds: float) -> State:
    return plus_scaled(state[0], change[0], seconds), state[1] + change[1] * seconds


_step = runge_kutta(_slope, _moved)


@kernel
def precess(nodes: Floats, spins: Floats, start: float, seconds: Floats, out: Floats) -> None:
    """Fill (spins, seconds, 4) `out`, going from `start` to each of `seconds` in turn. The first node is second 0."""
    tide = vector_at(nodes, 0, TIDE)
    for row in range(len(spins)):
        state, now = (vector_at(spins, row, SPIN), 0.0), start
        inertia_ratio, braking = spins[row, INERTIA_RATIO], spins[row, BRAKING]
        for target in range(len(seconds)):
            swing = abs(inertia_ratio) * dot(tide, tide) / norm(state[0]) * NODE_SPACING_S
            per_node = max(1.0, swing / _STEP_RAD) if swing < _MOST_SWING_RAD else 1.0
            steps = int(abs(seconds[target] - now) / NODE_SPACING_S * per_node) + 1
            step = (seconds[target] - now) / steps
            for taken in range(steps):
                state = _step((nodes, inertia_ratio, braking, now + taken * step, step), state, step)[0]
            now = seconds[target]
            out[row, target, 0], out[row, target, 1], out[row, target, 2] = state[0]
            out[row, target, TURNED] = state[1]
