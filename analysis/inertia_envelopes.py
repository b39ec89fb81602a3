"""The joint filter's errors against its own 3σ envelopes, for a run of any campaign that uses `joint-ukf`.

python analysis/inertia_envelopes.py RUN_DIR     prints each block's consistency and writes RUN_DIR/envelopes.png
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lcsim
from lcsim.campaign.store.store import Store
from lcsim.results.plots.style import BLUE, RED, new_figure, save_figure
from lcsim.trials.joint.scoring import block_errors

DRAWN = 20
# Each panel's block, the state in it, and the factor to the unit in its label.
PANELS = {
    "attitude about x (deg)": ("attitude", 0, np.degrees(1)),
    "rate about x (deg/h)": ("attitude", 3, np.degrees(3600)),
    "position along x (m)": ("orbit", 0, 1),
    "velocity along x (m/s)": ("orbit", 3, 1),
    "moment 2 over moment 1 (%)": ("inertia", 0, 100),
    "principal axes, roll (deg)": ("principal_axes", 0, np.degrees(1)),
    "mass (%)": ("mass", 0, 100),
    "first facet's albedo-area (%)": ("albedo_area", 0, 100),
}


def consistency(run: lcsim.Run) -> pd.DataFrame:
    """Ideally 1 and 0.997. One lost trial swamps a mean, so that of the trials that fit stands beside it."""
    trials = run.trials.assign(answered=run.trials.nees_state.notna())
    keys = [trials[key] for key in run.manifest["axes"] or ["cell"]]
    columns = {("trials", "all"): trials.status.notna()}
    columns |= {("trials", name): trials[name].astype(bool) for name in ("answered", "fits")}
    table = {name: column.groupby(keys, sort=False).sum() for name, column in columns.items()}
    for block in (name.removeprefix("within_3_sigma_") for name in trials.filter(like="within_3_sigma_")):
        nees = trials[f"nees_{block}"] / trials[f"nees_{block}_dof"]
        means = {"NEES a state": nees, "of those that fit": nees.where(trials.fits)}
        for name, column in (means | {"inside 3σ": trials[f"within_3_sigma_{block}"]}).items():
            table[block, name] = column.groupby(keys, sort=False).mean()
    return pd.DataFrame(table).T


def draw(directory: str) -> None:
    """The first cell's first trials, run again. Sizes are on a log scale, since they fall a thousandfold."""
    campaign = Store(directory).campaign()
    cell = campaign.cells[0]
    trials = [campaign.trial(cell, replicate) for replicate in range(min(DRAWN, cell.trials))]
    found = [
        (
            trial.observation.track.seconds / 3600,
            block_errors(trial.truth, trial.model, trial.estimate, trial.scores[0]),
        )
        for trial in trials
        if trial.scores
    ]
    panels = {label: panel for label, panel in PANELS.items() if found and panel[0] in found[0][1]}
    figure = new_figure(9, 5.2)
    for place, (label, (block, state, factor)) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(
            2, -(-len(panels) // 2), place, yscale="log", xlabel="time (h)", ylabel=label
        )
        for hours, blocks in found:
            errors, sigmas = (factor * np.abs(part[:, state]) for part in blocks[block])
            dots = axes.plot(hours, errors, ".", color=BLUE, markersize=1, alpha=0.4)
            line = axes.plot(hours, 3 * sigmas, color=RED, linewidth=0.6)
        axes.set_ylim(bottom=sigmas.min() / 10)
    if panels:
        figure.legend(
            dots + line,
            ["size of the error", "the filter's 3σ"],
            loc="outside upper right",
            ncols=2,
            markerscale=8,
        )
    save_figure(figure, Path(directory) / "envelopes.png")


if __name__ == "__main__":
    print(consistency(lcsim.Run(sys.argv[1])).to_string(float_format="{:.3f}".format, na_rep="-"))
    draw(sys.argv[1])
