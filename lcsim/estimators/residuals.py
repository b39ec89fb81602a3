"""How well a state explains an observation. Estimators may ask, but the scorer always works it out for itself."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.interface import Estimate, Model, Solution
from lcsim.estimators.samples import LEAST_SAMPLES, Samples
from lcsim.estimators.settings import Estimator
from lcsim.numerics import rms
from lcsim.world.dynamics.state import State
from lcsim.world.motion import Trajectory
from lcsim.world.sensing.exposure import exposed_brightness
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation

OUTLIER_SIGMAS = 4.0
"""A robust fit forgives samples this far off."""
MOST_OUTLIERS = 0.2
"""It forgives at most this share of the samples."""
_ONE_IN_TEN_THOUSAND = 3.719
"""The normal deviate that is exceeded so often."""
_NEGLIGIBLE_SIGMAS = 0.3
"""Smooth residuals of a smaller RMS are no sign of a missing force."""
MOST_MODEL_ERROR = 0.3
"""For a refined body, as a share of the flicker's RMS."""


def chi2_limit(dof: int, noise_allowance: float) -> float:
    """What noise `noise_allowance` times the stated one exceeds once in 10,000 (Wilson and Hilferty's form)."""
    spread = 2 / (9 * max(dof, 1))
    return noise_allowance**2 * max(dof, 1) * (1 - spread + _ONE_IN_TEN_THOUSAND * spread**0.5) ** 3


def z_score(chi2: float, dof: int) -> float:
    """Mehta's eq. 44, which is chi-square, in standard deviations above its mean (by its cube root)."""
    spread = 2 / (9 * max(dof, 1))
    return float(((chi2 / max(dof, 1)) ** (1 / 3) - 1 + spread) / spread**0.5)


def serial_correlation(residuals: Floats) -> float:
    """Between neighbouring samples, or zero if noise could give it. Model error is smooth, and noise is not."""
    power = float(residuals @ residuals)
    correlation = float(residuals[1:] @ residuals[:-1]) / power if power else 0.0
    return correlation if correlation > 4 / np.sqrt(len(residuals)) else 0.0


class ChiSquare(NamedTuple):
    chi2: float
    dof: int


@dataclass(frozen=True, eq=False)
class Residuals:
    """Measured less predicted along `trajectory`, in standard deviations."""

    trajectory: Trajectory
    samples: Samples
    predicted: Floats
    """The brightness, with any gain."""
    brightness: Floats
    tests: dict[str, ChiSquare]
    """For "brightness" and "angles", if they were measured."""
    angles: Floats | None = None
    """(n, 2), east and north; zero where there are none."""
    angles_rad: Floats | None = None
    """The same in radians, and NaN where there are none."""
    model_error_mag: float = 0.0
    """What the residuals of a refined body show. It is in their standard deviations."""

    @classmethod
    def of(
        cls,
        state: State,
        samples: Samples,
        *,
        fitted: int = 0,
        robust: bool = False,
        trajectory: Trajectory | None = None,
        brightness: Floats | None = None,
    ) -> "Residuals":
        """A `robust` chi-square counts outliers as ordinary, unless they are many.

        The state's `trajectory` and its body's `brightness` are worked out unless they are given.
        """
        trajectory = trajectory or state.at(samples.seconds)
        if brightness is None:
            brightness = state.body.brightness(trajectory, samples.directions, samples.exposure)
        predicted = state.gain * brightness
        residuals = samples.residuals(predicted)
        squares = residuals**2
        if robust and (outliers := np.abs(residuals) > OUTLIER_SIGMAS).mean() <= MOST_OUTLIERS:
            squares[outliers] = 1.0
        test = ChiSquare(float(squares.sum()), int(samples.informative.sum()) - fitted)
        return cls(trajectory, samples, predicted, residuals, {"brightness": test} if any(test) else {})

    @property
    def chi2(self) -> float:
        return sum(test.chi2 for test in self.tests.values())

    @property
    def dof(self) -> int:
        return sum(test.dof for test in self.tests.values())

    def misfitting(self, noise_allowance: float) -> list[str]:
        """The kinds of measurement that are not noise. Each is tested alone, so that neither hides the other."""
        return [
            kind
            for kind, test in self.tests.items()
            if not test.chi2 <= chi2_limit(test.dof, noise_allowance)
        ]

    def are_noise(self, noise_allowance: float) -> bool:
        return self.dof > 0 and not self.misfitting(noise_allowance)

    @property
    def magnitudes(self) -> Floats:
        """In magnitudes, whatever weight each sample had; NaN for those that count for nothing."""
        return self.samples.residuals_mag(self.predicted)

    @property
    def rms_mag(self) -> float:
        return rms(self.magnitudes)

    @property
    def rms_arcsec(self) -> float:
        """For each of the two angles."""
        return np.nan if self.angles_rad is None else 3600 * float(np.degrees(rms(self.angles_rad)))

    @property
    def angles_drift(self) -> bool:
        """Whether the angles' residuals are smooth, as those of a missing force are, and not far under the noise."""
        return self.angles is not None and any(
            serial_correlation(each) and rms(each) > _NEGLIGIBLE_SIGMAS for each in self.angles.T
        )

    @property
    def misfit_factor(self) -> float:
        """How many times a covariance must grow for residuals that are larger than stated, or correlated."""
        neighbours = serial_correlation(np.clip(self.brightness, -5, 5))
        size = self.chi2 / self.dof if z_score(self.chi2, self.dof) > 3 else 1.0
        return size * (1 + neighbours) / max(1 - neighbours, 1e-3)


