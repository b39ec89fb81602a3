"""Distributions in a definition: any value may be a table that names one."""

import math
from bisect import bisect
from collections.abc import Callable, Collection, Iterator
from itertools import accumulate
from statistics import NormalDist
from typing import Any, NamedTuple

from lcsim.campaign.definition.document import is_number, label_of, unlabelled
from lcsim.scenario.schema import KeyedError

FORMS = {
    "uniform": "[low, high]",
    "loguniform": "[low, high], both above zero",
    "normal": "[mean, standard deviation]",
    "lognormal": "[median, standard deviation of the natural logarithm]",
    "choice": "[one, another, ...]",
}
_SECOND_KEYS = {"normal": "limits", "lognormal": "limits", "choice": "weights"}
_NO_LIMITS = [-math.inf, math.inf]
_LEAST_SHARE = 1e-9
"""Of a normal distribution that its limits must keep."""


class Distribution(NamedTuple):
    key: str
    kind: str
    table: dict[str, Any]

    @property
    def given(self) -> list[Any]:
        """Its parameters, or the options of a choice."""
        return self.table[self.kind]

    @property
    def has_tails(self) -> bool:
        """Whether a draw may be any number of sigmas out."""
        return self.kind.endswith("normal") and not all(
            map(math.isfinite, self.table.get("limits", _NO_LIMITS))
        )


def _kind(value: Any) -> str | None:
    return next((kind for kind in FORMS if kind in value), None) if isinstance(value, dict) else None


def _below(tree: Any, key: str) -> Iterator[tuple[str, Any]]:
    steps = tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ()
    return ((f"{key}.{step}" if key else str(step), value) for step, value in steps)


def _shares_below_limits(kind: str, table: dict[str, Any]) -> tuple[float, float]:
    """Of a normal or log-normal distribution."""
    (centre, sigma), limits = table[kind], table.get("limits", _NO_LIMITS)
    if kind == "lognormal":
        centre, limits = math.log(centre), [math.log(each) if each > 0 else -math.inf for each in limits]
    low, high = (NormalDist().cdf((each - centre) / (sigma or 1e-300)) for each in limits)
    return low, high


def _check_second_key(key: str, table: dict[str, Any], kind: str) -> None:
    if (weights := table.get("weights")) is not None:
        valid = isinstance(weights, list) and len(weights) == len(table[kind])
        if not (valid and all(is_number(each) and 0 <= each < 1e300 for each in weights) and any(weights)):
            raise KeyedError(key, "weights takes a number from 0 up for each option, and not all of them 0.")
    if (limits := table.get("limits")) is not None:
        valid = isinstance(limits, list) and len(limits) == 2 and all(map(is_number, limits))
        if not (valid and limits[0] < limits[1]):
            raise KeyedError(
                key, f"limits takes [low, high], not {label_of(limits)}. An end may be inf or -inf."
            )
        low, high = _shares_below_limits(kind, table)
        if high - low < _LEAST_SHARE:
            raise KeyedError(
                key, "its limits leave almost none of the distribution. Move them, or use uniform."
            )


def _check(key: str, table: dict[str, Any], kind: str) -> None:
    given, second = table[kind], _SECOND_KEYS.get(kind)
    if table.keys() - {kind, second}:
        others = f", apart from {second}" * bool(second)
        raise KeyedError(key, f"a distribution has one key{others}, as in {{ {kind} = {FORMS[kind]} }}.")
    valid = isinstance(given, list) and len(given) > 0
    if valid and kind != "choice":
        valid = len(given) == 2 and all(is_number(x) and abs(x) < 1e300 for x in given)
        valid = valid and (given[1] >= 0 if kind.endswith("normal") else given[0] <= given[1])
        valid = valid and (not kind.startswith("log") or given[0] > 0)
    elif valid and any(_kind(option) for option in given):
        raise KeyedError(key, "a choice cannot list distributions. Put them in [grid].")
    if not valid:
        raise KeyedError(key, f"{kind} takes {FORMS[kind]}, not {label_of(given)}.")
    _check_second_key(key, table, kind)


def find(tree: Any, key: str = "") -> Iterator[Distribution]:
    """Every distribution, checked, including those inside a choice."""
    if kind := _kind(tree):
        _check(key, tree, kind)
        yield Distribution(key, kind, tree)
        for option in tree[kind] if kind == "choice" else ():
            yield from find(option, key)
    else:
        for path, value in _below(tree, key):
            yield from find(value, path)


def _normal_quantile(kind: str, table: dict[str, Any], uniform: float) -> float:
    (centre, sigma), (low, high) = table[kind], _shares_below_limits(kind, table)
    offset = sigma * NormalDist().inv_cdf(min(max(low + uniform * (high - low), 1e-16), 1 - 1e-16))
    least, most = table.get("limits", _NO_LIMITS)
    return min(max(centre + offset if kind == "normal" else centre * math.exp(min(offset, 700)), least), most)


def _quantile(kind: str, table: dict[str, Any], uniform: float, whole: bool, weighted: bool) -> Any:
    given = table[kind]
    if kind == "choice" and weighted and "weights" in table:
        *edges, total = accumulate(table["weights"])
        return given[bisect(edges, uniform * total)]
    if kind == "choice":
        return given[min(int(uniform * len(given)), len(given) - 1)]
    if kind == "uniform" and whole:
        return min(
            math.ceil(given[0]) + int(uniform * (math.floor(given[1]) - math.ceil(given[0]) + 1)),
            int(given[1]),
        )
    if kind.endswith("normal"):
        value = _normal_quantile(kind, table, uniform)
    elif kind == "uniform":
        value = given[0] + uniform * (given[1] - given[0])
    else:
        value = given[0] * (given[1] / given[0]) ** uniform
    return round(value) if whole else float(value)


def draw(
    tree: Any,
    uniform: Callable[[Distribution], float],
    whole: Collection[str],
    drawn: dict[str, Any],
    key: str = "",
    *,
    weighted: bool = True,
) -> Any:
    """`tree` with each distribution replaced by its quantile at `uniform`, and noted in `drawn`.

    The keys in `whole` take whole numbers. Unless `weighted`, the options of a choice are all as likely.
    """
    if kind := _kind(tree):
        drawn[key] = _quantile(kind, tree, uniform(Distribution(key, kind, tree)), key in whole, weighted)
        tree = unlabelled(drawn[key])
    if not isinstance(tree, dict | list):
        return tree
    values = [
        draw(value, uniform, whole, drawn, path, weighted=weighted) for path, value in _below(tree, key)
    ]
    return dict(zip(tree, values, strict=True)) if isinstance(tree, dict) else values
