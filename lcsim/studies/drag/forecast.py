"""The drag of one object along its orbit, from a scenario's attitude or from a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lcsim.errors import warn
from lcsim.formats.fit_result import Fitted
from lcsim.scenario.attitude.build import build_attitude
from lcsim.scenario.bodies import build_body
from lcsim.scenario.build import build_inertia
from lcsim.scenario.population import with_drawn_object
from lcsim.scenario.schedule import RUSH_SITE, build_orbit, place
from lcsim.studies.drag.flight import Flight, Reference
from lcsim.studies.drag.settings import Drag
from lcsim.studies.drag.spread import Ensemble, Spread
from lcsim.trials.trial import Trial
from lcsim.world.drag.prediction import Decay, drag_coefficients, means
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.earth.time import DAY_S, from_datetime, iso, to_datetime64
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.shape.shape import Shape

DEFAULT_MEMBERS = 1000
DEFAULT_SEARCH_DAYS = 730


@dataclass(frozen=True, eq=False)
class DragForecast:
    """Each table's `elapsed_s` counts from `summary["start_utc"]`. One that does not apply is empty."""

    summary: dict[str, Any]
    along_orbit: pd.DataFrame
    """A row for each half step below 1,000 km."""
    position_errors: pd.DataFrame
    """The distance, in km, of each shortcut's prediction from the one that follows the tumble."""
    uncertainty: pd.DataFrame
    """The drag coefficient's mean and sigma along one arc, by each method."""
    decay: pd.DataFrame
    """The lowest and highest altitude of each orbit, as far as the search for reentry went."""

    @property
    def first_orbit(self) -> pd.DataFrame:
        return self.along_orbit[self.along_orbit["elapsed_s"] <= self.summary["period_s"]]


def _orbit_and_epoch(trial: Trial, fitted_at: float | None) -> tuple[Orbit, float]:
    """No site or pass is needed: with no start, the prediction begins at the orbit's own epoch."""
    scenario = with_drawn_object(trial.plan.scenario, trial.files, trial.streams)
    plan = scenario.observation
    if plan.file is not None:
        return trial.view.orbit, fitted_at or trial.view.track.epoch
    start = from_datetime(plan.start) if plan.start else fitted_at
    site = place(scenario.sites[0] if scenario.sites else RUSH_SITE, plan)
    orbit = build_orbit(scenario, trial.files, site, start, plan.duration_s if start else 0)
    return orbit, fitted_at or start or orbit.epoch


def _shape(trial: Trial, is_fitted: bool) -> Shape:
    """A fit holds for the body as its estimator believed it to be."""
    return build_body(
        trial.plan.scenario.object, trial.files, trial.plan.estimator if is_fitted else None
    ).shape


def _stated_tumble(trial: Trial, shape: Shape, epoch: float) -> Tumble:
    scenario = trial.plan.scenario
    inertia = build_inertia(scenario.object, shape, trial.streams)
    scenario.attitude.require_free("Drag is predicted for")
    return Tumble(*build_attitude(scenario.attitude, inertia, trial.streams), inertia, epoch=epoch)


def _along_orbit(reference: Reference) -> pd.DataFrame:
    samples, propagator = reference.prediction.samples, reference.flight.propagator
    table = pd.DataFrame(
        {
            "time_utc": pd.DatetimeIndex(to_datetime64(propagator.epoch + samples.seconds), tz="UTC"),
            "elapsed_s": samples.seconds,
            "altitude_km": samples.height / 1e3,
            "density_kg_m3": samples.density,
            "airspeed_km_s": samples.speed / 1e3,
            "drag_coefficient": drag_coefficients(samples.drag_area, samples.area),
            "area_m2": samples.area,
            "ballistic_coefficient_m2_kg": samples.drag_area / propagator.mass,
        }
    )
    return table[samples.duration > 0].drop_duplicates("elapsed_s", ignore_index=True)


