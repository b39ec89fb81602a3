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
from lcsim.world.sensing.geometry import Geometry


class Body:
    """A shape with its materials, built once for many calls.

    Parameters
    ----------
    table : dict or str
        An `[object]` table, such as `{"shape": "box", "material": {"diffuse": 0.2}}`, or just a shape's name.
        A mesh's path is relative to the working folder.

    Attributes
    ----------
    normals : ndarray, shape (facets, 3)
        Outward unit vectors in the body frame.
    areas_m2 : ndarray, shape (facets,)
        The area of each facet.
    inertia : ndarray, shape (3, 3)
        In kg m², as the table gives it.

    Examples
    --------
    >>> lcsim.Body({"shape": {"kind": "box", "size_m": [1, 2, 3]}})
    Body(6 facets, 22 m², shadows: convex)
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
    """The samples of an observation, as `geometry` returns them. Each array has a row for each sample.

    Attributes
    ----------
    time_utc : ndarray of datetime64, shape (n,)
        When each sample is taken.
    seconds : ndarray, shape (n,)
        From the first sample.
    to_sun, to_observer : ndarray, shape (n, 3)
        GCRS unit vectors from the object.
    range_km : ndarray, shape (n,)
        From the observer.
    position_km : ndarray, shape (n, 3)
        In GCRS.
    sunlit : ndarray, shape (n,)
        The share of the Sun's disc that the Earth leaves uncovered.
    flux_factor : ndarray, shape (n,)
        In 1/m². The magnitude is -26.7 - 2.5 log10(B · flux_factor). It is zero below the horizon and in the umbra.
    exposure_s : float
        The time over which a sample is averaged.

    Examples
    --------
    >>> seen = lcsim.geometry({"orbit": {"preset": "geo"}})
    >>> 35_000 < float(seen.range_km[0]) < 42_000
    True
    """

    time_utc: NDArray[np.datetime64] = field(repr=False)
    seconds: Floats
    to_sun: Floats = field(repr=False)
    to_observer: Floats = field(repr=False)
    range_km: Floats = field(repr=False)
    position_km: Floats = field(repr=False)
    sunlit: Floats = field(repr=False)
    flux_factor: Floats = field(repr=False)
    exposure_s: float
    _lines: Geometry | None = field(default=None, repr=False)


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
    """Reflected intensity for unit irradiance: Σ area · BRDF · (n·s)(n·o) over what is lit and seen.

    Parameters
    ----------
    object : Body or dict or str
        A `Body`, or what one is built from.
    quaternions : array_like, shape (..., 4)
        Scalar last. SciPy's `Rotation.from_quat` of one takes the body to the inertial frame.
    to_sun, to_observer : array_like, shape (..., 3)
        Inertial directions from the object. All three arrays broadcast, and are scaled to unit length.
    derivative : bool
        Whether to return the derivative too.

    Returns
    -------
    brightness : ndarray, shape (...)
        In m²/sr, and NaN where an input is.
    derivative : ndarray, shape (..., 3)
        Only if asked for: its change for each radian that the body turns about its own x, y and z axes.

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
    scenario : str or Path or dict
        A TOML file, the name of a bundled campaign, or the same tables as a dict.
    overrides : dict, optional
        Dotted keys with new values. Another `seed` draws another pass.

    Returns
    -------
    PassGeometry
        Arrays with a row for each sample.

    Examples
    --------
    >>> seen = lcsim.geometry({"orbit": {"preset": "leo"}, "observation": {"duration_s": 100, "cadence_s": 1}})
    >>> seen.to_sun.shape
    (101, 3)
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
        lines,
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
    object : Body or dict or str
        A `Body`, or what one is built from.
    geometry : PassGeometry
        The pass, from `lcsim.geometry`.
    quaternion : array_like, shape (..., 4)
        The attitude at the first sample, scalar last.
    rate_rad_s : array_like, shape (..., 3)
        The body rate at the first sample.
    inertia : array_like, shape (..., 3) or (..., 3, 3), optional
        Principal moments or matrices, in any unit. Without it the spin is steady. All three broadcast.

    Returns
    -------
    ndarray, shape (..., samples)
        Apparent magnitudes, averaged over the exposure; 99 where no light arrives.

    Examples
    --------
    >>> seen = lcsim.geometry({"orbit": {"preset": "leo"}})
    >>> rates = np.outer([0.1, 0.2, 0.3], [0, 0.6, 0.8])
    >>> lcsim.magnitudes("box", seen, [0, 0, 0, 1], rates, inertia=[2, 3, 4]).shape
    (3, 601)
    """
    body, moving = _built(object), geometry._lines
    directions = np.hstack([geometry.to_sun, geometry.to_observer])
    if (
        moving is not None
        and np.array_equal(moving.directions, directions)
        and np.array_equal(moving.track.seconds, geometry.seconds)
    ):
        tables = forward.sample_tables(body, moving, geometry.flux_factor, geometry.exposure_s)
    else:  # the arrays are the caller's own, so how they move in an exposure is not known
        tables = forward.sample_table(geometry.seconds, directions, geometry.flux_factor)[None]
    return forward.magnitudes_of(body, tables, geometry.exposure_s, quaternion, rate_rad_s, inertia)
