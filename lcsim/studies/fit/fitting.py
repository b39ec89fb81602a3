"""Fitting observed light curves."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from lcsim.errors import warn
from lcsim.estimators.ambiguity import indistinguishable
from lcsim.estimators.confidence import Prediction
from lcsim.estimators.interface import Estimate, Model, Solution
from lcsim.estimators.pipeline.across_arcs import MOST_ALONE, lit_arcs
from lcsim.estimators.pipeline.curves import pace
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.settings import REFINABLE, BatchEstimator
from lcsim.estimators.pipeline.solvers.body_fit import FEW_SAMPLES, thinned
from lcsim.estimators.pipeline.weighing.held_out import predictions_of_body
from lcsim.estimators.registry import solve
from lcsim.estimators.residuals import OUTLIER_SIGMAS, Residuals, flicker_mag
from lcsim.estimators.samples import Samples
from lcsim.estimators.settings import DEFAULT_MAX_RATE, Estimator, GuessTable
from lcsim.formats.source import Source
from lcsim.numerics import rms
from lcsim.scenario.bodies import build_body
from lcsim.scenario.build import build_inertia
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import ShapeTable
from lcsim.studies.fit.compiling_ahead import compiling_ahead
from lcsim.studies.fit.observed import Observed
from lcsim.studies.fit.omissions import missing_forces, omissions
from lcsim.studies.fit.pointing import Pointing, fit_pointing, may_be_steered
from lcsim.studies.fit.rivals import judged_with_rivals
from lcsim.studies.progress import announcer
from lcsim.studies.surroundings import observed_surroundings
from lcsim.trials.guess import build_guess, build_model
from lcsim.trials.harness import Sources
from lcsim.trials.trial import Trial
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.sensing.observation import Observation

REAL_DATA = {"offset": True, "loss": "cauchy", "model_error_mag": 0.03}
"""What a second attempt allows for, where the scenario does not say, if nothing fits at face value."""
_ZERO_POINT_TURNS = 5
_ZERO_POINT_WITHIN_MAG = 0.003
_SPIN_MUST_LEAVE = 0.9
"""A spin is preferred to a pointing law only if it leaves under this share of the law's RMS. It has more unknowns."""


@dataclass(frozen=True, eq=False)
class Fit:
    observed: Observed
    model: Model
    estimator: Estimator
    """With the settings of the attempt that `estimate` came from."""
    estimate: Estimate
    residuals: dict[Solution, Residuals]
    period: float | None
    shape: ShapeTable
    """As the scenario gives it to the estimator."""
    omissions: tuple[str, ...] = ()
    has_dynamics: bool = False
    """Whether the scenario has that table."""
    alone: tuple["Fit", ...] = ()
    """That of each pass by itself, if they could not be linked."""
    pointing: Pointing | None = None
    """A pointing law that fits at least as well as any spin. There are then no solutions."""

    @property
    def missing_forces(self) -> dict[str, Any]:
        angles = self.observation.angles
        return missing_forces(self.model, angles.sigma) if angles else {}

    @property
    def symmetries(self) -> Symmetries:
        return indistinguishable(self.estimator, self.model)

    @property
    def model_error_mag(self) -> float:
        """The larger of what is allowed and what the residuals of a refined body show."""
        return max(
            self.estimator.model_error_mag,
            self.residuals[self.closest].model_error_mag if self.closest else 0,
        )

    @property
    def observation(self) -> Observation:
        return self.observed.observation

    @cached_property
    def predictions(self) -> tuple[Prediction, ...]:
        """Of each pass from the others. A filter's solution does not cover the passes, and has none."""
        if self.estimate.confidence is not None:
            return self.estimate.confidence.evidence.predictions
        if not (self.solutions and isinstance(self.estimator, BatchEstimator)):
            return ()
        best, samples = self.solutions[0], Samples.of(self.observation, self.model.geometry)
        curve = LinearCurve.of(samples, self.observation.track.site_index)
        return predictions_of_body(best, thinned(curve, float(np.linalg.norm(best.state.rate)), FEW_SAMPLES))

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
        if self.pointing is not None:
            return self.pointing.residuals_mag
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
        return max(float(1 - np.mean(left[seen] ** 2) / max(flicker_mag(seconds, mag) ** 2, 1e-12)), 0.0)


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
    flicker_time = pace.change_times_of(curve, nyquist / 10).flicker_time
    by_pace = 2 * pace.change_angle(model.body.quick, 10) / flicker_time
    return max(min(1.5 * 2 * np.pi / period if period else by_pace, nyquist), DEFAULT_MAX_RATE)


def _attempts(estimator: Estimator, calibrated: bool) -> Iterator[Estimator]:
    """At face value; allowing for real data; and, if the scenario leaves the estimator open, with the body refined."""
    stated, freed = estimator.model_fields_set, {"offset": not calibrated}
    if estimator.refined:
        yield estimator.model_copy(update={key: value for key, value in freed.items() if key not in stated})
        return
    allowances = {key: value for key, value in REAL_DATA.items() if key not in stated}
    if "offset" not in estimator.optional_blocks:
        allowances = {}
        if not calibrated:
            warn(
                f'The curve has no zero point, and {estimator.kind} cannot estimate one. Use kind = "search".'
            )
    if not allowances or (calibrated and not estimator.material_fields):
        yield estimator
    if allowances:
        yield estimator.model_copy(update=allowances)
    if stated == {"kind"} and not estimator.needs_guess:
        yield estimator.model_copy(update=freed | {"refine": REFINABLE})


