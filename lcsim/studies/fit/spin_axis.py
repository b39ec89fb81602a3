"""Where a solution's spin axis points on the sky, and how surely."""

from typing import NamedTuple

import numpy as np

from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95
from lcsim.estimators.interface import Solution
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.rotation import cross_matrix, matrix_of


class SpinAxis(NamedTuple):
    """The direction of the angular velocity at the solution's epoch."""

    ra_deg: float
    dec_deg: float
    radius_95_deg: float
    """The longer half-axis of its 95% ellipse. With no covariance, it is the whole sky."""

    @classmethod
    def of(cls, solution: Solution) -> "SpinAxis":
        rate = solution.state.rate
        along = rate / (speed := float(np.linalg.norm(rate)) or 1e-300)
        slopes = np.hstack([-cross_matrix(along), (np.eye(3) - np.outer(along, along)) / speed])
        variance = np.linalg.eigvalsh(np.nan_to_num(slopes @ solution.covariance[:6, :6] @ slopes.T))[-1]
        ra, dec = np.degrees(longitude_latitude((matrix_of(solution.state.quaternion) @ along)[None]))[:, 0]
        radius = min(float(np.degrees(np.sqrt(CHI2_OF_TWO_AT_95 * abs(variance)))), 180.0)
        return cls(float(ra % 360), float(dec), 180.0 if np.isnan(solution.covariance).all() else radius)
