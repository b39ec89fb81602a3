"""The report's parts for a user's own columns, and for a threshold."""

import numpy as np
import pandas as pd

from lcsim.results import threshold_text, wording
from lcsim.results.key_words import named
from lcsim.results.report.charts import Chart, success_chart, threshold_chart
from lcsim.results.statistics.drivers import coarse, drivers
from lcsim.results.statistics.rates import rates
from lcsim.results.statistics.threshold import Thresholds

MOST_CHARTS = 12
_POINTS_OF_A_CURVE = 65
_BINS = 6


def driver_chart(trials: pd.DataFrame, rate: str, axes: list[str], drawn: list[str]) -> Chart | None:
    """The rate against the input that explains most of it, if any does."""
    ranked = drivers(trials, axes, drawn, rate)
    if not ranked["matters"].any():
        return None
    key, explained = ranked["input"][0], wording.percent(ranked["explained"][0])
    table = rates(trials[["status", rate]].assign(**{key: coarse(trials[key])}), [key], _BINS, own=[rate])
    caption = f"The {named(key).words} explains {explained} of the variation in {wording.one_line(rate)}."
    return success_chart(table, key, caption, table.attrs["own"][rate])


def threshold_charts(found: Thresholds) -> list[Chart]:
    """One for each of the first cells."""
    places, charts = np.linspace(0, 1, _POINTS_OF_A_CURVE), []
    values = np.array([found.settings.value_at(place) for place in places.tolist()])
    for row, cell in zip(found.table().to_dict("records")[:MOST_CHARTS], found.cells, strict=False):
        if len(cell.values):
            trials = pd.DataFrame({"status": "ok", "tried": cell.values, "won": cell.succeeded})
            points = rates(trials, ["tried"], int(np.clip(len(trials) // 20, 4, 10)), own=["won"])
            curve = None if row["verdict"] == "not monotonic" else (values, cell.posterior.rates(places))
            charts.append(
                threshold_chart(points, curve, row, found.settings, threshold_text.sentence(row, found))
            )
    return charts
