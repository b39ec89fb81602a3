"""How well each cell of a run of `mass-area` or `mass-area-limits` weighs the object.

python analysis/mass_area.py RUN_DIR
"""

import sys

import numpy as np

import lcsim


def main(directory: str) -> None:
    run = lcsim.Run(directory)
    trials = run.trials.fillna({"mass_error_rel": np.inf})
    trials["mass_over_truth"] = trials.mass_kg / trials.true_mass_kg
    table = trials.groupby(run.manifest["axes"] or "cell", sort=False).agg(
        trials=("status", "size"),
        fits=("fits", "mean"),
        guess_error=("guess_mass_error_rel", "median"),
        error=("mass_error_rel", "median"),
        worst_error=("mass_error_rel", "max"),
        sigma=("mass_sigma_rel", "median"),
        with_albedo=("mass_sigma_with_albedo_rel", "median"),
        mass_nees=("nees_mass", "mean"),
        mass_over_truth=("mass_over_truth", "median"),
        position_error_m=("position_error_m", "median"),
    )
    print("Medians, as shares of the mass, and the mean NEES; a failed trial's error counts as infinite")
    print(table.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main(sys.argv[1])
