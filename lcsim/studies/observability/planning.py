"""What one scenario's pass can reveal, and which of the coming passes reveals most."""

from dataclasses import replace
from typing import Any

import numpy as np

from lcsim.scenario.build import build_truth
from lcsim.scenario.population import with_drawn_object
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import NoPassError, View, pass_finder, shared_view_advice
from lcsim.studies.observability.information import WEAK_ABOVE, Information
from lcsim.studies.observability.measure import information_of, problem_of, unaided_kinds
from lcsim.studies.observability.settings import Observability
from lcsim.studies.observability.unknowns import Problem
from lcsim.trials.harness import harness_of
from lcsim.trials.trial import Trial
from lcsim.words import plural
from lcsim.world.earth.time import iso
from lcsim.world.sensing.passes import Window

_ATTITUDES = 5
_MOST_WINDOWS = 4
"""Tried within one pass, if it is much longer than the observation."""


def study_of(trial: Trial) -> Observability:
    study = trial.plan.studies.get("observability", Observability())
    assert isinstance(study, Observability)
    return study


def scenario_problem(trial: Trial) -> Problem:
    """A campaign's, and the materials. An estimator with no prior also gets whatever the angles make possible."""
    study = study_of(trial)
    problem = problem_of(study, trial)
    if study.unknowns is not None:
        return problem
    problem = replace(problem, kinds={*problem.kinds, "materials"})
    if trial.plan.estimator and len(harness_of(trial.estimator).prior(trial.model, trial.guess)):
        return problem
    kinds = {*problem.kinds, *unaided_kinds(trial) & {"orbit", "mass"}}
    return replace(problem, kinds=kinds, measured=("brightness", "angles"))


def _separable(information: Information) -> bool | None:
    """Whether every material's diffuse and specular reflectances are each bounded, if both are unknown."""
    bounds = dict(zip((label.material for label in information.unknowns), information.bounds, strict=True))
    speculars = [key for key in bounds if key and key.field == "specular"]
    pairs = [(bounds[key], bounds[key._replace(field="diffuse")]) for key in speculars]
    return bool(np.max(pairs) <= WEAK_ABOVE) if pairs else None


def describe(trial: Trial, information: Information) -> dict[str, Any]:
    track, plain = trial.truth.geometry.track, information.without("materials")
    attitude, rate = plain.attitude_and_rate_bounds(trial.symmetries.axis)
    known = dict(zip((unknown.name for unknown in plain.unknowns), plain.bounds, strict=True))
    position = plain.block("position")
    return {
        "epoch_utc": iso(track.epoch),
        "duration_s": float(track.seconds[-1]),
        "samples": len(track),
        "detectable_samples": information.jacobian.detectable,
        "unknowns": len(information.unknowns),
        "rank": information.rank,
        "information_bits": information.bits,
        "attitude_bound_deg": float(np.degrees(attitude)),
        "rate_bound_rad_s": rate,
        "axis_of_revolution": None if trial.symmetries.axis is None else trial.symmetries.axis.tolist(),
        "position_bounds_m": np.sqrt(np.linalg.eigvalsh(position)).tolist() if len(position) else None,
        "reflectances_separable": _separable(information),
        "bounds": [
            {
                "name": unknown.name,
                "unit": unknown.unit,
                "bound": float(bound),
                "with_known_materials": known.get(unknown.name),
            }
            for unknown, bound in zip(information.unknowns, information.bounds, strict=True)
        ],
        "weak_directions": [
            {"direction": each.words, "status": each.status, "bound_rel": each.bound}
            for each in information.directions()
            if each.status != "determined"
        ],
    }


def _rate_window(trial: Trial, view: View, problem: Problem) -> dict[str, Any]:
    """Medians over several attitudes, the same ones for every window, unless the scenario fixes the attitude."""
    scenario, figures = trial.plan.scenario, []
    for draw in range(_ATTITUDES if scenario.attitude.quaternion == "random" else 1):
        truth = build_truth(
            scenario, trial.files, Streams(f"{trial.streams.key}/{draw}") if draw else trial.streams, view
        )
        information = information_of(truth, problem)
        bounds = information.without("materials").attitude_and_rate_bounds(trial.symmetries.axis)
        figures.append([information.bits, *bounds])
    bits, attitude, rate = np.median(figures, axis=0)
    return {
        "start_utc": iso(view.track.epoch),
        "duration_s": float(view.track.seconds[-1]),
        "peak_elevation_deg": float(np.degrees(truth.geometry.azimuth_elevation()[1].max())),
        "phase_deg": float(np.degrees(np.median(truth.geometry.phase))),
        "information_bits": float(bits),
        "attitude_bound_deg": float(np.degrees(attitude)),
        "rate_bound_rad_s": float(rate),
    }


def ranked_passes(trial: Trial, days: int) -> list[tuple[View, dict[str, Any]]]:
    """The best window of each visible pass, most informative first."""
    finder = pass_finder(
        with_drawn_object(trial.plan.scenario, trial.files, trial.streams), trial.files, days
    )
    cadence = trial.plan.scenario.observation.cadence_s

    def view_of(window: Window) -> View:
        return View(finder.orbit, finder.track([window], cadence), ())

    choices = []
    for found in finder.all_passes():
        count = int(np.clip((found.last - found.first) // finder.limits.duration, 1, _MOST_WINDOWS))
        choices.append(
            [view_of(found.window((index + 0.5) / count, finder.limits)) for index in range(count)]
        )
    if not choices:
        raise NoPassError(
            f"No sunlit pass of {finder.limits.min_duration:g} s meets the limits in the {plural(days, 'day')} from "
            f"{iso(finder.start)[:10]}. Try more days or, in [observation], a shorter min_duration_s. "
            f"{shared_view_advice(finder)}".strip()
        )
    trial.view = choices[0][0]
    problem = scenario_problem(trial)
    rated = [
        max(((v, _rate_window(trial, v, problem)) for v in views), key=lambda r: r[1]["information_bits"])
        for views in choices
    ]
    return sorted(rated, key=lambda each: -each[1]["information_bits"])
