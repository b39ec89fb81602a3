"""A fit as plain data, with a verdict on how far to trust it."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from lcsim.estimators.interface import Solution
from lcsim.estimators.pipeline.weighing.verdict import (
    LEAST_RIVAL_WEIGHT,
    Verdict,
    doubts_of_attitude,
    doubts_of_residuals,
    rivals_among,
)
from lcsim.estimators.residuals import Residuals
from lcsim.numerics import rms
from lcsim.studies.confidence_facts import confidence_facts, held_out_sentence
from lcsim.studies.fit.advice import LEAST_EXPLAINED, Overrides
from lcsim.studies.fit.fitted_body import object_table
from lcsim.studies.fit.fitting import Fit
from lcsim.studies.fit.momentum import momentum_facts
from lcsim.studies.fit.pointing import Pointing
from lcsim.studies.fit.spin_axis import SpinAxis
from lcsim.words import listed
from lcsim.world.dynamics.linked import LinkedState
from lcsim.world.dynamics.steered import STILL
from lcsim.world.earth.time import iso
from lcsim.world.rotation import canonical, quaternion_of

_MANY_RIVALS = 6
_AT_THE_NOISE = 1.2
"""Residuals whose RMS is under so many times the noise show no error of the model."""
"""With so many, their list is probably not whole."""


def _listed_weight(fit: Fit) -> float:
    return sum(each.weight for each in fit.solutions)


def _even_step_s(fit: Fit) -> float | None:
    """The time between samples, if nearly all are evenly spaced."""
    steps = np.diff(np.unique(fit.observation.track.seconds))
    step = float(np.median(steps))
    return step if np.mean(np.abs(steps / step - np.round(steps / step)) < 0.02) > 0.9 else None


def _is_alias(fit: Fit, solution: Solution) -> bool:
    """Whether it turns by over half a turn from sample to sample, so that a slower motion may give the same."""
    return bool((step := _even_step_s(fit)) and np.linalg.norm(solution.state.rate) * step > np.pi)


def _solution(fit: Fit, solution: Solution) -> dict[str, Any]:
    speed, sigmas = (
        float(np.linalg.norm(solution.state.rate)),
        np.sqrt(np.abs(solution.covariance.diagonal())),
    )
    along = solution.state.rate / (speed or 1)
    axis = SpinAxis.of(solution)
    return {
        "epoch_utc": iso(fit.observation.track.times[solution.sample]),
        "quaternion": canonical(solution.state.quaternion).tolist(),
        "rate_rad_s": solution.state.rate.tolist(),
        "chi2": fit.residuals[solution].chi2,
        "dof": fit.residuals[solution].dof,
        "weight": solution.weight / (_listed_weight(fit) or 1),
        "is_alias": _is_alias(fit, solution),
        "twin": solution.twin,
        "model": "spin" if solution.inertia is None else "tumble",
        "inertia": None if solution.inertia is None else solution.inertia.tolist(),
        "offset_mag": solution.offset_mag,
        "speed_rad_s": speed,
        "speed_sigma_rad_s": float(np.sqrt(abs(along @ solution.covariance[3:6, 3:6] @ along))),
        "spin_period_s": 2 * np.pi / speed if speed else None,
        "axis_ra_deg": axis.ra_deg,
        "axis_dec_deg": axis.dec_deg,
        "axis_radius_95_deg": axis.radius_95_deg,
        "attitude_sigma_deg": np.degrees(sigmas[:3]).tolist(),
        "rate_sigma_rad_s": sigmas[3:6].tolist(),
        "unknowns": list(solution.unknowns.names[6:]),
        "covariance": solution.covariance.tolist(),
        **momentum_facts(solution, fit.model, fit.symmetries.axis),
        "also_estimated": solution.extras,
        "body": object_table(fit.shape, fit.model.body, solution.state.body)
        if fit.estimator.refined
        else None,
    }


def _as_toml(advice: Overrides) -> str:
    changes = ((*key.rpartition(".")[::2], json.dumps(value)) for key, value in advice.items())
    return " and ".join(f"{key} = {value} in [{table}]" for table, key, value in changes)


def _misses(fit: Fit, left: Residuals) -> Iterator[str]:
    """A sentence for each kind of measurement."""
    if "brightness" in fit.misfitting:
        allowed = np.median(np.hypot(fit.observation.sigmas, fit.model_error_mag))
        yield (
            f"The closest motion misses the brightness by {left.rms_mag:.2g} mag RMS where {allowed:.2g} is allowed, "
            f"and accounts for {fit.explained:.0%} of the flicker."
        )
    if "angles" in fit.misfitting and fit.observation.angles is not None:
        allowed = 3600 * np.degrees(fit.observation.angles.sigma)
        yield f"The angles are missed by {left.rms_arcsec:.3g} arcsec RMS where {allowed:.3g} is allowed."
    if fit.misfitting == ["angles"] and "brightness" in left.tests:
        yield f"The brightness fits, to {left.rms_mag:.2g} mag."
    if fit.misfitting == ["brightness"] and "angles" in left.tests:
        yield f"The angles fit, to {left.rms_arcsec:.3g} arcsec."


def _not_spinning(fit: Fit, pointing: Pointing) -> Iterator[str]:
    law = (
        "holds still among the stars"
        if pointing.law == STILL
        else f'follows the pointing law "{pointing.law}"'
    )
    how_well = "at the noise level" if pointing.is_noise else "as well as any spin does"
    yield f"It is not spinning. A body that {law} fits {how_well}, and leaves {pointing.rms_mag:.2g} mag RMS."
    if pointing.other_laws:
        yield f"So does {listed([json.dumps(each) for each in pointing.other_laws])}."
    if not pointing.is_noise:
        yield "The model's own error outweighs the noise, so the offsets are rough."
    yield "A spin that makes no flicker cannot be ruled out."
    if step := _even_step_s(fit):
        periods = listed([f"{step / parts:.3g} s" for parts in (1, 2, 3, 4)])
        yield f"Spins of about {periods} are aliases: with a sample every {step:.3g} s, they would look still too."


def _no_fit(fit: Fit, advice: Overrides) -> Iterator[str]:
    yield "No fit."
    if fit.alone:
        yield "The passes could not be linked, with torque or without, so each one's own answer is given."
        return
    if fit.closest is None:
        yield f"{fit.estimate.message.removeprefix('nothing fits: ').capitalize()}."
    else:
        yield from _misses(fit, left := fit.residuals[fit.closest])
        if "angles" in fit.misfitting and left.angles_drift:
            keys = listed(list(fit.missing_forces), "or") if fit.missing_forces else ""
            yield (
                "The angles' residuals drift smoothly, so more noise would only hide the fault. Either the first "
                "orbit is further off than its sigmas say, or the angles are another kind of `directions`, or a force "
                f"is missing{f': [dynamics] has no {keys}' * bool(keys)}. Do not use its orbit or mass."
            )
        if "brightness" in fit.misfitting and fit.explained < LEAST_EXPLAINED:
            yield "Do not use its attitude or axis."
    if advice:
        yield f"It fits with {_as_toml(advice)}."
    elif fit.closest is not None and "brightness" in fit.misfitting:
        yield "The shape or materials may be too far from the real object's."


def _reservations(fit: Fit) -> Iterator[str]:
    """Why a fit is only rough."""
    best, estimator = fit.residuals[fit.solutions[0]], fit.estimator
    if fit.observed.doubts:
        yield "the warnings about the orbit and site stand"
    if _is_alias(fit, fit.solutions[0]):
        yield "it turns by over half a turn between samples, and may be an alias of the cadence"
    if confidence := fit.estimate.confidence:
        yield from confidence.doubts[:2]
    elif fit.predictions and np.median([each.unexplained for each in fit.predictions]) > 1 - LEAST_EXPLAINED:
        yield "the passes predict each other poorly"
    if fit.omissions:
        yield "the warnings about what is left out stand, so the orbit may be far worse than its sigmas say"
    if "brightness" in best.tests:
        # An allowance for the model's error counts only if the residuals need it.
        noise = float(np.median(fit.observation.sigmas))
        outweighs_noise = fit.model_error_mag > noise and rms(fit.residuals_mag) > _AT_THE_NOISE * rms(
            fit.observation.sigmas
        )
        yield from doubts_of_residuals(best, outweighs_noise)
        if fit.explained < LEAST_EXPLAINED and fit.model_error_mag > 0:
            yield "with this much left unexplained, quite different motions may fit too"
    if best.angles_drift:
        yield "the angles' residuals drift, so the orbit and mass are worse than their sigmas say"
    if "brightness" not in best.tests or "attitude" not in estimator.unknown_blocks(False, False):
        yield "the attitude and rate are the guess's, and were not measured"
        return
    if not estimator.seeks_rivals:
        yield 'no rival was sought, so other motions may fit too (guess = "search" in [estimator] seeks them)'
    yield from doubts_of_attitude(fit.solutions[0], fit.symmetries.axis)


def _verdict(fit: Fit, advice: Overrides) -> tuple[str, str]:
    """The trust, which is "good", "ambiguous", "rough" or "none", and the reasons in a few sentences."""
    if not fit.solutions:
        reasons = _not_spinning(fit, fit.pointing) if fit.pointing else _no_fit(fit, advice)
        return Verdict(fits=False).trust, " ".join(reasons)
    best, sentences = fit.residuals[fit.solutions[0]], []
    if fit.estimator.refined:
        sentences.append(f"The body was refined ({', '.join(fit.estimator.refined)}).")
    if "brightness" in best.tests:
        sentences.append(
            f"The fit leaves {best.rms_mag:.2g} mag RMS and accounts for {fit.explained:.1%} of the flicker."
        )
    if isinstance(fit.solutions[0].state, LinkedState):
        how = " under torque" * (fit.model.surroundings is not None)
        sentences.append(f"The passes were linked{how}, without counting the turns between them.")
    sentences += filter(None, [held_out_sentence(fit.predictions)])
    if "angles" in best.tests:
        sentences.append(f"The angles fit to {best.rms_arcsec:.3g} arcsec RMS.")
    extras = fit.solutions[0].extras
    if (doubt := extras.get("mass_sigma_with_albedo_rel")) != extras.get("mass_sigma_rel"):
        sentences.append(
            f"The mass rests on the assumed albedo, and with its doubt has a sigma of {doubt:.0%}."
        )
    if rivals := rivals_among(fit.solutions):
        kinds = ", ".join(dict.fromkeys(solution.twin for solution in rivals))
        sentences.append(
            f"{len(rivals) + 1} motions fit about as well ({kinds}), so the data cannot choose; "
            "a second site or another pass could."
        )
    if (left_out := 1 - _listed_weight(fit)) >= LEAST_RIVAL_WEIGHT:
        sentences.append(f"Motions with {left_out:.0%} of the search's weight did not fit, and are left out.")
    if fit.estimator.refined and len(rivals) >= _MANY_RIVALS:
        sentences.append("With so many, there are probably more than are listed.")
    if doubts := list(_reservations(fit)):
        sentences.append(f"Treat it as rough: {'; '.join(doubts)}.")
    return Verdict(True, doubts, bool(rivals)).trust, " ".join(sentences)


def describe_fit(fit: Fit, advice: Overrides | None = None) -> dict[str, Any]:
    """`closest` is set only when nothing fits, for diagnosis: it is not an answer."""
    left = None if fit.closest is None else fit.residuals[fit.closest]
    trust, verdict = _verdict(fit, advice or {})
    symmetries = fit.symmetries
    return {
        "fits": bool(fit.solutions),
        "solutions": [_solution(fit, solution) for solution in fit.solutions],
        "passes_alone": [
            {"epoch_utc": iso(each.observation.track.epoch), "verdict": _verdict(each, {})[1]}
            | {"solutions": [_solution(each, solution) for solution in each.solutions]}
            for each in fit.alone
        ],
        "trust": trust,
        "verdict": verdict,
        "pointing": fit.pointing and fit.pointing.facts,
        **confidence_facts(fit.estimate.confidence, fit.predictions, fit.observation.track.epoch),
        "misfitting": fit.misfitting,
        "advice": advice or {},
        "closest": _solution(fit, fit.closest) if fit.closest is not None and not fit.solutions else None,
        "residual_rms_mag": rms(fit.residuals_mag),
        "residual_rms_arcsec": left.rms_arcsec if left else np.nan,
        "explained": fit.explained,
        "samples": len(fit.observation),
        "period_s": fit.period,
        "max_rate_rad_s": fit.estimator.max_rate_rad_s,
        "model_error_mag": fit.model_error_mag,
        "refined": list(fit.estimator.refined),
        "zero_points_mag": fit.observed.file_shifts_mag,
        "zero_points": [
            {
                "file": group.file + 1,
                "band": group.band,
                "camera": group.camera,
                "samples": group.samples,
                "added_mag": shift,
            }
            for group, shift in zip(fit.observed.groups, fit.observed.shifts_mag.tolist(), strict=True)
        ],
        "shadows": fit.model.body.shadow_method,
        "symmetries": quaternion_of(symmetries.operations[symmetries.is_rotation]).tolist(),
        "notes": list(dict.fromkeys(note for curve in fit.observed.curves for note in curve.notes)),
        "warnings": [*fit.observed.doubts, *fit.omissions],
    }
