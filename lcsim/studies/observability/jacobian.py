"""How every measurement of a pass depends on each unknown, through the dynamics.

Brightness is differentiated analytically with respect to attitude and materials. The trajectory's dependence
on its starting state is taken by central differences, which serves torque-free and coupled motion alike.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.studies.observability.unknowns import Label, Problem, labels_of, prior_rows, unknowns_for
from lcsim.world.dynamics.state import OrbitingState
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.truth import Truth


class Jacobian(NamedTuple):
    """Rows are measurements, in standard deviations, and `samples` says which sample each belongs to."""

    matrix: Floats
    samples: Ints
    unknowns: list[Label]
    scales: Floats
    """Like the matrix's columns, they are in the labels' units."""
    state: OrbitingState
    detectable: int
    """How many samples are bright enough to measure."""


def _by_position(truth: Truth, measure: Callable[[Geometry], Floats], wraps: bool = False) -> Floats:
    """The derivative of a measurement with respect to the object's position, along a last axis."""
    geometry, step = truth.geometry, 1e-6 * float(truth.geometry.range.min())
    more, less = (
        [measure(Geometry(geometry.track, geometry.positions + way * step * axis)) for axis in np.eye(3)]
        for way in (1, -1)
    )
    changes = np.moveaxis(np.subtract(more, less), 0, -1)
    return ((changes + np.pi) % (2 * np.pi) - np.pi if wraps else changes) / (2 * step)


def pass_jacobian(truth: Truth, problem: Problem, sample: int = 0) -> Jacobian:
    """For the state at `sample`. Samples that are lost, or too faint to detect, say nothing of brightness."""
    sensor, flux, geometry, state = truth.sensor, truth.flux, truth.geometry, truth.state_at(sample)
    unknowns = unknowns_for(truth, state, problem)
    turns, shifts, first = unknowns.motion_slopes(state, geometry.track.seconds)

    def flux_along(lines: Geometry) -> Floats:
        return truth.body.brightness(truth.trajectory, lines.directions, sensor.exposure) * lines.flux_factor

    slopes = unknowns.jacobian(state, truth.trajectory, turns, geometry.directions, sensor.exposure)
    slopes *= geometry.flux_factor[:, None]
    if shifts.any():
        slopes += np.einsum("nx,nxa->na", _by_position(truth, flux_along), shifts)
    sigmas = sensor.flux_noise(flux)
    seen = np.flatnonzero(np.isfinite(sigmas))
    rows = [prior_rows(problem.prior, unknowns, state, first)]
    samples = [np.zeros(len(rows[0]), np.int64)]
    if "brightness" in problem.measured:
        rows, samples = [*rows, slopes[seen] / sigmas[seen, None]], [*samples, seen]
    if sensor.astrometry and "angles" in problem.measured:
        samples += [np.flatnonzero(geometry.above_horizon) if problem.angles_always else seen] * 2
        angles = (
            Geometry.azimuth_elevation
            if sensor.astrometry.kind == "azel"
            else Geometry.right_ascension_declination
        )
        by_shift = _by_position(truth, lambda moved: np.array(angles(moved)), wraps=True)
        rows += list(np.einsum("knx,nxa->kna", by_shift, shifts)[:, samples[-1]] / sensor.astrometry.sigma)
    labels = [label for block in unknowns.blocks.values() for label in labels_of(block, state)]
    per_step = np.array([label.per_step for label in labels])
    matrix, scales = np.vstack(rows) / per_step, unknowns.scales * np.abs(per_step)
    return Jacobian(matrix, np.concatenate(samples), labels, scales, state, len(seen))
