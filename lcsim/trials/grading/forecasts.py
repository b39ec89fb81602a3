"""Scoring what an estimate says of the spin at the last sample, and some days after it."""

from collections.abc import Sequence

import numpy as np

from lcsim.estimators.confidence import heaviest
from lcsim.estimators.forecast import SpinBelief
from lcsim.estimators.momentum import cycle_of
from lcsim.measures import Row
from lcsim.trials.plan import Scoring
from lcsim.world.dynamics.linked import mean_spin
from lcsim.world.dynamics.precession import Surroundings
from lcsim.world.dynamics.state import State
from lcsim.world.dynamics.steered import SteeredState
from lcsim.world.earth.time import DAY_S
from lcsim.world.sphere import separation, unit
from lcsim.world.truth import Truth


def _true_state(truth: Truth, second: float) -> State:
    """A free body is followed on from the last sample, step by step."""
    later = (truth.start if isinstance(truth.start, SteeredState) else truth.state_at(-1)).at(
        np.array([second])
    )
    return State(later.quaternions[0], later.rates[0], truth.inertia, second, body=truth.body)


def forecast_columns(
    beliefs: Sequence[tuple[float, SpinBelief]],
    surroundings: Surroundings | None,
    truth: Truth,
    scoring: Scoring,
) -> Row:
    """`beliefs` come with their weights, best first. Without any, nothing is claimed and nothing is right."""
    if not beliefs or scoring.forecast_days is None:
        return {"last_axis_right": False, "forecast_right": False}
    seconds = truth.geometry.track.seconds[-1] + np.array([0, DAY_S * scoring.forecast_days])
    later = _true_state(truth, seconds[1])
    true_axes = unit(np.array([truth.momenta[-1], mean_spin(later)]))
    region = np.sort(heaviest(np.array([weight for weight, _ in beliefs])))
    forecasts = [beliefs[index][1].at(surroundings, seconds) for index in region]
    best, errors = forecasts[0], np.degrees(separation(forecasts[0].axes, true_axes))
    return {
        "last_axis_error_deg": errors[0],
        "last_axis_right": bool(errors[0] <= scoring.attitude_tolerance_deg),
        "forecast_axis_error_deg": errors[1],
        "forecast_radius_95_deg": np.degrees(best.radii[1]),
        "forecast_period_error_rel": abs(cycle_of(later, truth.symmetries().axis).speed / best.speeds[1] - 1),
        "forecast_right": bool(errors[1] <= scoring.forecast_tolerance_deg),
        "truth_in_forecast_region": any(
            separation(each.axes[1], true_axes[1]) <= each.radii[1] for each in forecasts
        ),
    }
