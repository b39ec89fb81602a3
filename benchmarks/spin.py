"""The shape-free search for an axis, against finding the apparent period of one of its passes."""

import time

import numpy as np

from benchmarks.harness import Row
from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.period.finder import find_period
from lcsim.trials.trial import Trial

_TRIALS = 3
"""For each of the three bodies."""


def _period_time(trial: Trial) -> float:
    seconds, start = trial.observation.track.seconds, time.process_time()
    find_period(seconds[seconds <= 480], trial.observation.magnitudes[seconds <= 480])
    return time.process_time() - start


def run() -> list[Row]:
    campaign = Campaign.load("spin-axis", overrides={"seed": 99, "observation.passes": 4})
    cells = [cell for cell in campaign.cells if cell.values["orbit"] == "LEO"]
    campaign.record(cells[0], _TRIALS)  # compiles
    keys = [(cell, replicate) for cell in cells for replicate in range(_TRIALS)]
    median = float(np.median([campaign.record(*key).trial["estimator_cpu_s"] for key in keys]))
    ratio = median / np.median([_period_time(campaign.trial(*key)) for key in keys])
    return [Row("Spin axis from four passes: median", median, "s", "the period of one pass", float(ratio))]
