"""Every axis and speed of a stage that turns end over end, rated on each arc by itself. It needs no folding."""

from typing import NamedTuple

import numpy as np

from lcsim._kernels.batch import flat_spins as kernels
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals.epoch_scan import FRAMES

_SAMPLES = 160
"""Of each arc."""
_PHASES = np.linspace(0, np.pi, 16, endpoint=False)
_LEAST_MISFIT = 0.05
"""The relative error that the scan's coarse steps leave, even at the truth."""


class ArcScan(NamedTuple):
    speeds: Floats
    """Sidereal, in equal steps."""
    log_misfits: Floats
    """(axes, speeds): the logarithm of the mean square of the relative residuals."""
    phases: Floats
    """The same shape: the angle of the brighter end at the middle of the arc."""

    def places(self, speeds: Floats) -> np.ndarray:
        """Of the nearest to each of `speeds`."""
        return np.interp(speeds, self.speeds, range(len(self.speeds))).round().astype(np.int64)


def scan_arc(arc: Passes, speeds: Floats) -> ArcScan:
    """For one pass, since it has one zero point."""
    arc = arc.thinned(_SAMPLES)
    views = np.empty((len(FRAMES), len(arc), kernels.VIEW_COLUMNS), np.float32)
    for column, direction in enumerate((arc.sun, arc.observer, arc.bisector)):
        views[..., 2 * column : 2 * column + 2] = direction @ FRAMES[:, :2].mT
    log_flux = arc.flicker if arc.free_trends else arc.log_flux
    views[..., kernels.COS_PHASE], views[..., kernels.WEIGHT] = np.cos(arc.phase_angle), arc.weights
    views[..., kernels.PER_FLUX] = arc.weights * np.exp(np.clip(np.median(log_flux) - log_flux, -8, 4))
    angles = np.outer(speeds, arc.elapsed)
    turns = np.stack([np.cos(angles), np.sin(angles)], axis=-1).astype(np.float32)
    phases = as_columns(np.column_stack([_PHASES, np.cos(_PHASES), np.sin(_PHASES)]), np.float32)
    costs, best = np.zeros((2, len(FRAMES), len(speeds)))
    work = aligned_zeros(kernels.WORK_ROWS, 1, np.float32)
    kernels.scan_flat_spins(views, turns, phases, work, costs, best)  # type: ignore[arg-type]
    squares = np.clip(np.nan_to_num(costs / np.sum(arc.weights**2), nan=1.0), 0, 1)
    return ArcScan(speeds, np.log(squares + _LEAST_MISFIT**2).astype(np.float32), best)
