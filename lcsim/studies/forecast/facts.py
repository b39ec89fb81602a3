"""A belief about a spin, under the names that `fit` and `spin` print and `forecast` reads."""

from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.forecast import BRAKING, INERTIA_RATIO, SpinBelief
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.earth.time import DAY_S, iso


def place_facts(axis: Floats, radius: float, name: str = "axis") -> dict[str, float]:
    """A direction and its 95% radius, in degrees."""
    ra, dec = np.degrees(longitude_latitude(axis[None]))[:, 0].tolist()
    return {
        f"{name}_ra_deg": ra % 360,
        f"{name}_dec_deg": dec,
        f"{name}_radius_95_deg": float(np.degrees(radius)),
    }


def precession_facts(belief: SpinBelief, epoch: float, *, fitted: bool) -> dict[str, Any]:
    """`epoch` is the POSIX time of the belief's second 0."""
    return {
        "fitted": fitted,
        "epoch_utc": iso(epoch + belief.second),
        **place_facts(belief.axis, belief.radius),
        "spin_period_s": float(2 * np.pi / belief.speed),
        "inertia_ratio": float(belief.inertia_ratio),
        "inertia_ratio_sigma": float(belief.sigmas[INERTIA_RATIO]),
        "braking_per_day": float(belief.braking * DAY_S),
        "braking_sigma_per_day": float(belief.sigmas[BRAKING] * DAY_S),
        "covariance": ((belief.covariance + belief.covariance.T) / 2).tolist(),
    }
