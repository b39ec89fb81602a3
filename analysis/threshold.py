"""How many trials an even grid needs for an interval as narrow as a threshold's.

python analysis/threshold.py FOLDER

The grid has 13 values across the same range, and its trials are analysed by the same model. The first question's
curve is saved as threshold.png in the folder.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import lcsim
from lcsim.campaign.definition.header import Threshold
from lcsim.campaign.threshold import Posterior

BUDGETS, SEEDS, GRID_VALUES, MOST_REPLICATES = (200, 400), 8, 13, 124
PLAIN = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}}
QUESTIONS = {
    "guess": (
        PLAIN | {"estimator": {"kind": "ukf", "guess": {"rate_error_rel": 0.01}}},
        {"key": "estimator.guess.attitude_error_deg", "range": [0, 180]},
    ),
    "rate": (
        PLAIN | {"estimator": {"kind": "ukf", "guess": {"attitude_error_deg": 10}}},
        {"key": "estimator.guess.rate_error_rel", "range": [0, 1]},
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


def compared(folder: Path, definition: dict, table: dict) -> Iterator[dict[str, float]]:
    """Medians over the seeds, for each budget. The grids grow until their median interval is as narrow."""

    def runs(name: str, **keys: object) -> list[pd.DataFrame]:
        return [
            lcsim.run(definition | keys | {"seed": seed}, folder / f"{name}-{seed}", in_process=True)
            for seed in range(1, SEEDS + 1)
        ]

    def width(each_seed: list[pd.DataFrame], replicates: int) -> float:
        return np.median([width_of(trials[trials["replicate"] < replicates], sought) for trials in each_seed])

    sought = Threshold(**table)
    values = [sought.value_at(place) for place in np.linspace(0, 1, GRID_VALUES).tolist()]
    placed = runs("threshold", threshold=table, trials=max(BUDGETS))
    grids = runs("grid", grid={sought.key: values}, trials=MOST_REPLICATES)
    for budget in BUDGETS:
        narrow = width(placed, budget)
        enough = (count for count in range(1, MOST_REPLICATES + 1) if width(grids, count) <= narrow)
        yield {"trials": budget, "width": narrow, "trials of a grid": GRID_VALUES * next(enough, np.inf)}


def draw(folder: Path) -> None:
    figures = lcsim.Run(folder / "guess" / "threshold-1").figures()
    next(each for each in figures if "falls through" in each.get_label()).savefig(
        folder / "threshold.png", dpi=130
    )


if __name__ == "__main__":
    root = Path(sys.argv[1])
    for name, question in QUESTIONS.items():
        print(name, pd.DataFrame(compared(root / name, *question)).round(3), sep="\n")
    draw(root)
