"""Which inputs make an estimated attitude run ahead of the truth? Sobol indices, with SALib choosing the trials.

python examples/sobol_indices.py FOLDER

A clock that is wrong does nothing to a body at rest, and a spin does no harm while the clock is right. So neither has
an effect of its own, and a ranking of single inputs would miss them both.
"""

import sys
from typing import Any

import pandas as pd
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as design

import lcsim

RANGES = {
    "observation.clock_error_s": [-0.5, 0.5],
    "attitude.rate_deg_s.2": [-10, 10],
    "observation.noise_mag": [0.005, 0.02],
}
CAMPAIGN = {
    "object": {"shape": "box"},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 120},
    "attitude": {"rate_deg_s": [6, 0, 0]},
    "estimator": {
        "kind": "least-squares",
        "model": "spin",
        "guess": {"attitude_error_deg": 0.1, "rate_error_rel": 1e-4},
    },
}
POINTS = 128


def lead(trial: lcsim.FinishedTrial) -> dict[str, Any]:
    """How far the estimate has turned past the truth about the body's z axis."""
    return {"lead_deg": trial.curve["attitude_error_z_deg"].median()}


def main(folder: str) -> tuple[pd.Series, pd.Series]:
    """Prints and returns the share of the variance that each input explains alone, and each pair together."""
    problem = {"num_vars": len(RANGES), "names": list(RANGES), "bounds": list(RANGES.values())}
    draws = pd.DataFrame(design.sample(problem, POINTS, seed=1), columns=list(RANGES))
    trials = lcsim.run(CAMPAIGN, folder, draws=draws, metrics=lead, in_process=True)
    # SALib needs a value for every row, in the order of the draws, which is that of `replicate`.
    if (missing := trials["lead_deg"].isna().sum()) > 0:
        raise RuntimeError(f"{missing} trials gave no estimate, so the indices would be biased.")
    _, alone, together = analysis.analyze(problem, trials["lead_deg"].to_numpy(), seed=1).to_df()
    print(alone.round(2), together.round(2), sep="\n\n")
    return alone["S1"], together["S2"]


if __name__ == "__main__":
    main(sys.argv[1])
