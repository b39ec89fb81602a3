"""Our errors and uncertainties beside Mehta's Tables 1 and 2.

Usage: python analysis/rocket_body_attitude.py RUN_DIR
"""

import sys

import numpy as np
from formatting import markdown, percent

import lcsim

TRUE_RATE = np.array([0.2, 0.018, 0.0524])
MEHTA = {  # Table 1's rate; then Table 2, which we read as 1σ: attitude in rad, and rate in rad/s
    "round-top": ((0.1985, 0.0271, 0.0531), (0.0259, 0.0034, 0.0672, 0.0016, 0.0135, 0.0006)),
    "cylinder": ((0.1988, 0.0292, 0.0524), (0.0205, 0.0031, 0.0610, 0.0016, 0.0122, 0.0005)),
    "atlas": ((0.1976, 0.0369, 0.0521), (0.0133, 0.0027, 0.0519, 0.0018, 0.0101, 0.0002)),
    "falcon": ((0.1949, -0.0483, 0.0525), (0.0031, 0.0021, 0.0315, 0.0016, 0.0061, 0.0001)),
    "falcon-two-axis": ((0.1889, 0.0679, 0.0525), (0.0024, 0.0015, np.nan, 0.00012, 0.0002, 0.00002)),
}


def invariants(rate: np.ndarray) -> np.ndarray:
    """The rates across and about the axis, which roll leaves alone."""
    return np.stack([np.hypot(rate[..., 0], rate[..., 1]), np.abs(rate[..., 2])], axis=-1)


def listed(values: np.ndarray) -> str:
    return ", ".join("held" if np.isnan(value) else f"{value:.2g}" for value in values)


run, rates, sigmas = lcsim.Run(sys.argv[1]), [], []
for body, trials in run.trials.groupby("body", sort=False):
    solutions = run.solutions[run.solutions["trial_id"].isin(trials["trial_id"])]
    errors = np.abs(
        invariants(solutions[[f"rate_{axis}_rad_s" for axis in "xyz"]].to_numpy()) - invariants(TRUE_RATE)
    )
    spread = np.median(
        [np.sqrt(np.reshape(flat, (6, 6)).diagonal()) for flat in solutions["covariance"]], axis=0
    )
    his_rate, his_spread = map(np.array, MEHTA[body])
    spread[np.isnan(his_spread)] = np.nan
    rates.append(
        {"body": body, "fits": percent(trials["fits"]), "recovered": percent(trials["recovered"])}
        | {"as good as truth": percent(trials["as_good_as_truth"])}
        | {"median rate error across, about the axis (rad/s)": listed(np.median(errors, axis=0))}
        | {"Table 1": listed(np.abs(invariants(his_rate) - invariants(TRUE_RATE)))}
    )
    sigmas.append(
        {"body": body, "attitude σ (rad)": listed(spread[:3]), "Table 2": listed(his_spread[:3])}
        | {"rate σ (rad/s)": listed(spread[3:]), "Table 2 ": listed(his_spread[3:])}
    )
print(f"{markdown(rates)}\n\n{markdown(sigmas)}")
