"""Fitting an observed light curve."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lcsim.errors import InputError, warn
from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.interface import Estimate, Model, Solution
from lcsim.estimators.period.finder import find_period
from lcsim.estimators.registry import solve
from lcsim.estimators.residuals import OUTLIER_SIGMAS, Residuals
from lcsim.estimators.samples import Samples, shortage
from lcsim.estimators.search import rate_guess
from lcsim.estimators.settings import DEFAULT_MAX_RATE, Estimator, GuessTable
from lcsim.formats.curves.curve import LightCurve
from lcsim.formats.source import Source
from lcsim.scenario.bodies import build_body
from lcsim.scenario.build import build_inertia
from lcsim.scenario.checks import doubts, measured_directions
from lcsim.scenario.observed import noise_of, observed_view
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.tables import Scenario
from lcsim.studies.fit.rivals import judged_with_rivals
from lcsim.trials.guess import build_guess, build_model
from lcsim.trials.harness import Sources
from lcsim.trials.trial import Trial
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Angles, Observation

REAL_DATA = {"offset": True, "loss": "cauchy", "model_error_mag": 0.03}
"""What a second attempt allows for, where the scenario does not say, if nothing fits at face value."""


@dataclass(frozen=True, eq=False)
class Fit:
    curve: LightCurve
    observation: Observation
    model: Model
    estimator: Estimator
    """With the settings of the attempt that `estimate` came from."""
    estimate: Estimate
    residuals: dict[Solution, Residuals]
    period: float | None
    doubts: tuple[str, ...]

    @property
    def solutions(self) -> list[Solution]:
        """Only those that fit, whatever the estimator returned."""
        return [s for s in self.estimate.solutions if self.residuals[s].are_noise(self.model.noise_allowance)]

    @property
    def closest(self) -> Solution | None:
        return next(iter(self.solutions), self.estimate.closest)

    @property
    def residuals_mag(self) -> np.ndarray:
        """Of `closest`, measured less predicted; NaN outside its window and in Earth's shadow."""
        residuals = np.full(len(self.observation), np.nan)
        if (solution := self.closest) is not None:
            residuals[solution.window] = self.residuals[solution].magnitudes
        return residuals

    @property
    def misfitting(self) -> list[str]:
        """The measurements that `closest` leaves above their noise: "brightness", "angles"."""
        return self.residuals[self.closest].misfitting(self.model.noise_allowance) if self.closest else []

    @property
    def explained(self) -> float:
        """The share of the curve's variance about a slow trend that `closest` accounts for."""
        left = self.residuals_mag
        seen = np.isfinite(left)
        if self.solutions:  # its outliers are reported apart
            best = self.solutions[0]
            seen[best.window] &= np.abs(self.residuals[best].brightness) <= OUTLIER_SIGMAS
        if seen.sum() < 5:
            return np.nan
        seconds, mag = self.observation.track.seconds[seen], self.observation.values[seen]
        flicker = mag - np.polynomial.Polynomial.fit(seconds, mag, 3)(seconds)
        return max(float(1 - np.mean(left[seen] ** 2) / max(np.var(flicker), 1e-12)), 0.0)


def _angles(curve: LightCurve, scenario: Scenario) -> Angles | None:
    """The kind that the scenario asks for, else RA and Dec, else azimuth and elevation."""
    found = {}
    if curve.azimuth is not None and curve.elevation is not None:
        found["azel"] = np.column_stack([curve.azimuth, curve.elevation])
    if (directions := measured_directions(curve)) is not None:
        found["radec"] = np.column_stack(longitude_latitude(directions))
    wanted = scenario.observation.angles
    if wanted and wanted not in found:
        raise KeyedError(
            "observation.angles", f'is "{wanted}", but the light curve has no such columns. Remove it.'
        )
    kind = wanted or ("radec" if "radec" in found else "azel")
    return Angles(kind, found[kind], np.radians(scenario.observation.noise_arcsec / 3600)) if found else None


