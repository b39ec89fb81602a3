"""Effects that are large beside the noise of the measured angles, and that the scenario leaves out in silence."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lcsim._kernels.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S
from lcsim.estimators.interface import Model
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.settings import Estimator
from lcsim.scenario.tables import Scenario
from lcsim.studies.fit.observed import Observed

_ARCSEC = np.radians(1 / 3600)
_ABERRATION = 20.5 * _ARCSEC
_USUAL_UT1_MINUS_UTC_S = 0.3
_MOON_TIDE_PER_S2 = 1.7e-13
"""2 GM / d³. The Sun adds about half as much again."""
_J2 = 1.083e-3
_MATTERS_FROM_SIGMAS = 3


def _stated_forces(scenario: Scenario, estimator: JointUkf) -> set[str]:
    table = estimator.dynamics or scenario.dynamics
    return set() if table is None else table.model_fields_set


def _force_misses(model: JointModel) -> dict[str, float]:
    """For each force that is off, roughly the angle by which it would move the object over the arc."""
    geometry, dynamics = model.geometry, model.guessed.dynamics
    radius, span = float(np.median(np.linalg.norm(geometry.positions, axis=1))), geometry.track.seconds[-1]
    # After a radian of the orbit, a steady push builds up in proportion to the time and not to its square.
    reach = span * min(span, np.sqrt(radius**3 / EARTH_GM_M3_S2)) / 2 / float(np.median(geometry.range))
    pulls = {
        "third_bodies": _MOON_TIDE_PER_S2 * radius * (not dynamics.third_bodies),
        "zonal_degree": 1.5
        * _J2
        * EARTH_GM_M3_S2
        * EARTH_RADIUS_M**2
        / radius**4
        * (not dynamics.zonal_degree),
    }
    return {key: pull * reach for key, pull in pulls.items()}


def missing_forces(model: Model, sigma: float) -> dict[str, Any]:
    """The keys of [dynamics], with values, that would turn on the forces which angles with that noise can feel."""
    if not isinstance(model, JointModel) or "orbit" not in model.blocks:
        return {}
    values = {"third_bodies": ["sun", "moon"], "zonal_degree": 4}
    return {
        key: values[key] for key, miss in _force_misses(model).items() if miss > _MATTERS_FROM_SIGMAS * sigma
    }


def omissions(scenario: Scenario, estimator: Estimator, observed: Observed, model: Model) -> Iterator[str]:
    """Sentences. A key that is stated, even as off, is taken to be meant."""
    angles, stated = observed.observation.angles, scenario.observation.model_fields_set
    if angles is None or "angles" not in estimator.measured:
        return
    assert isinstance(model, JointModel) and isinstance(estimator, JointUkf)
    least = _MATTERS_FROM_SIGMAS * angles.sigma
    if (
        "directions" not in stated
        and not all(curve.directions for curve in observed.curves)
        and least < _ABERRATION
    ):
        yield (
            f"The angles were taken as {angles.directions.kind}, but nothing says what they are. Light time and "
            'aberration move them by up to 20 arcsec. In [observation], set directions = "astrometric" if they were '
            'read off the stars, "apparent" if off the mount, or "geometric" if they were simulated so.'
        )
    turn = EARTH_RATE_RAD_S * _USUAL_UT1_MINUS_UTC_S
    shift = turn * (EARTH_RADIUS_M / float(np.median(model.geometry.range)) + (angles.kind == "azel"))
    if "ut1_minus_utc_s" not in stated and shift > least:
        yield (
            f"UT1 was taken as UTC, which typically moves these angles by {shift / _ARCSEC:.0f} arcsec. "
            "Set ut1_minus_utc_s in [observation] to the IERS's value for the night."
        )
    mends = {
        "third_bodies": ("The pull of the Sun and the Moon", 'third_bodies = ["sun", "moon"]'),
        "zonal_degree": ("The Earth's flattening", "zonal_degree = 4"),
    }
    for key in missing_forces(model, angles.sigma):
        if key not in _stated_forces(scenario, estimator):
            yield (
                f"{mends[key][0]} is left out, and may move the object by {_force_misses(model)[key] / _ARCSEC:,.0f} "
                f"arcsec over this arc. Set {mends[key][1]} in [dynamics]."
            )
