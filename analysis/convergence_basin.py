"""Success against the error of the first guess, for each estimator.

Usage: python analysis/convergence_basin.py RUN_DIR [FIGURE.png]
"""

import sys

import lcsim
from lcsim.results.plots.style import new_figure, save_figure

ATTITUDE, RATE = "estimator.guess.attitude_error_deg", "estimator.guess.rate_error_rel"
NAMES = {
    "ukf": "UKF",
    "least-squares": "least squares, growing window",
    "whole-curve": "least squares, whole curve at once",
}

cells = lcsim.summary(sys.argv[1])
print(
    cells.pivot(index=[RATE, ATTITUDE], columns="method", values="recovered").to_string(
        float_format="{:.0%}".format
    )
)

figure = new_figure(10, 3.7)
panels = figure.subplots(1, cells[RATE].nunique(), sharey=True, squeeze=False)[0]
for axes, (rate_error, panel) in zip(panels, cells.groupby(RATE), strict=True):
    for (method, line), marker in zip(panel.groupby("method", sort=False), "osD", strict=False):
        axes.plot(line[ATTITUDE], 100 * line["recovered"], marker=marker, markersize=4, label=NAMES[method])
        axes.fill_between(
            line[ATTITUDE], 100 * line["recovered_low"], 100 * line["recovered_high"], alpha=0.15
        )
    axes.set(
        xscale="log", xlabel="error of the guessed attitude (°)", title=f"rate guessed {rate_error:.0%} off"
    )
    axes.set_xticks(line[ATTITUDE], [f"{angle:g}" for angle in line[ATTITUDE]])
    axes.minorticks_off()
panels[0].set(ylabel="recovered (%)", ylim=(-2, 102))
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
save_figure(figure, sys.argv[2] if len(sys.argv) > 2 else "convergence-basin.png")
