"""The solutions that `lcsim fit --json` writes."""

import json
from typing import Any, NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError, warn
from lcsim.formats.source import Source
from lcsim.formats.timestamps import checked_instant
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.rotation import canonical

_MEND = "Write the file with: lcsim fit CURVE --scenario FILE --json"
_MAX_RATE_RAD_S = 200.0


class Fitted(NamedTuple):
    tumble: Tumble
    covariance: Floats | None = None
    """Of a body-frame turn, the body rate, then the `unknowns`."""
    unknowns: tuple[str, ...] = ()
    twin: str = "best"


def parsed_json(source: Source) -> Any:
    try:
        return json.loads(source.text())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not JSON: {error}. {_MEND}") from None


def read_fit(source: Source) -> list[Fitted]:
    return fitted_solutions(parsed_json(source), source.name)


def fitted_solutions(result: Any, name: str) -> list[Fitted]:
    """From the parsed JSON, best first."""
    if not isinstance(result, dict) or not isinstance(result.get("solutions"), list):
        raise InputError(f"{name} has no list of `solutions`. {_MEND}")
    if not result["solutions"]:
        raise InputError(f"{name} has no solution. Fit again, or predict from the scenario's own [attitude].")
    if result.get("fits") is False:
        warn(f"The solutions in {name} do not fit their light curve.")
    return [_solution(given, f"{name}, solution {rank}") for rank, given in enumerate(result["solutions"], 1)]


def _numbers(given: dict[str, Any], key: str, shape: tuple[int, ...], where: str) -> Floats:
    try:
        values = np.array(given.get(key), float)
    except (TypeError, ValueError, OverflowError):
        values = np.array(np.nan)
    if values.shape != shape or not np.all(np.abs(values) < 1e100):
        raise InputError(f"{where}: `{key}` should be {' by '.join(map(str, shape))} numbers. {_MEND}")
    return values


def tumble_of(given: Any, where: str) -> Tumble:
    """The motion that a solution states."""
    if not isinstance(given, dict) or given.get("epoch_utc") is None:
        raise InputError(f"{where} has no `epoch_utc`. {_MEND}")
    epoch = checked_instant(str(given["epoch_utc"]), f"{where}, epoch_utc")
    quaternion, rate = _numbers(given, "quaternion", (4,), where), _numbers(given, "rate_rad_s", (3,), where)
    if np.linalg.norm(quaternion) < 1e-9:
        raise InputError(f"{where}: `quaternion` cannot be all zeros. No rotation is [0, 0, 0, 1].")
    if np.linalg.norm(rate) > _MAX_RATE_RAD_S:
        raise InputError(f"{where}: `rate_rad_s` is above {_MAX_RATE_RAD_S:g}. Give it in radians a second.")
    inertia = None if given.get("inertia") is None else _numbers(given, "inertia", (3, 3), where)
    if inertia is not None and (not np.allclose(inertia, inertia.T) or np.linalg.eigvalsh(inertia)[0] <= 0):
        raise InputError(f"{where}: `inertia` should be symmetric, with positive principal moments. {_MEND}")
    return Tumble(canonical(quaternion), rate, inertia, epoch=epoch)


def _solution(given: Any, where: str) -> Fitted:
    tumble, names = tumble_of(given, where), given.get("unknowns")
    unknowns = tuple(map(str, names)) if isinstance(names, list) else ()
    return Fitted(tumble, covariance_of(given, where), unknowns, str(given.get("twin", "")))


def covariance_of(given: dict[str, Any], where: str, least_size: int = 6) -> Floats | None:
    """None if there is none, or if the fit left part of it undefined."""
    rows = given.get("covariance")
    if rows is None:
        return None
    if isinstance(rows, list) and any(isinstance(row, list) and None in row for row in rows):
        return None
    size = max(len(rows), least_size) if isinstance(rows, list) else least_size
    covariance = _numbers(given, "covariance", (size, size), where)
    scale = np.sqrt(np.abs(covariance.diagonal()))
    correlation = covariance / np.maximum(np.outer(scale, scale), 1e-200)
    if not np.allclose(correlation, correlation.T, atol=1e-4) or np.linalg.eigvalsh(correlation)[0] < -1e-4:
        raise InputError(f"{where}: `covariance` should be symmetric, with no negative variance. {_MEND}")
    return covariance
