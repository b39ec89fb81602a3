"""The error of the spin axis against the number of passes, when no shape is given.

Usage: python analysis/spin_axis.py RUN_DIR [FIGURE.png]
"""

import sys

import pandas as pd
from formatting import markdown, percent

import lcsim
from lcsim.results.plots.style import GREY, new_figure, save_figure

PASSES = "observation.passes"


def figures(trials: pd.DataFrame) -> dict[str, object]:
    return {
        "within 10°": percent(trials["error_deg"] <= 10),
        "median error": f"{trials['error_deg'].median():.1f}°",
        "regions hold the truth": percent(trials["truth_in_95_set"]),
        "determined": f"{trials['determined'].eq(True).mean():.0%}",
        "but over 20° wrong": int((trials["determined"].eq(True) & (trials["error_deg"] > 20)).sum()),
        "period within 1%": f"{(trials['spin_period_error_rel'] <= 0.01).mean():.0%}",
        "median CPU": f"{trials['estimator_cpu_s'].median():.1f} s",
    }


def draw(trials: pd.DataFrame, path: str) -> None:
    figure, orbits = new_figure(8.5, 3.9), trials.groupby("orbit", sort=False)
    panels = figure.subplots(1, orbits.ngroups, sharey=True, squeeze=False)[0]
    for axes, (orbit, own) in zip(panels, orbits, strict=True):
        for place, (body, errors) in enumerate(own.groupby("body", sort=False)):
            low, median, high = (
                errors.groupby(PASSES)["error_deg"].quantile(share) for share in (0.1, 0.5, 0.9)
            )
            bars = [median - low, high - median]
            axes.errorbar(
                median.index + 0.07 * (place - 1), median, bars, marker="o", markersize=4, label=body
            )
        axes.axhline(10, color=GREY, linewidth=0.8, linestyle=":")
        axes.set(title=f"{orbit} orbit", xlabel="passes of 480 s", xticks=median.index, yscale="log")
        axes.set_yticks([0.3, 1, 3, 10, 30, 90, 180], ["0.3", "1", "3", "10", "30", "90", "180"])
    panels[0].set_ylabel("axis error (°): median, 10% to 90%")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, path)


trials = lcsim.Run(sys.argv[1]).trials.query("status != 'no_pass'")
trials = trials.assign(error_deg=trials["spin_axis_error_deg"].fillna(180)).astype({PASSES: int})
keys = ["orbit", PASSES, "body"]
cells = trials.sort_values(keys[:2], kind="stable").groupby(keys, sort=False)
print(
    markdown(
        [dict(zip(("orbit", "passes", "body"), key, strict=True)) | figures(cell) for key, cell in cells]
    )
)
draw(trials, sys.argv[2] if len(sys.argv) > 2 else "spin-axis.png")
