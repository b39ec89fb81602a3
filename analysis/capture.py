"""How many passes a run of `capture` needs to know a stage's axis a week ahead, as a table and a figure.

Usage: python analysis/capture.py RUN_DIR [FIGURE]
"""

import sys

import pandas as pd
from formatting import markdown, percent

import lcsim
from lcsim.results.plots.style import BLUE, ORANGE, new_figure, save_figure

PASSES = "observation.passes"
KNOWN_DEG = 15


def figures(trials: pd.DataFrame) -> dict[str, object]:
    return {
        "trials": len(trials),
        "within 10° at the last pass": percent(trials["last_axis_right"].eq(True)),
        "within 15° a week on": percent(trials["forecast_right"].eq(True)),
        "median error": f"{trials['forecast_axis_error_deg'].fillna(180).median():.1f}°",
        "median radius": f"{trials['forecast_radius_95_deg'].fillna(180).median():.0f}°",
        "regions hold the truth": f"{trials['truth_in_forecast_region'].dropna().mean():.0%}",
        "median time": f"{trials['estimator_cpu_s'].median():.1f} s",
    }


def draw(trials: pd.DataFrame, path: str) -> None:
    figure = new_figure(9, 3.6)
    panels = figure.subplots(1, 2, sharey=True)
    shares = {
        f"The axis is within {KNOWN_DEG}° a week on": trials["forecast_right"].eq(True),
        f"Its stated 95% radius is under {KNOWN_DEG}°": trials["forecast_radius_95_deg"] <= KNOWN_DEG,
    }
    for axes, (title, share) in zip(panels, shares.items(), strict=True):
        table = 100 * share.groupby([trials[PASSES], trials["network"]]).mean().unstack()
        for network, colour in zip(table, (BLUE, ORANGE), strict=False):
            axes.plot(table[network], "o-", color=colour, label=network)
        axes.set(title=title, xlabel="passes in four days", xticks=table.index, ylim=(-3, 103))
    panels[0].set_ylabel("share of trials (%)")
    panels[0].legend(frameon=False)
    save_figure(figure, path)


trials = lcsim.Run(sys.argv[1]).trials.astype({PASSES: int})
print(trials["status"].value_counts().to_string(), end="\n\n")
seen = trials.query("status != 'no_pass'")
cells = seen.groupby(["network", PASSES], observed=True)
print(markdown([{"network": network, "passes": passes} | figures(cell) for (network, passes), cell in cells]))
if len(sys.argv) > 2:
    draw(seen, sys.argv[2])
