"""A solution's angular momentum, its inertia ratios, and the periods that an observer would see."""

from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95
from lcsim.estimators.interface import Model, Solution
from lcsim.estimators.momentum import belief_of, cycle_of, seen_momentum
from lcsim.studies.forecast.facts import place_facts, precession_facts
from lcsim.world.dynamics.linked import LinkedState
from lcsim.world.earth.time import iso
from lcsim.world.rotation import canonical

_KEYS = (
    "momentum_ra_deg",
    "momentum_dec_deg",
    "momentum_radius_95_deg",
    "inertia_ratios",
    "precession_period_s",
    "nutation_period_s",
    "precession",
)


def momentum_facts(solution: Solution, model: Model, body_axis: Floats | None) -> dict[str, Any]:
    """They are all None for a body at rest."""
    state, epoch = solution.state, model.geometry.track.epoch
    if not state.rate.any():
        return dict.fromkeys(_KEYS)
    direction, covariance = seen_momentum(solution, body_axis)
    radius = np.sqrt(CHI2_OF_TWO_AT_95 * abs(np.linalg.eigvalsh(covariance)[-1]))
    radius = np.pi if np.isnan(solution.covariance).all() else min(radius, np.pi)
    belief = belief_of(solution, body_axis, model.surroundings.stated_ratio if model.surroundings else None)
    precession = precession_facts(belief, epoch, fitted=isinstance(state, LinkedState))
    if isinstance(state, LinkedState):
        precession["passes"] = [
            {
                "epoch_utc": iso(epoch + each.seconds),
                "quaternion": canonical(each.quaternion).tolist(),
                "rate_rad_s": each.rate.tolist(),
            }
            for each in state.in_arcs
        ]
    moments = None if solution.inertia is None else np.linalg.eigvalsh(solution.inertia)
    cycle = cycle_of(state, body_axis).period if moments is not None and body_axis is None else 0.0
    return place_facts(direction, float(radius), "momentum") | {
        "inertia_ratios": None if moments is None else (moments[:2] / moments[2]).tolist(),
        "precession_period_s": precession["spin_period_s"],
        "nutation_period_s": cycle or None,
        "precession": precession,
    }
