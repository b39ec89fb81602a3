"""The score card in words, as the terminal and the report give it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lcsim.results import wording

_NOT_SMALL = 0.01
"""A larger share of trials that are sure yet wrong goes in a headline."""

MEANINGS = {
    "right": "its best axis and period are within the tolerances",
    "unsure": "not right, and it said so: it gave no answer, or its 95% region holds the true axis",
    "outside": "not right, and the true axis is outside its 95% region",
    "sure yet wrong": wording.SURE_YET_WRONG,
    "failed": "it diverged, or raised an error",
    "sure": "it converged, and its 95% region left no room for being wrong",
    "region holds": "of the 95% regions that it stated, the share that hold the true axis",
    "radius": "the median size of the region; no answer counts as the whole sky, 180°",
    "CPU": "the estimator's time for a trial: the median, and the 95th percentile",
}


def alarm(overall: Mapping[Any, Any]) -> str:
    """A sentence for a headline, unless few trials were sure yet wrong. `overall` is a row of `rates`."""
    if not overall.get("sure_yet_wrong", 0) > _NOT_SMALL:
        return ""
    share, span = wording.percent(overall["sure_yet_wrong"]), wording.interval(overall, "sure_yet_wrong")
    return f"The estimator was sure yet wrong in {share} of trials (95% interval {span}%)."


def _times(row: Mapping[Any, Any]) -> str:
    median, longer = (wording.figure(float(f"{row[name]:.2g}")) for name in ("cpu_s", "cpu_p95_s"))
    return f"{median}, {longer} s" if row["cpu_s"] >= 0 else "-"


def card_figures(card: pd.DataFrame) -> dict[str, list[str]]:
    """Columns of text for the rows of `score_card`, under the names of `MEANINGS`."""
    rows, decimals = card.to_dict("records"), wording.decimals_for(card["trials"])
    shares = {"right": "right", "unsure": "unsure", "outside": "outside", "sure yet wrong": "sure_yet_wrong"}
    shares |= {"failed": "failed"} if card["failed"].any() else {}
    shares |= {"sure": "sure", "region holds": "region_holds"}
    figures = {"trials": [f"{row['trials']:,}" for row in rows]}
    figures |= {
        name: [wording.percent(row[column], decimals) for row in rows] for name, column in shares.items()
    }
    figures["radius"] = [
        wording.figure(row["region_radius_deg"]) + "°" * (row["region_radius_deg"] >= 0) for row in rows
    ]
    figures["CPU"] = list(map(_times, rows))
    return figures
