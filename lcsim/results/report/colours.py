"""The report's colours. Each has one meaning throughout the page, and what has none is black or grey."""

from lcsim.results.plots.style import BLUE, GREEN, ORANGE, PURPLE
from lcsim.trials.columns import OUTCOMES

RECOVERED = BLUE
OUTCOME_COLOURS = dict(
    zip(OUTCOMES, (RECOVERED, "#4FA3D9", "#8FC8EC", "#C9E4F5", ORANGE, "#B5B5B5"), strict=True)
)
"""Blues are recovered, as in the heat map."""
LEVELS = (GREEN, PURPLE, "#8C2D04", "#5E3C99", "#999933", "#E7298A")
"""For the values of the one grid key by which errors are split."""
INKS = ("black", "#808080")
