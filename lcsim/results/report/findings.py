"""What a run showed, in two or three sentences."""

import numpy as np
import pandas as pd

from lcsim.measures import Measure
from lcsim.results import wording
from lcsim.results.card_text import alarm
from lcsim.results.key_words import named
from lcsim.results.statistics.quantiles import quantiles
from lcsim.results.statistics.rates import rates
from lcsim.results.statistics.summary import Trouble
from lcsim.results.topics import RIVALS
from lcsim.words import plural


def _median(trials: pd.DataFrame, measure: Measure) -> str:
    (row,) = quantiles(trials, measure.column, q=[0.5]).to_dict("records")
    size = plural(row["trials"], "trial")
    if np.isinf(row["median"]):
        return f"There is no median {measure.name}, since {row['failed']:,} of {size} gave no answer."
    median, low, high = (wording.amount(row[f"median{end}"], measure) for end in ("", "_low", "_high"))
    span = f" (95% interval {low} to {high})" if low != high else ""
    return f"The median {measure.name} is {median} over {size}{span}."


def _spread(trials: pd.DataFrame, measure: Measure, axes: list[str]) -> str:
    cells = quantiles(trials, measure.column, axes, q=[0.5]).dropna(subset="median").sort_values("median")
    if cells["median"].nunique() < 2:
        return ""
    least, most = (
        f"{wording.amount(row['median'], measure)} ({wording.in_words(dict(zip(axes, row.values(), strict=False)))})"
        for row in cells.iloc[[0, -1]].to_dict("records")
    )
    return f"Among the cells it runs from {least} to {most}."


def _misses(trials: pd.DataFrame) -> str:
    known = [measure for measure in RIVALS if measure.is_in(trials)]
    medians = []
    for measure in known:
        median = quantiles(trials, measure.column, q=[0.5])["median"][0]
        medians.append(
            f"{wording.amount(median, measure)} ({measure.name.removesuffix(' miss').replace('-', ' ')})"
        )
    return f"Orbit predictions miss by a median of {', '.join(medians)}." if medians else ""


def _recovery(overall: dict) -> str:
    decimals, size = int(overall["trials"] >= 10_000), plural(overall["trials"], "trial")
    right = overall.get("spin_axis_right", np.nan)
    axis = "" if np.isnan(right) else f", and the spin axis was right in {wording.percent(right, decimals)}"
    return (
        f"The motion was recovered in {wording.percent(overall['recovered'], decimals)} of {size} "
        f"(95% interval {wording.interval(overall, 'recovered', decimals)}%){axis}."
    )


def _cause(overall: dict, ranked: pd.DataFrame) -> str:
    if overall["recovered"] == 0:
        fitting = wording.percent(overall["other_fit"])
        others = f"{fitting} fitted the curve with another motion."
        return others if overall["other_fit"] else "None fitted the curve."
    if overall["recovered"] == 1:
        twins = overall["flip"] + overall["mirror"]
        return f"In {wording.percent(twins)} the best answer was a flip or mirror twin." if twins else ""
    if not ranked["matters"].any():
        return "No single input stands out as the cause of failure."
    top, words = ranked.iloc[0], named(ranked["input"][0]).words
    if top["best_rate"] - top["worst_rate"] < np.sqrt(top["explained"]) / 4:
        return f"What mattered most was the {words}, whose effect depends on the other settings."
    best, worst = (
        f"{'with' if text.startswith('“') else 'at'} {text}"
        for text in (wording.setting(top["input"], top[end]) for end in ("best", "worst"))
    )
    return (
        f"What mattered most was the {words}: {wording.percent(top['best_rate'])} recovered {best}, "
        f"against {wording.percent(top['worst_rate'])} {worst}."
    )


def finding(
    trials: pd.DataFrame,
    axes: list[str],
    headline: Measure | None,
    ranked: pd.DataFrame | None,
    causes: list[Trouble],
) -> str:
    """`headline` is the figure that the campaign is about, if that is not recovery; `ranked` is from `drivers`."""
    (overall,) = rates(trials).to_dict("records")
    if not len(trials):
        return "No trial has finished yet."
    if not (trials["status"] == "ok").any():
        top = causes[0]
        return (
            f"No trial gave an answer: {top.trials:,} of {len(trials):,} ended as {top.status}, "
            f"with a message like “{top.message}”"
        )
    if headline is not None:
        second = _misses(trials) or _spread(trials, headline, axes)
        second = second or ("" if ranked is None else _recovery(overall))
        return " ".join(filter(None, [_median(trials, headline), alarm(overall), second]))
    if ranked is None:
        return f"{plural(overall['trials'], 'trial')} ran with no estimator, so none was scored."
    return " ".join(filter(None, [_recovery(overall), alarm(overall), _cause(overall, ranked)]))
