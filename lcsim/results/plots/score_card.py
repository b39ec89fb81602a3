"""The score card as a picture: the grades, and stated against real confidence."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.results import wording
from lcsim.results.plots.style import BLUE, GREEN, ORANGE, PURPLE, RED, new_figure, plain
from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.results.statistics.score_card import graded
from lcsim.trials.columns import GRADES

_GRADE_COLOURS = dict(zip(GRADES, (BLUE, "#CCCCCC", ORANGE, RED, "black"), strict=True))
_LINE_COLOURS = (GREEN, PURPLE, "#8C2D04", "#5E3C99")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)))
_MOST_PANELS, _MOST_LINES = 4, len(_LINE_COLOURS) * len(_DASHES)
_STATED = np.linspace(0, 0.99, 100)


class Panel(NamedTuple):
    title: str
    groups: dict[str, pd.DataFrame]
    """The trials of each line, by its label."""


def _by_label(trials: pd.DataFrame, keys: Sequence[str], bins: Bins) -> dict[str, pd.DataFrame]:
    groups = Groups.of(trials, keys, bins)
    names = [key if key in groups.keys else f"{key}.value" for key in keys]
    labels = [
        ", ".join(wording.level(groups.keys[name][row]) for name in names) or "all"
        for row in range(len(groups))
    ]
    return {
        label: trials.iloc[rows]
        for label, rows in zip(labels, groups.split(np.arange(len(trials))), strict=True)
        if len(rows)
    }


def panels_of(trials: pd.DataFrame, keys: Sequence[str], bins: Bins = BINS) -> list[Panel]:
    """One for each estimator, if they are few, with a line for each group. Too many lines lose their last keys."""
    trials, keys = trials[graded(trials)], list(keys)
    across = [key for key in keys if key.startswith("estimator") and trials[key].nunique() <= _MOST_PANELS][
        :1
    ]
    within = [key for key in keys if key not in across]
    while len(Groups.of(trials, within, bins)) > _MOST_LINES:
        within.pop()
    return [
        Panel(title if across else "", _by_label(own, within, bins))
        for title, own in _by_label(trials, across, bins).items()
    ]


def _short(label: str) -> str:
    return plain(textwrap.shorten(label, 32, placeholder="…"))


def _draw_grades(axes: Axes, panel: Panel) -> None:
    places, left = np.arange(len(panel.groups)), np.zeros(len(panel.groups))
    for grade, colour in _GRADE_COLOURS.items():
        shares = 100 * np.array([(own["grade"] == grade).mean() for own in panel.groups.values()])
        axes.barh(places, shares, 0.7, left, color=colour, label=wording.GRADE_NAMES[grade])
        left += shares
    axes.set_yticks(places, list(map(_short, panel.groups)))
    axes.set(xlim=(0, 100), ylim=(len(places) - 0.5, -0.5), xlabel="Trials (%)", title=_short(panel.title))


def draw_confidence(axes: Axes, panel: Panel) -> None:
    """The share of stated regions that hold the truth, as they are shrunk or grown to each probability."""
    for place, (label, own) in enumerate(panel.groups.items()):
        levels = np.sort(own["region_level"].dropna().to_numpy(float))
        held = np.searchsorted(levels, _STATED, side="right") / (len(levels) or np.nan)
        dashes, colour = divmod(place, len(_LINE_COLOURS))
        style: dict[str, Any] = {"color": _LINE_COLOURS[colour], "linestyle": _DASHES[dashes]}
        axes.plot(100 * _STATED, 100 * held, label=_short(label), **style)
    axes.plot([0, 100], [0, 100], color="black", linewidth=0.8, label="honest")
    axes.set(
        xlabel="Stated confidence (%)",
        ylabel="Regions that hold the truth (%)",
        xlim=(0, 100),
        ylim=(-2, 102),
    )


def score_card_figure(trials: pd.DataFrame, keys: Sequence[str], bins: Bins = BINS) -> Figure:
    """A column for each panel: its grades above, and its confidence below."""
    panels = panels_of(trials, keys, bins)
    figure = new_figure(3.2 + 3.7 * len(panels), 7)
    rows = figure.subplots(2, len(panels), squeeze=False)
    for draw, row in zip((_draw_grades, draw_confidence), rows, strict=True):
        for axes, panel in zip(row, panels, strict=True):
            draw(axes, panel)
        row[-1].legend(loc="center left", bbox_to_anchor=(1.03, 0.5), frameon=False)
    return figure