def angle_axes(observation: Observation) -> tuple[Floats, Floats]:
    """(n, 2, 3) unit vectors east and north across each measured direction, and the (n, 2) noise along them.

    Refraction has been taken out. Both are zero where there are no angles.
    """
    angles = observation.angles
    if angles is None:
        return np.zeros((len(observation), 2, 3)), np.zeros((len(observation), 2))
    seen = np.isfinite(angles.values.sum(axis=1))
    values = angles.directions.without_refraction(
        angles.kind, observation.track, np.where(seen[:, None], angles.values, 0)
    )
    (cos_lon, cos_lat), (sin_lon, sin_lat) = np.cos(values.T), np.sin(values.T)
    east, north = [-sin_lon, cos_lon, 0 * cos_lon], [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    axes = np.array([east, north]).transpose(2, 0, 1)
    if angles.kind == "azel":
        axes = axes @ observation.track.horizon_axes
    # Noise in longitude shrinks towards the pole, until the noise in latitude takes over.
    sigmas = angles.sigma * np.column_stack([np.hypot(cos_lat, angles.sigma), np.ones(len(seen))])
    return axes * seen[:, None, None], sigmas * seen[:, None]


def samples_for(
    settings: Estimator, observation: Observation, geometry: Geometry, rows: slice = slice(None)
) -> Samples:
    """With the weights that the settings give them."""
    samples = Samples.of(observation, geometry, settings.model_error_mag, rows)
    samples.weights[:] *= "brightness" in settings.measured
    return samples


def flicker_mag(seconds: Floats, magnitudes: Floats) -> float:
    """Their RMS about a slow trend."""
    return float(np.std(magnitudes - np.polynomial.Polynomial.fit(seconds, magnitudes, 3)(seconds)))


def _model_error(residuals: Residuals, observation: Observation, window: slice) -> float:
    """The residuals' RMS beyond the noise, up to what leaves a fit some meaning."""
    left = residuals.magnitudes
    seen = np.isfinite(left) & np.isfinite(observation.magnitudes[window])
    if seen.sum() < LEAST_SAMPLES:
        return 0.0
    noise = np.mean(observation.magnitude_sigmas[window][seen] ** 2)
    flicker = flicker_mag(observation.track.seconds[window][seen], observation.magnitudes[window][seen])
    return float(
        np.sqrt(max(min(np.mean(left[seen] ** 2) - noise, MOST_MODEL_ERROR**2 * (flicker**2 - noise)), 0))
    )


def residuals_of(
    solution: Solution, settings: Estimator, observation: Observation, model: Model
) -> Residuals:
    """Over the solution's window. If it has an orbit of its own, the lines of sight follow that."""
    state, window, geometry = solution.state, solution.window, model.geometry
    trajectory = state.at(seconds := observation.track.seconds[window])
    if "orbit" in solution.unknowns.rows and trajectory.orbit is not None:
        positions = geometry.positions.copy()
        positions[window] = trajectory.orbit[:, :3]
        geometry, within = (
            Geometry(geometry.track, positions),
            Geometry.of_states(geometry.track[window], trajectory.orbit),
        )
    else:
        within = geometry if len(seconds) == len(observation) else geometry[window]
    brightness = exposed_brightness(state.body, state, seconds, trajectory, within, observation.exposure)
    against = partial(
        Residuals.of, state, fitted=solution.fitted, trajectory=trajectory, brightness=brightness
    )
    found = against(samples_for(settings, observation, geometry, window), robust=settings.is_robust)
    if settings.refined:
        error = _model_error(found, observation, window)
        samples = Samples.of(observation, geometry, max(error, settings.model_error_mag), window)
        found = replace(against(samples, robust=True), model_error_mag=error)
    if "angles" not in settings.measured or observation.angles is None:
        return found
    axes, sigmas = (each[window] for each in angle_axes(observation))
    assert trajectory.orbit is not None, "only an estimator that follows the orbit measures angles"
    lines = observation.angles.directions.airless(within, trajectory.orbit[:, 3:])
    offsets = np.where(sigmas > 0, -np.einsum("nij,nj->ni", axes, lines), np.nan)
    angles = np.nan_to_num(offsets / np.where(sigmas > 0, sigmas, 1))
    tests = found.tests | {"angles": ChiSquare(float(np.sum(angles**2)), int(np.count_nonzero(sigmas)))}
    return replace(found, tests=tests, angles=angles, angles_rad=offsets)


def judged(
    estimate: Estimate, settings: Estimator, observation: Observation, model: Model
) -> tuple[Estimate, dict[Solution, Residuals]]:
    """The residuals of each solution and of the closest miss. An estimate that has none has diverged."""
    states = [*estimate.solutions, *filter(None, [estimate.rejected])]
    try:
        residuals = {each: residuals_of(each, settings, observation, model) for each in states}
        if all(np.isfinite(each.chi2 + each.trajectory.columns.sum()) for each in residuals.values()):
            return estimate, residuals
    except InputError:
        pass
    message = "the estimate blows up when it is followed through the samples"
    return replace(estimate, solutions=(), rejected=None, converged=False, diverged=True, message=message), {}
