"""The forward model as a library: arrays in, brightness and magnitudes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcsim.arrays import Floats
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputError
from lcsim.scenario.build import build_inertia, build_true_body
from lcsim.world import forward
from lcsim.world.earth.time import to_datetime64


class Body:
    """A shape with its materials, built once for many calls.

    Parameters
    ----------
    table : dict or str
        An `[object]` table, such as `{"shape": "box", "material": {"diffuse": 0.2}}`, or just a shape's name.
        A mesh's path is relative to the working folder.

    Attributes
    ----------
    normals, areas_m2 : (facets, 3) and (facets,) arrays
    inertia : (3, 3) array
        In kg m², as the table gives it.
    """

    def __init__(self, table: Mapping[str, Any] | str) -> None:
        if not isinstance(table, Mapping | str):
            raise InputError(
                f'A body is an [object] table, such as {{"shape": "box"}}, not {type(table).__name__}.'
            )
        trial = Campaign.load({"object": {"shape": table} if isinstance(table, str) else table}).scenario()
        described = trial.plan.scenario.object
        self._body = build_true_body(described, trial.files, trial.streams)
        self.normals, self.areas_m2 = self._body.shape.normals.copy(), self._body.shape.areas.copy()
        self.inertia = build_inertia(described, self._body.shape, trial.streams)

    def __repr__(self) -> str:
        return f"Body({len(self.areas_m2):,} facets, {self.areas_m2.sum():.4g} m², shadows: {self._body.shadow_method})"


@dataclass(frozen=True, eq=False)
class PassGeometry:
    """The samples of an observation, as arrays with a row for each. Vectors are GCRS unit ones, from the object."""

    time_utc: NDArray[np.datetime64] = field(repr=False)
    seconds: Floats
    """From the first sample."""
    to_sun: Floats = field(repr=False)
    to_observer: Floats = field(repr=False)
    range_km: Floats = field(repr=False)
    position_km: Floats = field(repr=False)
    sunlit: Floats = field(repr=False)
    """The share of the Sun's disc that the Earth leaves uncovered."""
    flux_factor: Floats = field(repr=False)
    """The magnitude is -26.7 - 2.5 log10(B · flux_factor). It is zero below the horizon and in the umbra."""
    exposure_s: float


def _built(body: Body | Mapping[str, Any] | str) -> Any:
    return (body if isinstance(body, Body) else Body(body))._body


def brightness(
    object: Body | Mapping[str, Any] | str,
    quaternions: ArrayLike,
    to_sun: ArrayLike,
    to_observer: ArrayLike,
    *,
    derivative: bool = False,
) -> Any:
    """Reflected intensity for unit irradiance: Σ area · BRDF · (n·s)(n·o) over what is lit and seen, in m²/sr.

    Parameters
    ----------
    object : Body, or what `Body` takes
    quaternions : (..., 4) array
        Scalar last. SciPy's `Rotation.from_quat` of one takes the body to the inertial frame.
    to_sun, to_observer : (..., 3) arrays
        Inertial directions from the object. All three arrays broadcast, and are scaled to unit length.
    derivative : bool
        Whether to return the derivative too.

    Returns
    -------
    (...) array
        NaN where an input is.
    (..., 3) array, only with `derivative`
        Its change for each radian that the body turns about its own x, y and z axes.

    Examples
    --------
    >>> plate = {"shape": "plate", "material": {"model": "lambert", "diffuse": 0.5}}
    >>> float(lcsim.brightness(plate, [0, 0, 0, 1], [0, 0, 1], [0, 0, 1]).round(4))  # 2 m² × 0.5 / π
    0.3183
    """
    found, by_turn = forward.brightness_of(_built(object), quaternions, to_sun, to_observer, derivative)
    return (found[()], by_turn) if derivative else found[()]


def geometry(scenario: Definition, *, overrides: Mapping[str, Any] | None = None) -> PassGeometry:
    """The times and lines of sight of the pass that `simulate` gives for a scenario, which needs no `[object]` here.

    Parameters
    ----------
    scenario : a path, a bundled name or a dict
    overrides : dict, optional
        Dotted keys, with new values. Another `seed` draws another pass.
    """
    campaign = Campaign.load(scenario, overrides=overrides)
    if campaign.cells[0].plans[0].scenario.object.shape is None:
        campaign = Campaign.load(scenario, overrides={**(overrides or {}), "object.shape": "box"})
    with campaign.error_context():
        truth = campaign.scenario().truth
    lines = truth.geometry
    return PassGeometry(
        to_datetime64(lines.track.times),
        lines.track.seconds,
        np.array(lines.sun),
        np.array(lines.observer),
        lines.range / 1e3,
        lines.positions / 1e3,
        np.array(lines.sunlit),
        lines.flux_factor * lines.above_horizon,
        truth.sensor.exposure,
    )


def magnitudes(
    object: Body | Mapping[str, Any] | str,
    geometry: PassGeometry,
    quaternion: ArrayLike,
    rate_rad_s: ArrayLike,
    inertia: ArrayLike | None = None,
) -> Floats:
    """The noise-free light curves of many torque-free motions at once.

    Parameters
    ----------
    object : Body, or what `Body` takes
    geometry : PassGeometry
    quaternion, rate_rad_s : (..., 4) and (..., 3) arrays
        The attitude and the body rate at the first sample.
    inertia : (..., 3) moments or (..., 3, 3) matrices, optional
        In any unit. Without it the spin is steady. All three broadcast.

    Returns
    -------
    (..., samples) array
        Apparent magnitudes, averaged over the exposure; 99 where no light arrives.
    """
    lines = np.hstack([geometry.to_sun, geometry.to_observer])
    samples = forward.sample_table(geometry.seconds, lines, geometry.flux_factor)
    return forward.magnitudes_of(
        _built(object), samples, geometry.exposure_s, quaternion, rate_rad_s, inertia
    )