def _attempt(
    observed: Observed, settings: Estimator, model: Model, period: float | None, trial: Trial
) -> Fit:
    shape = settings.shape or trial.plan.scenario.object.shape
    assert shape is not None
    what = "Refining the body" if settings.refined else "Fitting the body as given"
    model, rng = replace(model, progress=announcer(what)), trial.streams.rng("estimator")
    with np.errstate(all="ignore"):
        found = solve(settings, observed.observation, model, build_guess(settings, None, trial.streams), rng)
        return Fit(
            observed,
            model,
            settings,
            *judged_with_rivals(found, settings, observed.observation, model, rng),
            period,
            shape,
        )


def _with_zero_points(fit: Fit, again: Callable[[Observed], Fit]) -> Fit:
    """Fit again until each group whose zero point is free lies, at its median, on the model of the others."""
    step = before = np.zeros(len(fit.observed.groups))
    for _ in range(_ZERO_POINT_TURNS):
        errors = fit.observed.zero_point_errors(fit.residuals_mag)
        if not np.abs(errors).max() > _ZERO_POINT_WITHIN_MAG:
            break
        # The fit absorbs most of an error, so the last step tells what share of it the residuals show.
        shown = np.clip((errors - before) @ step / (step @ step), 0.1, 1) if step.any() else 1.0
        step, before = -errors / shown, errors
        fit = again(fit.observed.shifted(step))
    return fit


def _as_a_spin(observed: Observed, estimator: Estimator, model: Model, trial: Trial) -> Fit:
    """By the first attempt that fits. If none joins the passes, each is fitted alone."""
    searches = estimator.seeks_rivals and not estimator.refined
    with compiling_ahead(model.body) if searches else contextlib.nullcontext():
        period = estimator.period_hint(observed.period)
        hints = {"period_s": period} if period else {}
        if estimator.max_rate_rad_s is None and estimator.seeks_rivals:
            hints["max_rate_rad_s"] = rate_bound_for(observed.observation, model, period)
        unlinked = None
        for settings in _attempts(estimator, observed.calibrated):
            again = partial(
                _attempt, settings=settings.model_copy(update=hints), model=model, period=period, trial=trial
            )
            if (fit := _with_zero_points(again(observed), again)).solutions:
                return fit
            unlinked = again if fit.estimate.is_unlinked else unlinked
        if not unlinked:
            return fit
        parts = map(observed.part, lit_arcs(observed.observation, model)[-MOST_ALONE:])
        alone = (
            unlinked(each, model=replace(model, geometry=each.geometry, surroundings=None)) for each in parts
        )
        return replace(fit, alone=tuple(alone))


def _steered_or_spinning(observed: Observed, estimator: Estimator, model: Model, trial: Trial) -> Fit:
    """A pointing law that leaves only noise needs no search. One that leaves more must match the best spin."""
    observation, shape = observed.observation, estimator.shape or trial.plan.scenario.object.shape
    if not (
        isinstance(estimator, BatchEstimator)
        and estimator.seeks_rivals
        and may_be_steered(observation, model)
    ):
        return _as_a_spin(observed, estimator, model, trial)
    assert shape is not None
    steered = partial(
        fit_pointing, observation, model, calibrated=observed.calibrated and not estimator.offset
    )
    if (pointing := steered(lenient=False)) is None:
        fit, pointing = _as_a_spin(observed, estimator, model, trial), steered(lenient=True)
        if pointing is None or rms(fit.residuals_mag) < _SPIN_MUST_LEAVE * pointing.rms_mag:
            return fit
    return Fit(observed, model, estimator, Estimate(), {}, None, shape, pointing=pointing)


def fit_curves(trial: Trial, sources: Sequence[Source]) -> Fit:
    """`trial` supplies the scenario; its own truth is never built."""
    plan, files, streams = trial.plan, trial.files, trial.streams
    if not trial.estimator.needs_body:
        raise KeyedError(
            "estimator.kind", f'is "{trial.estimator.kind}", which fits no given body. Use `lcsim spin`.'
        )
    observed, estimator = Observed.read(plan.scenario, files, sources), _without_truth(trial.estimator)
    inertia = build_inertia(plan.scenario.object, build_body(plan.scenario.object, files).shape, streams)
    model = build_model(
        plan,
        estimator,
        observed.geometry,
        inertia,
        Sources(plan.scenario, files, observed.orbit, None, streams),
    )
    orbits = [observed.orbit] if observed.orbit else []
    surroundings = observed_surroundings(
        plan.scenario, files, streams, orbits, observed.observation.track.epoch
    )
    model = replace(model, surroundings=surroundings)
    left_out = tuple(omissions(plan.scenario, estimator, observed, model))
    for sentence in left_out:
        warn(sentence)
    fit = _steered_or_spinning(observed, estimator, model, trial)
    return replace(fit, omissions=left_out, has_dynamics=plan.scenario.dynamics is not None)
