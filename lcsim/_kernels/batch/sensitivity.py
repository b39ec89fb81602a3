"""How a torque-free motion depends on its starting rate and on its inertia.

With the turn δθ taken in the inertial frame, δθ' = R δω, so an error in the starting attitude stays as it is.
The rate follows δω' = F δω + J⁻¹((δJ ω) × ω - δJ ω'), with F = J⁻¹([Jω×] - [ω×]J): Mehta's eqs. A5-A6, corrected.

For each cause, the three starting rates and then each inertia parameter, a table holds δω and δθ in six rows.
"""

from lcsim._kernels.dynamics.attitude import Inertia, euler_acceleration
from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.pack import store
from lcsim._kernels.simd.tables import load_vector, store_vector
from lcsim._kernels.simd.vectors import (
    Matrix,
    Vector,
    combine,
    cross,
    minus,
    plus,
    plus_scaled,
    scaled,
    transform,
)
from lcsim.arrays import Floats

RATE_ERROR, TURN_ERROR, ROWS_PER_CAUSE = 0, 3, 6


@inlined
def reset(table: Floats) -> None:
    for row in range(len(table)):
        store(table, row, 0, 0.0)
    for axis in range(3):
        store(table, ROWS_PER_CAUSE * axis + RATE_ERROR + axis, 0, 1.0)


@inlined
def _feedback(inertia: Inertia, rate: Vector) -> Matrix:
    """The columns of F."""
    moments, inverse = inertia
    x, y, z = transform(moments, rate)
    by_x, by_y, by_z = cross(moments[0], rate), cross(moments[1], rate), cross(moments[2], rate)
    return (
        transform(inverse, (by_x[0], by_x[1] + z, by_x[2] - y)),
        transform(inverse, (by_y[0] - z, by_y[1], by_y[2] + x)),
        transform(inverse, (by_z[0] + y, by_z[1] - x, by_z[2])),
    )


@inlined
def _forcing(inertia: Inertia, changes: Floats, parameter: int, rate: Vector, acceleration: Vector) -> Vector:
    row = changes[parameter]
    change = (row[0], row[1], row[2]), (row[3], row[4], row[5]), (row[6], row[7], row[8])
    return transform(inertia[1], minus(cross(transform(change, rate), rate), transform(change, acceleration)))


@inlined
def swept_axes(before: Matrix, after: Matrix, seconds: float) -> Matrix:
    """The body's axes in the inertial frame, integrated over a step."""
    half = 0.5 * seconds
    x, y, z = plus(before[0], after[0]), plus(before[1], after[1]), plus(before[2], after[2])
    return scaled(x, half), scaled(y, half), scaled(z, half)


@inlined
def spin_on(table: Floats, swept: Matrix) -> None:
    for axis in range(3):
        row = ROWS_PER_CAUSE * axis + TURN_ERROR
        store_vector(table, row, 0, plus(load_vector(table, row, 0), swept[axis]))


@inlined
def tumble_on(
    table: Floats, inertia: Inertia, changes: Floats, rate: Vector, swept: Matrix, seconds: float
) -> None:
    """One step, with F frozen at the mid-step `rate`. Each row of `changes` is a parameter's δJ, flattened."""
    feedback, acceleration = _feedback(inertia, rate), euler_acceleration(inertia, rate)
    for cause in range(3 + len(changes)):
        row = ROWS_PER_CAUSE * cause
        before = load_vector(table, row + RATE_ERROR, 0)
        slope = combine(feedback, before)
        if cause >= 3:
            slope = plus(slope, _forcing(inertia, changes, cause - 3, rate, acceleration))
        bend = combine(feedback, plus_scaled(slope, combine(feedback, slope), seconds / 3.0))
        half_change = scaled(plus_scaled(slope, bend, 0.5 * seconds), 0.5 * seconds)
        middle = plus(before, half_change)
        store_vector(table, row + RATE_ERROR, 0, plus(middle, half_change))
        turn = plus(load_vector(table, row + TURN_ERROR, 0), combine(swept, middle))
        store_vector(table, row + TURN_ERROR, 0, turn)