def _observation(curve: LightCurve, scenario: Scenario, geometry: Geometry) -> Observation:
    apparent = curve.mag + (
        5 * np.log10(geometry.range / curve.normalised_range_m) if curve.normalised_range_m else 0
    )
    noise, detected = noise_of(curve, scenario), np.ones(len(apparent), bool)
    exposure = scenario.observation.exposure_s
    return Observation(geometry.track, apparent, noise, detected, exposure, angles=_angles(curve, scenario))


def _without_truth(estimator: Estimator) -> Estimator:
    """A scenario that also serves for simulation may measure its guess from a truth that real data lack."""
    guess = estimator.guess
    from_truth = {"attitude_error_deg", "rate_error_rel", "rate_error_rad_s", "inertia_error_rel"}
    if (
        not isinstance(guess, GuessTable)
        or not guess.model_fields_set & from_truth
        or estimator.takes_errors_as_sigmas
    ):
        return estimator
    if estimator.needs_guess:
        message = "estimator.guess is an error from the truth, which real data lack, so a search supplies the guess."
        warn(message)
    return estimator.model_copy(update={"guess": "search"})


def rate_bound_for(observation: Observation, model: Model, period: float | None) -> float:
    """One wide enough for the period, or failing that for the curve's pace."""
    curve = LinearCurve.of(Samples.of(observation, model.geometry), observation.track.site_index)
    if not len(curve):
        return DEFAULT_MAX_RATE
    nyquist = np.pi / max(curve.cadence, 1e-3)
    flicker_time = rate_guess.change_times_of(curve, nyquist / 10).flicker_time
    by_pace = 2 * rate_guess.change_angle(model.body.quick, 10) / flicker_time
    return max(min(1.5 * 2 * np.pi / period if period else by_pace, nyquist), DEFAULT_MAX_RATE)


def _attempts(estimator: Estimator, calibrated: bool) -> Iterator[Estimator]:
    allowances = {key: value for key, value in REAL_DATA.items() if key not in estimator.model_fields_set}
    if "offset" not in estimator.optional_blocks:
        allowances = {}
        if not calibrated:
            message = (
                f'The curve has no zero point, and {estimator.kind} cannot estimate one. Use kind = "search".'
            )
            warn(message)
    if not allowances or (
        calibrated and "materials" not in estimator.unknown_blocks(tumbles=False, tilted=False)
    ):
        yield estimator
    if allowances:
        yield estimator.model_copy(update=allowances)


def fit_curve(trial: Trial, source: Source) -> Fit:
    """`trial` supplies the scenario; its own truth is never built."""
    plan, files, streams = trial.plan, trial.files, trial.streams
    view = observed_view(plan.scenario, files, source)
    curve, geometry = view.curve, Geometry.of_orbit(view.track, view.orbit)
    assert curve is not None
    doubted = tuple(doubts(curve, view.orbit, geometry))
    for doubt in doubted:
        warn(doubt)
    observation, estimator = _observation(curve, plan.scenario, geometry), _without_truth(trial.estimator)
    if problem := shortage(observation, geometry):
        raise InputError(f"{source.name}: {problem}. Check the file, its times and the orbit.")
    inertia = build_inertia(plan.scenario.object, build_body(plan.scenario.object, files).shape, streams)
    model = build_model(
        plan, estimator, geometry, inertia, Sources(plan.scenario, files, view.orbit, None, streams)
    )
    first_site = view.track.site_index == view.track.site_index[0]
    period = estimator.period_hint(
        lambda: find_period(curve.times[first_site], curve.mag[first_site]).period_s
    )
    hints = {"period_s": period} if period else {}
    if estimator.max_rate_rad_s is None and estimator.seeks_rivals:
        hints["max_rate_rad_s"] = rate_bound_for(observation, model, period)
    estimator = estimator.model_copy(update=hints)
    for attempt in _attempts(estimator, curve.calibrated):
        with np.errstate(all="ignore"):
            rng = streams.rng("estimator")
            found = solve(attempt, observation, model, build_guess(attempt, None, streams), rng)
            estimate, residuals = judged_with_rivals(found, attempt, observation, model, rng)
            fit = Fit(curve, observation, model, attempt, estimate, residuals, period, doubted)
        if fit.solutions:
            break
    return fit
