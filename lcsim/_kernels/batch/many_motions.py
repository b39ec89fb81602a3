"""The forward model for arrays as a user has them: a row for each sample, or for each of many motions."""

import math

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim._kernels.dynamics.attitude import advance, with_inverse
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.brightness import Optics, exposed_brightness
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.elementary import larger, log
from lcsim._kernels.simd.pack import LANES, any_lane, like, load, store, where
from lcsim._kernels.simd.rotations import attitude_matrix
from lcsim._kernels.simd.tables import load_matrix, load_quaternion, load_vector, vector_at
from lcsim._kernels.simd.vectors import transform
from lcsim.arrays import Floats

QUATERNION, RATE, INERTIA = 0, 4, 7
"""Rows of the table of motions. The inertia matrix takes nine."""
SUN, OBSERVER, SECONDS, ZERO_POINT = 0, 3, 6, 7
"""Columns of the table of samples. ZERO_POINT is the magnitude of a brightness of 1 m²/sr."""
NO_LIGHT_MAG = 99.0


@inlined
def _unit_columns(rows: Floats, width: int, first: int, count: int, columns: Floats, top: int) -> bool:
    """The rows are copied first, so that they can be scaled a pack at a time."""
    if len(rows) == 1 and first > 0:  # the first block's are still there
        return True
    block = rows[first : first + count] if len(rows) > 1 else rows[:1]
    numbers = block.reshape(-1)
    for part in range(width):
        line = columns[top + part]
        for row in range(len(block)):
            line[row] = numbers[width * row + part]
        line[len(block) :] = line[len(block) - 1]
    sound = True
    for column in range(0, columns.shape[1], LANES):
        square = like(0.0, load(columns, top, column))
        for part in range(top, top + width):
            square += load(columns, part, column) * load(columns, part, column)
        if any_lane(where(abs(square - 1.0) < 1e-15, 0.0, 1.0) > 0.0):
            sound &= not any_lane(where((square > 0.0) & (square < math.inf), 0.0, 1.0) > 0.0)
            for part in range(top, top + width):
                store(columns, part, column, load(columns, part, column) / math.sqrt(square))
    return sound


@kernel
def fill_columns(
    quaternions: Floats,
    suns: Floats,
    observers: Floats,
    first: int,
    count: int,
    motion: Floats,
    directions: Floats,
) -> bool:
    """Lay `count` rows out for `light_curve`, at unit length. A lone row serves for all. False if any has no length."""
    sound = _unit_columns(quaternions, 4, first, count, motion, 0)
    sound &= _unit_columns(suns, 3, first, count, directions, SUN)
    return _unit_columns(observers, 3, first, count, directions, OBSERVER) and sound


@kernel
def magnitudes_of_motions(
    optics: Optics,
    shadows: Shadows | None,
    motions: Floats,
    tumbling: bool,
    step_angle: float,
    samples: Floats,
    out: Floats,
) -> None:
    """A row of `out` for each sample, and a column for each motion. The motions hold at second 0."""
    for column in range(0, motions.shape[1], LANES):
        inertia = with_inverse(load_matrix(motions, INERTIA, column))
        q, rate, now = load_quaternion(motions, QUATERNION, column), load_vector(motions, RATE, column), 0.0
        for sample in range(len(samples)):
            q, rate = advance(inertia, tumbling, q, rate, samples[sample, SECONDS] - now, step_angle)
            now, attitude = samples[sample, SECONDS], attitude_matrix(q)
            sun = transform(attitude, vector_at(samples, sample, SUN))
            observer = transform(attitude, vector_at(samples, sample, OBSERVER))
            light = exposed_brightness(optics, shadows, sun, observer, rate)[0]
            magnitude = samples[sample, ZERO_POINT] - MAGNITUDES_PER_E_FOLD * log(larger(light, 1e-200))
            store(out, sample, column, where(magnitude < NO_LIGHT_MAG, magnitude, NO_LIGHT_MAG))
