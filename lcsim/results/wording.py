"""Figures and names as the summary, the exports and the report all say them."""

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from lcsim.measures import Measure
from lcsim.results.key_words import named
from lcsim.results.statistics.summary import Extent
from lcsim.words import listed, plural

SURE_YET_WRONG = "it was sure, yet its axis or period is far off (by default 20° or 3%)"
RATE_MEANINGS = {
    "converged": "the estimator's own stopping rule was met, rightly or not",
    "fits": "its answer reproduces the light curve, to within the noise and any allowed model error",
    "recovered": "it fits, and is the true motion or a twin with the same light curve",
    "spin_axis_right": "its angular momentum is within the attitude tolerance, with no twin forgiven",
    "sure_yet_wrong": SURE_YET_WRONG,
}
RATE_NAMES = {"spin_axis_right": "axis right", "sure_yet_wrong": "sure yet wrong"}
GRADE_NAMES = {
    "right": "right",
    "unsure": "honestly unsure",
    "outside": "outside its region",
    "sure_yet_wrong": "sure yet wrong",
    "failed": "failed",
}
OUTCOME_MEANINGS = {
    "truth": "the true motion",
    "symmetry": "the truth, with identical faces swapped",
    "flip": "the truth turned 180° about the Sun-observer bisector",
    "mirror": "a mirror image of the truth",
    "other_fit": "fits the curve, but is none of those",
    "wrong": "does not fit, or no answer",
}
STATUS_MEANINGS = {
    "error": "raised an error (counted as failures)",
    "diverged": "diverged (counted as failures)",
    "study_error": "had a study or a metric raise an error (its errors count as infinite)",
    "no_pass": "found no visible pass (left out of the rates)",
}

_FIGURES = re.compile(r"[-+.\de]+( to [-+.\de]+)?")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]+")


class TextTable(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    keys: int
    """How many of the columns name the group."""


def one_line(text: object) -> str:
    """Without line breaks, or the control characters that a terminal would obey."""
    return _CONTROL.sub(" ", str(text))


def level(value: Any) -> str:
    """A group's value, as the user wrote it."""
    if pd.isna(value):
        return "none"
    if pd.api.types.is_bool(value):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else one_line(value)


def short_names(keys: Sequence[str]) -> dict[str, str]:
    """The last part of each dotted key, unless that would be unclear."""
    tails = [key.removeprefix("estimator.") if ".guess." in key else key.rpartition(".")[2] for key in keys]
    vague = {"kind", "file", "preset", "magnitude", "drawn"}
    return {
        key: one_line(key if tails.count(tail) > 1 or tail in vague or tail.isdecimal() else tail)
        for key, tail in zip(keys, tails, strict=True)
    }


def input_label(key: str) -> str:
    """For an axis."""
    label = named(key).label
    return label[:1].upper() + label[1:]


def setting(key: str, value: Any) -> str:
    """A key's value, with its unit if it is a number or a span of them."""
    text = level(value)
    return named(key).amount(text) if _FIGURES.fullmatch(text) else f"“{text}”"


def in_words(values: Mapping[str, Any]) -> str:
    return (
        listed([f"{one_line(named(key).words)} {setting(key, value)}" for key, value in values.items()])
        if values
        else ""
    )


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {level(values[key])}" for key, name in short_names(list(values)).items())


def decimals_for(trials: pd.Series) -> int:
    """Tenths of a per cent mean something only with a thousand trials or so."""
    return int(len(trials) > 0 and trials.median() >= 1000)


def percent(share: float, decimals: int = 0, sign: str = "%") -> str:
    """Only all is 100 and only none is 0."""
    if math.isnan(share):
        return "-"
    text, step = f"{100 * share:.{decimals}f}", 10.0**-decimals
    if 0 < share < 1 and float(text) in (0, 100):
        text = f"<{step:g}" if share < 0.5 else f">{100 - step:g}"
    return text + sign


def interval(row: Mapping[Any, Any], rate: str, decimals: int = 0) -> str:
    """Rounding never closes it up into a certainty."""
    step = 10.0**-decimals
    low, high = min(100 * row[f"{rate}_low"], 100 - step), max(100 * row[f"{rate}_high"], step)
    return f"{low:.{decimals}f}-{high:.{decimals}f}"


def rate_with_interval(row: Mapping[Any, Any], rate: str, decimals: int = 0) -> str:
    return (
        "-" if math.isnan(row[rate]) else f"{percent(row[rate], decimals)} ({interval(row, rate, decimals)})"
    )


def figure(value: float) -> str:
    """Three significant digits."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "∞"
    return f"{float(f'{value:.3g}'):,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"


def amount(value: float, measure: Measure) -> str:
    space = "" if measure.unit in ("", "%", "°") else " "
    return "infinite" if math.isinf(value) else f"{figure(measure.scale * value)}{space}{measure.unit}"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.2g}"


def figure_with_interval(row: Mapping[Any, Any], name: str, scale: float = 1) -> str:
    value, low, high = (figure(scale * row[name + end]) for end in ("", "_low", "_high"))
    return value if value == low == high else f"{value} ({low} to {high})"


def progress_sentence(extent: Extent) -> str:
    if extent.complete:
        return ""
    return (
        f"This run is partial: {extent.done:,} of {plural(extent.planned, 'trial')} are done. "
        "If it has stopped, the command that started it will resume it."
    )


def sharing_sentence(keys: Sequence[str]) -> str:
    return (
        f"Cells that differ only in {' or '.join(short_names(keys).values())} share their random draws, "
        "so an interval that pools them may be too narrow."
    )


def replay_command(directory: str, trial_id: str) -> str:
    return shlex.join(
        ["lcsim", "replay", f"./{directory}" if directory.startswith("-") else directory, trial_id]
    )
