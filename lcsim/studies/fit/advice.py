"""Settings under which a curve that did not fit does. Each is tried before it is offered."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lcsim.errors import InputError
from lcsim.estimators.residuals import serial_correlation
from lcsim.studies.fit.fitting import Fit, rate_bound_for

Overrides = dict[str, Any]

LEAST_EXPLAINED = 0.9
"""Of the flicker. Below it, an allowance for model error would let quite different motions fit."""
_MARGINS = (1.0, 1.5, 2.5)
"""The factors on the residuals' RMS that are tried as the noise."""


def _rounded(value: float, figures: int) -> float:
    rounded = float(f"{value:.{figures}g}")
    return int(rounded) if rounded.is_integer() else rounded


def _wider_searches(fit: Fit) -> Iterator[Overrides]:
    """What undoes each way in which the scenario narrows the motions that are tried."""
    estimator, wider = fit.estimator, dict[str, Any]()
    if "brightness" not in (fit.misfitting or ["brightness"]):
        return
    needed = _rounded(rate_bound_for(fit.observation, fit.model, fit.period), 2)
    if estimator.max_rate_rad_s and estimator.max_rate_rad_s < 0.9 * needed:
        wider["estimator.max_rate_rad_s"] = needed
    if not estimator.seeks_rivals:
        wider["estimator.guess"] = "search"
    if wider:
        yield wider
    if estimator.model == "spin":
        yield wider | {"estimator.model": "tumble"}


def _fuller_physics(fit: Fit) -> Iterator[Overrides]:
    """For angles that are missed: the forces that are off, then other kinds of direction, with and without those."""
    angles = fit.observation.angles
    if angles is None or "angles" not in fit.misfitting:
        return
    has_own = "dynamics" in fit.estimator.model_fields_set
    forces = {f"{'estimator.' * has_own}dynamics.{key}": value for key, value in fit.missing_forces.items()}
    if forces and not (has_own or fit.has_dynamics):  # a new table would bring sunlight with it
        forces = {
            "dynamics.zonal_degree": 4,
            **forces,
            "dynamics.radiation_force": False,
            "dynamics.radiation_torque": False,
        }
    if forces:
        yield forces
    if fit.closest is not None and fit.residuals[fit.closest].angles_drift:
        for kind in ("astrometric", "apparent"):
            if kind != angles.directions.kind:
                yield forces | {"observation.directions": kind}


def _freer_body(fit: Fit) -> Iterator[Overrides]:
    """Not for residuals that are only noise, though larger than stated."""
    if fit.closest is None or "materials" not in fit.estimator.optional_blocks or fit.estimator.refined:
        return
    left = np.clip(fit.residuals[fit.closest].brightness, -5, 5)
    if "brightness" in fit.misfitting and (fit.explained < LEAST_EXPLAINED or serial_correlation(left)):
        yield {"estimator.refine": "all"}


def _larger_errors(fit: Fit) -> Iterator[Overrides]:
    """Noise as large as the residuals. None is offered where it would only hide a wrong motion or a missing force."""
    if fit.closest is None or fit.estimator.refined:
        return
    left, misfitting = fit.residuals[fit.closest], fit.misfitting
    if "angles" in misfitting and left.angles_drift:
        return
    if "brightness" in misfitting and not fit.explained >= LEAST_EXPLAINED:
        return
    keys = {
        "brightness": ("estimator.model_error_mag", left.rms_mag, 2),
        "angles": ("observation.noise_arcsec", left.rms_arcsec, 1),
    }
    for margin in _MARGINS if misfitting else ():
        yield {
            key: _rounded(margin * rms, figures) for key, rms, figures in map(keys.__getitem__, misfitting)
        }


def advice_for(fit: Fit, follow: Callable[[Overrides], Fit]) -> Overrides:
    """The first changes to the scenario that give a fit, or none. `follow` fits again with some changes."""
    if not (fit.solutions or fit.pointing):
        for overrides in (
            *_fuller_physics(fit),
            *_wider_searches(fit),
            *_freer_body(fit),
            *_larger_errors(fit),
        ):
            try:
                if (again := follow(overrides)).solutions or again.pointing:
                    return overrides
            except InputError:  # the change does not suit this estimator
                continue
    return {}
