"""Moving a cloud of the joint filter's states, which is never redrawn and so need not be Gaussian."""

from lcsim._kernels.dynamics.coupled import Forces
from lcsim._kernels.filters.joint_points import Measurements, Workspace, move_points, predict_measurements
from lcsim._kernels.filters.joint_state import Layout
from lcsim._kernels.jit import kernel
from lcsim._kernels.optics.photometry import SECONDS
from lcsim._kernels.shadows.shares import Shadows


@kernel
def move_cloud(
    layout: Layout,
    forces: Forces,
    sunlit_parts: Shadows | None,
    measured: Measurements,
    seen_parts: Shadows | None,
    work: Workspace,
    start: int,
    end: int,
) -> bool:
    """From one sample to another, at which each point gets its measurements. False if any blows up."""
    seconds = measured.samples[start, SECONDS], measured.samples[end, SECONDS]
    if not move_points(layout, forces, sunlit_parts, work, seconds[0], seconds[1]):
        return False
    predict_measurements(layout, measured, seen_parts, end, work, forces.surface.scratch)
    return True
