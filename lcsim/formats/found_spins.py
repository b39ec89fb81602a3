"""The spins that `lcsim fit --json` and `lcsim spin --json` write, as a forecast needs them."""

from typing import Any, NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.formats.fit_result import covariance_of, tumble_of
from lcsim.formats.timestamps import checked_instant
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.earth.time import DAY_S

MEND = "Write the file with `lcsim spin CURVES --json` or `lcsim fit CURVES --scenario FILE --json`."
MOST_SOLUTIONS = 100
_PERIODS_S = (0.01, 1e7)


class Change(NamedTuple):
    """How the spin was found to change."""

    inertia_ratio: float
    braking: float
    """For each second."""
    covariance: Floats
    """Of the axis's shifts to the east and the north, the speed, the inertia ratio and the braking, in SI units."""
    is_fitted: bool
    """Otherwise those two are only a prior."""


class FoundSpin(NamedTuple):
    epoch: float
    axis: Floats
    radius: float
    """The axis's, at 95%, in radians."""
    speed: float
    speed_sigma: float
    weight: float
    change: Change | None
    attitudes: list[Tumble]
    """The body's motion in each pass that gives one."""
    attitude_sigma: float
    rate_sigma: float
    """The largest of each, about any body axis."""


def _number(
    given: dict[str, Any], key: str, where: str, limits: tuple[float, float], default: float | None = None
) -> float:
    value = default if given.get(key) is None else given[key]
    if isinstance(value, bool) or not isinstance(value, int | float) or not limits[0] <= value <= limits[1]:
        raise InputError(f"{where}: `{key}` should be a number from {limits[0]:g} to {limits[1]:g}. {MEND}")
    return float(value)


def _largest(given: dict[str, Any], key: str) -> float:
    """Infinite if it is not stated."""
    values = given.get(key)
    is_sound = isinstance(values, list) and values and all(isinstance(each, int | float) for each in values)
    return float(np.nan_to_num(np.abs(np.array(values, float)), nan=np.inf).max()) if is_sound else np.inf


def _change(given: dict[str, Any], where: str) -> Change:
    if (covariance := covariance_of(given, where, 5)) is None or len(covariance) != 5:
        raise InputError(f"{where}: `covariance` should be 5 by 5 numbers. {MEND}")
    ratio, braking = (
        _number(given, "inertia_ratio", where, (-1e3, 1e3)),
        _number(given, "braking_per_day", where, (-1, 1)),
    )
    return Change(ratio, braking / DAY_S, covariance, given.get("fitted") is not False)


def _spin(given: Any, epoch_utc: Any, where: str) -> FoundSpin:
    if not isinstance(given, dict):
        raise InputError(f"{where} should be an object with an axis and a period. {MEND}")
    block = given["precession"] if isinstance(given.get("precession"), dict) else None
    spin = given | (block or {})
    if (stamp := spin.get("epoch_utc") or epoch_utc) is None:
        raise InputError(f"{where} has no `epoch_utc`. {MEND}")
    name = "momentum" if block is None and "momentum_ra_deg" in given else "axis"
    ra, dec, radius = np.radians(
        [
            _number(spin, f"{name}_ra_deg", where, (-360, 360)),
            _number(spin, f"{name}_dec_deg", where, (-90, 90)),
            _number(spin, f"{name}_radius_95_deg", where, (0, 360), 0),
        ]
    )
    speed = 2 * np.pi / (period := _number(spin, "spin_period_s", where, _PERIODS_S))
    by_period = speed / period * _number(given, "spin_period_sigma_s", where, (0, 1e9), 0)
    states = spin["passes"] if isinstance(spin.get("passes"), list) else [given] * ("quaternion" in given)
    return FoundSpin(
        epoch=checked_instant(str(stamp), f"{where}, epoch_utc"),
        axis=np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]),
        radius=float(radius),
        speed=speed,
        speed_sigma=_number(given, "speed_sigma_rad_s", where, (0, 1e9), by_period),
        weight=_number(given, "weight", where, (0, 1.001), 1),
        change=None if block is None else _change(block, f"{where}, precession"),
        attitudes=[tumble_of(given | each if isinstance(each, dict) else each, where) for each in states],
        attitude_sigma=float(np.radians(_largest(given, "attitude_sigma_deg"))),
        rate_sigma=_largest(given, "rate_sigma_rad_s"),
    )


def found_spins(result: Any, name: str) -> list[FoundSpin]:
    """From the parsed JSON, best first."""
    if not isinstance(result, dict) or not isinstance(solutions := result.get("solutions"), list):
        raise InputError(f"{name} has no list of `solutions`. {MEND}")
    if not solutions:
        raise InputError(f"{name} has no solution, so there is nothing to forecast. Its `verdict` says why.")
    if len(solutions) > MOST_SOLUTIONS:
        raise InputError(
            f"{name} has {len(solutions):,} solutions, and the limit is {MOST_SOLUTIONS}. Keep the best."
        )
    return [
        _spin(each, result.get("epoch_utc"), f"{name}, solution {rank}")
        for rank, each in enumerate(solutions, 1)
    ]
