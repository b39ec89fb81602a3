"""Tune two options of the unscented filter with Optuna, and then judge them on trials that the tuning never saw.

python examples/tune_with_optuna.py FOLDER
"""

import sys
from pathlib import Path
from typing import Any

import optuna

import lcsim

CAMPAIGN = {
    "object": {"shape": "box"},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 200, "noise_mag": 0.03},
    "estimator": {
        "kind": "ukf",
        "model": "spin",
        "guess": {"attitude_error_deg": 20, "rate_error_rel": 0.05},
    },
}
RANGES = {"estimator.guess.attitude_sigma_deg": (0.1, 60), "estimator.guess.rate_sigma_rad_s": (1e-5, 0.1)}
FIRST_TRY = {"estimator.guess.attitude_sigma_deg": 1, "estimator.guess.rate_sigma_rad_s": 1e-4}
TRIES, TRIALS = 20, 40


def recovered(folder: Path, options: dict[str, Any], seed: int) -> float:
    """Runs with one seed meet the same curves and guesses, so that only the options differ."""
    lcsim.run(CAMPAIGN, folder, trials=TRIALS, overrides=options | {"seed": seed}, in_process=True)
    return float(lcsim.summary(folder)["recovered"][0])


def main(folder: str) -> tuple[float, float]:
    """Prints the best options. Returns the shares of new trials that the first try and the best recover."""

    def objective(attempt: optuna.Trial) -> float:
        options = {key: attempt.suggest_float(key, *ends, log=True) for key, ends in RANGES.items()}
        return recovered(Path(folder, f"try-{attempt.number}"), options, seed=1)

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=1))
    study.enqueue_trial(FIRST_TRY)
    study.optimize(objective, n_trials=TRIES)
    # The best of many tries is partly luck, so its own figure is too good.
    before, after = (
        recovered(Path(folder, name), options, seed=2)
        for name, options in (("before", FIRST_TRY), ("after", study.best_params))
    )
    print(f"{study.best_params} recovers {after:.0%} of new trials, against {before:.0%} for the first try.")
    return before, after


if __name__ == "__main__":
    main(sys.argv[1])
