"""A fit as plain data, with a verdict on how far to trust it."""

from typing import Any

import numpy as np

from lcsim.estimators.interface import Solution
from lcsim.estimators.residuals import OUTLIER_SIGMAS
from lcsim.studies.fit.fitting import Fit
from lcsim.world.body.symmetry import symmetries_of
from lcsim.world.earth.time import iso
from lcsim.world.rotation import canonical, matrix_of, quaternion_of

_ROUGH_MISFIT, _ROUGH_EXPLAINED = 2.0, 0.9


def _solution(fit: Fit, solution: Solution) -> dict[str, Any]:
    speed, sigmas = (
        float(np.linalg.norm(solution.state.rate)),
        np.sqrt(np.abs(solution.covariance.diagonal())),
    )
    along = solution.state.rate / (speed or 1)
    inertial = matrix_of(solution.state.quaternion) @ solution.state.rate
    return {
        "epoch_utc": iso(fit.observation.track.times[solution.sample]),
        "quaternion": canonical(solution.state.quaternion).tolist(),
        "rate_rad_s": solution.state.rate.tolist(),
        "chi2": fit.residuals[solution].chi2,
        "dof": fit.residuals[solution].dof,
        "weight": solution.weight,
        "twin": solution.twin,
        "model": "spin" if solution.inertia is None else "tumble",
        "inertia": None if solution.inertia is None else solution.inertia.tolist(),
        "offset_mag": solution.offset_mag,
        "speed_rad_s": speed,
        "speed_sigma_rad_s": float(np.sqrt(abs(along @ solution.covariance[3:6, 3:6] @ along))),
        "spin_period_s": 2 * np.pi / speed if speed else None,
        "axis_ra_deg": float(np.degrees(np.arctan2(inertial[1], inertial[0])) % 360),
        "axis_dec_deg": float(np.degrees(np.arctan2(inertial[2], np.hypot(*inertial[:2])))),
        "attitude_sigma_deg": np.degrees(sigmas[:3]).tolist(),
        "rate_sigma_rad_s": sigmas[3:6].tolist(),
        "unknowns": list(solution.unknowns.names[6:]),
        "covariance": solution.covariance.tolist(),
        "also_estimated": solution.extras,
    }


def _explained(fit: Fit) -> float:
    """The share of the curve's variance about a slow trend that the closest solution accounts for."""
    seen = np.isfinite(fit.residuals_mag)
    if fit.solutions:  # its outliers are reported apart
        seen[fit.solutions[0].window] &= np.abs(fit.residuals[fit.solutions[0]].brightness) <= OUTLIER_SIGMAS
    seconds, mag = fit.observation.track.seconds[seen], fit.observation.values[seen]
    flicker = mag - np.polynomial.Polynomial.fit(seconds, mag, 3)(seconds)
    return max(float(1 - np.mean(fit.residuals_mag[seen] ** 2) / max(np.var(flicker), 1e-12)), 0.0)


def _no_fit(fit: Fit, rms: float, explained: float) -> str:
    if fit.closest is None:
        return f"No fit. {fit.estimate.message.removeprefix('nothing fits: ').capitalize()}."
    allowed = np.median(np.hypot(fit.observation.sigmas, fit.estimator.model_error_mag))
    text = f"No fit. The closest motion misses by {rms:.2g} mag RMS where {allowed:.2g} is allowed"
    untried = "materials" in fit.estimator.optional_blocks and "materials" not in fit.closest.unknowns.rows
    materials = " --fit-materials may help too." if untried else ""
    if explained < _ROUGH_EXPLAINED:
        return (
            f"{text}, and accounts for only {explained:.0%} of the flicker. Do not use its attitude or axis. "
            f"Try a shape and materials nearer the real object's, or a wider max_rate_rad_s.{materials}"
        )
    return (
        f"{text}, though it accounts for {explained:.0%} of the flicker. If the model could be that far from the "
        f"real object, set model_error_mag = {rms:.2g} in [estimator].{materials}"
    )


def _verdict(fit: Fit, rms: float, explained: float) -> tuple[str, str]:
    """ "good", "ambiguous", "rough" or "none", and the reasons in a few sentences."""
    if not fit.solutions:
        return "none", _no_fit(fit, rms, explained)
    best, error = fit.residuals[fit.solutions[0]], fit.estimator.model_error_mag
    rivals = [solution for solution in fit.solutions[1:] if solution.weight >= 0.01]
    sentences = [f"The fit leaves {rms:.2g} mag RMS and accounts for {explained:.1%} of the flicker."]
    if rivals:
        kinds = ", ".join(dict.fromkeys(solution.twin for solution in rivals))
        sentences.append(
            f"{len(rivals) + 1} motions fit about as well ({kinds}), so the data cannot choose; "
            "a second site or another pass could."
        )
    reasons = ["the warnings about the orbit and site stand"] * bool(fit.doubts)
    if error > np.median(fit.observation.sigmas) or best.misfit_factor > _ROUGH_MISFIT:
        reasons.append("the model's own error outweighs the noise, so the uncertainties are approximate")
    if (outliers := np.mean(np.abs(best.brightness) > OUTLIER_SIGMAS)) > 0.02:
        reasons.append(f"{outliers:.0%} of the samples are outliers that it does not explain")
    if explained < _ROUGH_EXPLAINED and error > 0:
        reasons.append("with this much left unexplained, quite different motions may fit too")
    if not fit.estimator.seeks_rivals:
        sentences.append("Only the neighbourhood of the guess was tried, so other motions may fit too.")
    if reasons:
        sentences.append(f"Treat it as rough: {'; '.join(reasons)}.")
    return "rough" if reasons else "ambiguous" if rivals else "good", " ".join(sentences)


def describe_fit(fit: Fit) -> dict[str, Any]:
    """`closest` is set only when nothing fits, for diagnosis: it is not an answer."""
    rms = explained = np.nan
    if fit.closest is not None:
        rms, explained = float(np.sqrt(np.nanmean(fit.residuals_mag**2))), _explained(fit)
    trust, verdict = _verdict(fit, rms, explained)
    symmetries = symmetries_of(fit.model.body, fit.model.inertia)
    return {
        "fits": bool(fit.solutions),
        "solutions": [_solution(fit, solution) for solution in fit.solutions],
        "trust": trust,
        "verdict": verdict,
        "closest": _solution(fit, fit.closest) if fit.closest is not None and not fit.solutions else None,
        "residual_rms_mag": rms,
        "explained": explained,
        "samples": len(fit.observation),
        "period_s": fit.period,
        "max_rate_rad_s": fit.estimator.max_rate_rad_s,
        "model_error_mag": fit.estimator.model_error_mag,
        "shadows": fit.model.body.shadow_method,
        "symmetries": quaternion_of(symmetries.operations[symmetries.is_rotation]).tolist(),
        "notes": list(fit.curve.notes),
        "warnings": list(fit.doubts),
    }