def _spreads(trial: Trial, reference: Reference, best: Fitted) -> dict[str, Spread]:
    if best.covariance is None:
        warn("The fit has no covariance, so the drag has no uncertainty.")
    ensemble = Ensemble.of(best, reference.model, reference.prediction, reference.flight.period)
    members = reference.flight.settings.monte_carlo_members or DEFAULT_MEMBERS
    return ensemble.spreads(members, trial.streams.rng("drag")) if ensemble else {}


def _solution_figures(reference: Reference, shape: Shape, fitted: Fitted) -> dict[str, Any]:
    prediction = reference.flight.predict(reference.flight.model(shape, fitted.tumble))
    return {
        "twin": fitted.twin,
        "mean_drag_coefficient": means(prediction.samples).drag_coefficient,
        "drag_change_rel": reference.drag_error_rel(prediction),
        "distance_from_best_km": reference.error_km(prediction),
    }


def _reentry_figures(reference: Reference, searched: Decay | None) -> dict[str, Any]:
    prediction = reference.prediction
    reentry = searched.reentry if searched else prediction.end if prediction.reentered else None
    return {
        "reentry_utc": None if reentry is None else iso(reference.flight.propagator.epoch + reentry),
        "reentry_after_days": None if reentry is None else reentry / DAY_S,
        "followed_days": (searched.heights[-1, 0] if searched else prediction.end) / DAY_S,
    }


def _searched(reference: Reference, days: float) -> Decay:
    searched = reference.flight.decay(reference.prediction, reference.model, days)
    if searched.reentry is None and reference.flight.search_end(days) < days * DAY_S:
        warn("The search for reentry stopped where the space-weather file ends.")
    return searched


def forecast(trial: Trial, solutions: list[Fitted], reentry: bool) -> DragForecast:
    """From the first of `solutions`, or from the scenario's own attitude if there are none."""
    settings = trial.plan.studies.get("drag", Drag())
    assert isinstance(settings, Drag)
    orbit, epoch = _orbit_and_epoch(trial, solutions[0].tumble.epoch if solutions else None)
    shape = _shape(trial, bool(solutions))
    flight = Flight.of(settings, trial.files, orbit, epoch, trial.plan.scenario)
    tumble = solutions[0].tumble if solutions else _stated_tumble(trial, shape, epoch)
    reference = Reference(flight, flight.model(shape, tumble))
    summary = {
        "start_utc": iso(epoch),
        "period_s": flight.period,
        "orbits": reference.prediction.end / flight.period,
        "lowest_altitude_km": reference.prediction.lowest / 1e3,
        "atmosphere": settings.atmosphere,
        **reference.figures(),
    }
    errors = {}
    for name, model in reference.shortcuts().items():
        seconds, distances = reference.prediction.distances(flight.predict(model))
        errors[f"{name}_km"] = pd.Series(distances / 1e3, seconds)
        summary[f"position_error_{name}_km"] = float(distances.max()) / 1e3
    uncertainty: dict[str, Any] = {}
    for method, spread in (_spreads(trial, reference, solutions[0]) if solutions else {}).items():
        summary |= spread.figures(method)
        uncertainty["elapsed_s"] = spread.seconds
        uncertainty |= {f"mean_{method}": spread.mean, f"sigma_{method}": spread.sigma}
    if solutions:
        summary["solutions"] = [_solution_figures(reference, shape, fitted) for fitted in solutions]
    days = settings.reentry_search_days or (DEFAULT_SEARCH_DAYS if reentry else None)
    searched = _searched(reference, days) if days else None
    heights = searched.heights * [1, 1e-3, 1e-3] if searched else np.empty((0, 3))
    return DragForecast(
        summary | _reentry_figures(reference, searched),
        _along_orbit(reference),
        pd.DataFrame(errors).rename_axis("elapsed_s").reset_index(),
        pd.DataFrame(uncertainty),
        pd.DataFrame(heights, columns=["elapsed_s", "lowest_km", "highest_km"]),
    )
