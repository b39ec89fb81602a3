"""The forward model on plain arrays, which are checked here since they come from users."""

from typing import Any

import numpy as np

from lcsim._kernels.batch import many_motions as kernels
from lcsim._kernels.optics import brightness as curves
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.body.body import Body
from lcsim.world.dynamics.state import MODEL_STEP_ANGLE, SPIN_STEP_ANGLE, AttitudeState
from lcsim.world.motion import Trajectory
from lcsim.world.sensing.exposure import views_during
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import flux_of, magnitude_of
from lcsim.world.sphere import unit

NO_LIGHT_MAG = kernels.NO_LIGHT_MAG
_BLOCK = 4096
"""Samples at a time, which stay in the processor's cache."""
_MOST_STEPS_PER_SAMPLE = 750
"""Beyond this, as across the gap between two nights, the closed form is quicker for one motion at a time."""


def vectors(given: Any, width: int, name: str) -> Floats:
    """As an array whose last axis has that length."""
    try:
        array = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be an array of numbers, not {type(given).__name__}.") from None
    if array.shape[-1:] != (width,):
        raise InputError(f"{name} has the shape {array.shape}. Its last axis should have {width} numbers.")
    return array


def _common_shape(arrays: dict[str, Floats]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(each.shape[:-1] for each in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in arrays.items())
        raise InputError(
            f"These shapes do not broadcast: {shapes}. Give each a row for every sample, or just one."
        ) from None


def _rows(array: Floats, shape: tuple[int, ...]) -> Floats:
    """One for each sample, or one for all."""
    width = array.shape[-1]
    spread = (
        array if array.size == width or array.shape[:-1] == shape else np.broadcast_to(array, (*shape, width))
    )
    return np.require(spread.reshape(-1, width), requirements=["C", "W"])


def _undefined(rows: dict[str, Floats]) -> Floats:
    """Where an input is not finite. One of no length is refused."""
    for name, each in rows.items():
        if len(empty := np.flatnonzero(~each.any(axis=1))):
            raise InputError(
                f"Row {empty[0]} of {name} is all zeros, and has no direction. Mend or remove it."
            )
    return np.isnan(sum(0 * each.sum(axis=1) for each in rows.values()))


def brightness_of(
    body: Body, quaternions: Any, to_sun: Any, to_observer: Any, derivative: bool
) -> tuple[Floats, Floats]:
    """B, and its derivative by a body-frame turn, which is empty unless asked for. The arrays broadcast."""
    given = {"quaternions": (quaternions, 4), "to_sun": (to_sun, 3), "to_observer": (to_observer, 3)}
    arrays = {name: vectors(each, width, name) for name, (each, width) in given.items()}
    shape = _common_shape(arrays)
    rows, count = {name: _rows(each, shape) for name, each in arrays.items()}, int(np.prod(shape))
    turns, suns, observers = rows.values()
    found, sound = np.empty((4 if derivative else 1, count)), True
    motion, directions, out = (aligned_zeros(height, min(count, _BLOCK)) for height in (7, 6, len(found)))
    inputs, fill = body.kernel_inputs(), curves.light_curve_and_gradient if derivative else curves.light_curve
    for first in range(0, count, _BLOCK):
        taken = min(count - first, _BLOCK)
        sound &= kernels.fill_columns(turns, suns, observers, first, taken, motion, directions)
        if body.tracks_sun:
            own = Trajectory(motion, motion.shape[1]), np.nan_to_num(directions.T)
            out = np.vstack(
                list(
                    map(
                        np.transpose,
                        body.brightness_and_gradient(*own) if derivative else [body.brightness(*own)],
                    )
                )
            )
        else:
            fill(*inputs, motion, directions, out)
        found[:, first : first + taken] = out[:, :taken]
    if not sound:
        with np.errstate(invalid="ignore"):
            found[:, np.broadcast_to(_undefined(rows), count)] = np.nan
    return found[0].reshape(shape), found[1:].T.reshape(*shape, len(found) - 1)


def inertia_matrices(given: Any) -> Floats:
    """(..., 3, 3) from principal moments or matrices. A 3 × 3 array is one matrix if it is symmetric."""
    array = vectors(given, 3, "inertia")
    is_matrix = array.shape[-2:] == (3, 3) and np.allclose(array, np.swapaxes(array, -1, -2))
    matrices = array if is_matrix else array[..., None] * np.eye(3)
    if not (
        np.isfinite(matrices).all()
        and (np.linalg.eigvalsh(matrices) if is_matrix else array).min(initial=1) > 0
    ):
        raise InputError(
            "inertia should be three positive moments or a positive-definite matrix, or an array of those."
        )
    return matrices


def _one_by_one(body: Body, motions: Floats, samples: Floats, exposure: float) -> Floats:
    found = np.empty((len(motions), len(samples)))
    for index, motion in enumerate(motions):
        quaternion, rate, inertia = np.split(motion, [kernels.RATE, kernels.INERTIA])
        trajectory = AttitudeState(quaternion, rate, inertia.reshape(3, 3)).at(samples[:, kernels.SECONDS])
        found[index] = body.brightness(trajectory, samples[:, : kernels.SECONDS], exposure)
    return np.fmin(
        magnitude_of(found) - magnitude_of(np.ones(1)) + samples[:, kernels.ZERO_POINT], NO_LIGHT_MAG
    )


def sample_table(seconds: Floats, directions: Floats, flux_factors: Floats) -> Floats:
    """As the kernel takes it. A flux factor is that of `Geometry`, and zero where nothing can be seen."""
    return np.column_stack([directions, seconds, np.nan_to_num(magnitude_of(flux_factors), nan=1e3)])


def sample_tables(body: Body, geometry: Geometry, flux_factors: Floats, exposure: float) -> Floats:
    """(parts, n, columns): a `sample_table` for each of the parts that a moving view cuts an exposure into."""
    views = views_during(body, geometry, exposure)
    return np.array(
        [
            sample_table(geometry.track.seconds + delay, lines, dimming * flux_factors)
            for delay, lines, dimming in views
        ]
    )


def magnitudes_of(
    body: Body, tables: Floats, exposure: float, quaternion: Any, rate: Any, inertia: Any
) -> Floats:
    """(..., samples) for torque-free motions that broadcast, from second 0. With no inertia they spin steadily."""
    parts = (
        _magnitudes_in_view(body, table, exposure / len(tables), quaternion, rate, inertia)
        for table in tables
    )
    if len(tables) == 1:
        return next(parts)
    flux = sum(np.where(part < NO_LIGHT_MAG, flux_of(part), 0) for part in parts)
    return np.fmin(magnitude_of(np.asarray(flux) / len(tables)), NO_LIGHT_MAG)


def _magnitudes_in_view(
    body: Body, samples: Floats, exposure: float, quaternion: Any, rate: Any, inertia: Any
) -> Floats:
    matrices = np.eye(3) if inertia is None else inertia_matrices(inertia)
    arrays = {
        "quaternion": vectors(quaternion, 4, "quaternion"),
        "rate_rad_s": vectors(rate, 3, "rate_rad_s"),
    }
    arrays["inertia"] = matrices.reshape(*matrices.shape[:-2], 9)
    shape = _common_shape(arrays)
    motions = np.concatenate(
        [np.broadcast_to(each, (*shape, each.shape[-1])) for each in arrays.values()], axis=-1
    )
    motions = motions.reshape(-1, motions.shape[-1])
    if not (np.isfinite(motions).all() and motions[:, :4].any(axis=1).all()):
        raise InputError("Each motion needs finite numbers, and a quaternion that is not all zeros.")
    if not (len(motions) and len(samples)):
        return np.empty((*shape, len(samples)))
    motions[:, :4], step = unit(motions[:, :4]), SPIN_STEP_ANGLE if inertia is None else MODEL_STEP_ANGLE
    speeds = np.linalg.norm(motions[:, kernels.RATE : kernels.INERTIA], axis=1)
    steps = speeds.max() * np.abs(samples[:, kernels.SECONDS]).max() / step
    if body.tracks_sun or steps > _MOST_STEPS_PER_SAMPLE * max(len(samples), 100):
        return _one_by_one(body, motions, samples, exposure).reshape(*shape, -1)
    out = aligned_zeros(len(samples), len(motions))
    kernels.magnitudes_of_motions(
        *body.kernel_inputs(exposure),
        as_columns(motions),
        inertia is not None,
        step,
        np.array(samples, order="C"),
        out,
    )
    return out[:, : len(motions)].T.reshape(*shape, -1)
