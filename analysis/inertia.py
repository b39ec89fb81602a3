"""Set a run of `inertia` beside the 3σ figures of Linares, Leve, Jah and Crassidis (2012).

python analysis/inertia.py RUN_DIR
"""

import sys

import numpy as np
import pandas as pd

# Each figure's column, the factor that makes it 3σ in the paper's unit, and the paper's value.
FIGURES = {
    "attitude (deg)": ("attitude_sigma_deg", 3, 10),
    "rate (deg/h)": ("rate_sigma_rad_s", 3 * np.degrees(3600), 20),
    "inertia ratios (%)": ("inertia_sigma_rel", 300, 1),
    "principal axes (deg)": ("principal_axes_sigma_deg", 3, 10),
    "position across the line of sight (m)": ("position_sigma_across_m", 3, 10),
    "position (m)": ("position_sigma_m", 3, 10),
    "velocity (m/s)": ("velocity_sigma_m_s", 3, 0.0028),
}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format, na_rep='-')}")


def main(directory: str) -> None:
    trials = pd.read_parquet(f"{directory}/trials").fillna({"inertia_error_rel": np.inf})
    cells = trials.groupby("body")
    sigmas = pd.DataFrame(
        {name: factor * cells[column].median() for name, (column, factor, _) in FIGURES.items()}
    ).T
    show("Median 3σ at the last sample", sigmas.assign(published=[value for _, _, value in FIGURES.values()]))
    errors = cells.agg(
        trials=("status", "size"),
        recovered=("recovered", "mean"),
        least_guess_error=("guess_inertia_error_rel", "min"),
        median_guess_error=("guess_inertia_error_rel", "median"),
        median_error=("inertia_error_rel", "median"),
        worst_error=("inertia_error_rel", "max"),
    )
    show("Error in the ratios, as a share of their norm; a failed trial counts as infinite", errors)


if __name__ == "__main__":
    main(sys.argv[1])
