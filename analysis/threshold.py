"""How many trials an even grid needs for an interval as narrow as a threshold's.

python analysis/threshold.py FOLDER

The grid has 13 values across the same range, and its trials are analysed by the same model.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lcsim
from lcsim.campaign.definition.header import Threshold
from lcsim.campaign.threshold import Posterior

TRIALS, SEEDS, GRID_VALUES, MOST_TIMES = 200, 8, 13, 8
PLAIN = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}}
QUESTIONS = {
    "guess": (
        PLAIN | {"estimator": {"kind": "ukf", "guess": {"rate_error_rel": 0.01}}},
        {"key": "estimator.guess.attitude_error_deg", "range": [0, 180]},
    ),
    "noise": (
        PLAIN | {"estimator": {"kind": "ukf", "guess": {"attitude_error_deg": 10, "rate_error_rel": 0.01}}},
        {"key": "observation.noise_mag", "range": [0.001, 10], "logarithmic": True},
    ),
}


def width_of(trials: pd.DataFrame, sought: Threshold) -> float:
    """Of the interval, as a share of the range."""
    places = trials[sought.key].map(sought.place_of).to_numpy(float)
    crossing = Posterior(sought, places, trials[sought.rate].to_numpy(bool)).crossing
    return crossing.high - crossing.low


def compared(folder: Path, definition: dict, table: dict) -> dict[str, float]:
    """Medians over the seeds. The grids grow until their median interval is as narrow."""
    sought, found, grids = Threshold(**table), [], []
    each = -(-MOST_TIMES * TRIALS // GRID_VALUES)
    values = [sought.value_at(place) for place in np.linspace(0, 1, GRID_VALUES).tolist()]
    for seed in range(1, SEEDS + 1):
        for runs, name, keys in (
            (found, "threshold", {"threshold": table, "trials": TRIALS}),
            (grids, "grid", {"grid": {sought.key: values}, "trials": each}),
        ):
            runs.append(
                lcsim.run(definition | keys | {"seed": seed}, folder / f"{name}-{seed}", in_process=True)
            )
    width = np.median([width_of(trials, sought) for trials in found])
    enough = (
        GRID_VALUES * count
        for count in range(1, each + 1)
        if np.median([width_of(trials[trials["replicate"] < count], sought) for trials in grids]) <= width
    )
    ends = lcsim.Run(folder / "threshold-1").threshold().iloc[0][["value", "value_low", "value_high"]]
    return dict(ends) | {"trials": TRIALS, "trials of a grid": next(enough, np.inf)}


if __name__ == "__main__":
    root = Path(sys.argv[1])
    print(
        pd.DataFrame(
            {name: compared(root / name, *question) for name, question in QUESTIONS.items()}
        ).T.round(3)
    )
