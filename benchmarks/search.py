"""The blind search on Rush's 30,000-sample curves, against one evaluation of the same curve."""

import numpy as np

from benchmarks.harness import Row, best_time
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.cells import Cell
from lcsim.world.dynamics.state import AttitudeState

_TRIALS = 5
"""In each of the three orbits."""


def _one_evaluation(campaign: Campaign, cell: Cell) -> float:
    truth = campaign.trial(cell, 0).truth
    motion, geometry = AttitudeState(truth.start.quaternion, truth.start.rate, truth.inertia), truth.geometry
    return best_time(lambda: truth.body.brightness(motion.at(geometry.track.seconds), geometry.directions))


def run() -> list[Row]:
    campaign, rows = Campaign.load("blind-search", overrides={"seed": 99}), []
    for motion in ("spin", "tumble"):
        for shape in ("box", "cylinder", "box-wing"):
            cells = [
                cell
                for cell in campaign.cells
                if (cell.values["motion"], cell.values["object.shape"]) == (motion, shape)
            ]
            campaign.record(cells[0], _TRIALS)  # compiles
            trials = [
                campaign.record(cell, replicate).trial for cell in cells for replicate in range(_TRIALS)
            ]
            median = float(np.median([trial["estimator_cpu_s"] for trial in trials]))
            ratio = median / _one_evaluation(campaign, cells[-1])
            rows.append(
                Row(
                    f"Blind search, {motion}, {shape}: median",
                    median,
                    "s",
                    "one evaluation of the curve",
                    ratio,
                )
            )
    return rows
