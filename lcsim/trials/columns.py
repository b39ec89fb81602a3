"""The columns of the result tables. Every shard of a run has the same ones, so each is declared beforehand."""

from typing import Any

from lcsim.measures import Columns, Row

OUTCOMES = ("truth", "symmetry", "flip", "mirror", "other_fit", "wrong")
RECOVERED = OUTCOMES[:4]
GRADES = ("right", "unsure", "outside", "sure_yet_wrong", "failed")

DERIVED_RATES: dict[str, dict[str, bool | str]] = {
    "false_convergence": {"converged": True, "recovered": False},
    **{grade: {"grade": grade} for grade in GRADES[:3]},
    **{outcome: {"outcome": outcome} for outcome in OUTCOMES[:-1]},
}
"""The rates that are no column, each with the values that its trials have."""


def conditions_of(rate: str) -> dict[str, bool | str]:
    """The value that each of some columns has in a trial that counts towards the rate.

    A trial that diverged has none of lcsim's own successes. A user's column stands as it is.
    """
    is_lcsims = rate in DERIVED_RATES or rate in SCORE_COLUMNS or rate in FORECAST_COLUMNS
    return DERIVED_RATES.get(rate, {rate: True}) | ({"status": "ok"} if is_lcsims else {})


class Timestamp(float):
    """Marks a column of POSIX seconds that is stored as UTC timestamps."""


class Single(float):
    """Marks a column that is stored in single precision, to halve its size."""


def components(pattern: str, letters: str = "xyz") -> Columns:
    """Float columns for a vector: "rate_{}_rad_s" gives rate_x_rad_s and so on."""
    return {pattern.format(letter): float for letter in letters}


def spread_over(pattern: str, values: Any, letters: str = "xyz") -> Row:
    return dict(zip(components(pattern, letters), map(float, values), strict=True))


def series_of(pattern: str, values: Any, letters: str = "xyz") -> Row:
    """The same for an array with a row for each sample."""
    return {pattern.format(letter): values[:, place] for place, letter in enumerate(letters)}


STATUS_COLUMNS: Columns = {"status": str, "message": str, "traceback": str, "failed_studies": str}

TRUTH_COLUMNS: Columns = {
    "samples": int,
    "detections": int,
    "shadows": str,
    "start_utc": Timestamp,
    "duration_s": float,
    "range_km": float,
    "phase_deg": float,
    "sweep_deg": float,
    "mean_mag": float,
    "noise_mag": float,
    **components("true_quaternion_{}", "xyzw"),
    **components("true_rate_{}_rad_s"),
    "true_rate_rad_s": float,
    **components("true_inertia_ratio_{}", "yz"),
}

OBJECT_COLUMNS: Columns = {"object_id": int, "object_name": str}
"""For an orbit from a file."""
DRIFT_COLUMNS: Columns = {"spin_axis_drift_deg": float, "spin_change_rel": float}
"""For a truth that feels a torque."""

SCORE_COLUMNS: Columns = {
    "converged": bool,
    "fits": bool,
    "outcome": str,
    "recovered": bool,
    "within_tolerance": bool,
    "spin_axis_right": bool,
    "spin_axis_error_deg": float,
    "angular_velocity_error_deg": float,
    "speed_error_rel": float,
    "nearest_twin": str,
    "attitude_error_deg": float,
    "rate_error_rel": float,
    **components("rate_error_body_{}_rad_s"),
    **components("rate_error_obs_{}_rad_s"),
    "inertia_error_rel": float,
    "nees": float,
    "nees_dof": int,
    "chi2_reduced": float,
    "residual_rms_mag": float,
    "fitted_model_error_mag": float,
    "converged_after_s": float,
    "estimated_model": str,
    "estimator_shadows": str,
    "solutions": int,
    "truth_among_solutions": bool,
    "truth_in_95_set": bool,
    "grade": str,
    "sure": bool,
    "sure_yet_wrong": bool,
    "momentum_error_deg": float,
    "period_error_rel": float,
    "region_radius_deg": float,
    "region_level": float,
    "period_in_interval": bool,
    "chance_wrong": float,
    "held_out_unexplained": float,
    "as_good_as_truth": bool,
    "guess_attitude_error_deg": float,
    "guess_rate_error_rel": float,
    "evaluations": float,
    "estimator_cpu_s": float,
}

FORECAST_COLUMNS: Columns = {
    "last_axis_error_deg": float,
    "last_axis_right": bool,
    "forecast_axis_error_deg": float,
    "forecast_radius_95_deg": float,
    "forecast_period_error_rel": float,
    "forecast_right": bool,
    "truth_in_forecast_region": bool,
}
"""For `scoring.forecast_days`."""

CURVE_COLUMNS: Columns = {
    "time_utc": Timestamp,
    "mag": float,
    "mag_err": float,
    "mag_true": float,
    "range_km": Single,
    "phase_deg": Single,
}
VECTOR_COLUMNS: Columns = dict.fromkeys(
    components("true_quaternion_{}", "xyzw")
    | components("true_rate_{}_rad_s")
    | components("to_sun_{}")
    | components("to_observer_{}"),
    Single,
)

SOLUTION_COLUMNS: Columns = {
    "rank": int,
    "twin": str,
    "outcome": str,
    "weight": float,
    "chi2": float,
    "dof": int,
    "epoch_utc": Timestamp,
    **components("quaternion_{}", "xyzw"),
    **components("rate_{}_rad_s"),
    **components("inertia_ratio_{}", "yz"),
    "offset_mag": float,
    "attitude_error_deg": float,
    "rate_error_rel": float,
    "spin_axis_error_deg": float,
    "nees": float,
    "covariance": list,
}
"""`covariance` is the square matrix, row by row, of a body-frame turn, the rate and any other unknowns."""
