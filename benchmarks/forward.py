"""The forward model, against the same sums in NumPy, and how its cost grows."""

import numpy as np

import lcsim
from benchmarks.harness import Row, best_time
from lcsim._kernels.optics.brightness import light_curve
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.motion import Trajectory
from lcsim.world.shape import primitives
from tests.reference.brightness import box_facets

MATERIAL = Material(exponent=10.5)
SAMPLES = 20_000


def tumble(count: int) -> tuple[Trajectory, Floats]:
    """A tumble at 2 Hz under lines of sight 60° apart."""
    motion = AttitudeState(np.array([0, 0, 0, 1.0]), np.array([0.1, 0.2, 0.1]), np.diag([2, 3, 4.0])).at(
        0.5 * np.arange(count)
    )
    return motion, np.tile([1, 0, 0, 0.5, 0.75**0.5, 0], (count, 1))


def kernel_time(body: Body, count: int) -> float:
    """From quaternions and inertial directions to brightness."""
    motion, directions = tumble(count)
    arguments = *body.kernel_inputs(), motion.columns, as_columns(directions), aligned_zeros(1, count)
    return best_time(lambda: light_curve(*arguments), repeats=7)


def numpy_brightness(quaternions: Floats, sun: Floats, observer: Floats) -> Floats:
    """Components along the first axis, and the BRDF only where a facet is lit and seen."""
    normals, _, areas = box_facets([5, 1, 2])
    vector, scalar = quaternions[:3], quaternions[3]

    def to_body(direction: Floats) -> Floats:
        twice = 2 * np.cross(direction, vector, axis=0)
        return direction + scalar * twice + np.cross(twice, vector, axis=0)

    length = np.sqrt(2 + 2 * np.einsum("in,in->n", sun, observer))
    fresnel = MATERIAL.specular + (1 - MATERIAL.specular) * (1 - length / 2) ** 5
    cos_sun, cos_observer = normals @ to_body(sun), normals @ to_body(observer)
    facet, sample = np.nonzero((cos_sun > 0) & (cos_observer > 0))
    a, b = cos_sun[facet, sample], cos_observer[facet, sample]
    lobe = (MATERIAL.exponent + 1) / (8 * np.pi) * ((a + b) / length[sample]) ** MATERIAL.exponent
    matte = (
        28
        * MATERIAL.diffuse
        / (23 * np.pi)
        * (1 - MATERIAL.specular)
        * (1 - (1 - a / 2) ** 5)
        * (1 - (1 - b / 2) ** 5)
    )
    each = areas[facet] * a * b * (lobe * fresnel[sample] / (a + b - a * b) + matte)
    return np.bincount(sample, each, len(scalar))


def _vector_share() -> float:
    """Of the kernel's multiplications, the share that work on whole packs."""
    import numba

    from lcsim._kernels import jit

    fresh = numba.njit(**jit._OPTIONS)(light_curve.py_func)  # machine code from the cache cannot be read
    motion, directions = tumble(8)
    fresh(
        *Body.uniform(primitives.box([5, 1, 2]), MATERIAL).kernel_inputs(),
        motion.columns,
        as_columns(directions),
        aligned_zeros(1, 8),
    )
    products = [line for line in fresh.inspect_llvm(fresh.signatures[0]).splitlines() if "= fmul" in line]
    return sum(" x double>" in line for line in products) / len(products)


def run() -> list[Row]:
    box, (motion, directions) = Body.uniform(primitives.box([5, 1, 2]), MATERIAL), tumble(SAMPLES)
    inputs = [
        np.ascontiguousarray(part.T) for part in (motion.quaternions, directions[:, :3], directions[:, 3:])
    ]
    np.testing.assert_allclose(numpy_brightness(*inputs), box.brightness(motion, directions), rtol=1e-9)
    ours, theirs = kernel_time(box, SAMPLES), best_time(lambda: numpy_brightness(*inputs), repeats=7)
    stepped = best_time(
        lambda: box.brightness(
            AttitudeState(motion.quaternions[0], motion.rates[0]).at(0.01 * np.arange(SAMPLES)), directions
        ),
        7,
    )
    window = {"duration_s": 0.01 * (SAMPLES - 1), "cadence_s": 0.01}
    scenario = {"object": {"shape": "box"}, "orbit": {"preset": "geo"}, "observation": window}
    simulated = best_time(lambda: lcsim.simulate(scenario), 7)
    longer = kernel_time(box, 10 * SAMPLES)
    few, many = (
        kernel_time(Body.uniform(primitives.cone(1.5, 1.5, 9, sides), MATERIAL), SAMPLES)
        for sides in (20, 218)
    )
    return [
        Row(
            "Forward model: box, exponent 10.5",
            SAMPLES / ours / 1e6,
            "M samples/s",
            "speed of NumPy",
            theirs / ours,
        ),
        Row(
            "The same from Python, attitude steps included",
            SAMPLES / stepped / 1e6,
            "M samples/s",
            "speed of NumPy without steps",
            theirs / stepped,
        ),
        Row(
            "`lcsim.simulate`, with the orbit, noise and table",
            SAMPLES / simulated / 1e6,
            "M samples/s",
            "cost of the kernel",
            simulated / ours,
        ),
        Row(
            "The kernel's multiplications that are vector instructions",
            100 * (share := _vector_share()),
            "%",
            "all of them",
            share,
        ),
        Row("Ten times the samples", 1e3 * longer, "ms", "cost of 20,000", longer / ours),
        Row("Ten times the convex facets", 1e3 * many, "ms", "cost of 22", many / few),
    ]
