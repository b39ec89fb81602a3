"""Distributions in a definition: any value may be a table with one of four keys."""

import math
from collections.abc import Callable, Collection, Iterator
from statistics import NormalDist
from typing import Any

from lcsim.campaign.definition.document import is_number, label_of, unlabelled
from lcsim.scenario.schema import KeyedError

FORMS = {
    "uniform": "[low, high]",
    "loguniform": "[low, high], both above zero",
    "normal": "[mean, standard deviation]",
    "choice": "[one, another, ...]",
}


def _kind(value: Any) -> str | None:
    return next((kind for kind in FORMS if kind in value), None) if isinstance(value, dict) else None


def _below(tree: Any, key: str) -> Iterator[tuple[str, Any]]:
    steps = tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ()
    return ((f"{key}.{step}" if key else str(step), value) for step, value in steps)


def _check(key: str, table: dict[str, Any], kind: str) -> None:
    given = table[kind]
    if len(table) > 1:
        raise KeyedError(key, f"a distribution has one key, as in {{ {kind} = {FORMS[kind]} }}.")
    valid = isinstance(given, list) and len(given) > 0
    if valid and kind != "choice":
        valid = len(given) == 2 and all(is_number(x) and abs(x) < 1e300 for x in given)
        valid = valid and (given[1] >= 0 if kind == "normal" else given[0] <= given[1])
        valid = valid and (kind != "loguniform" or given[0] > 0)
    elif valid and any(_kind(option) for option in given):
        raise KeyedError(key, "a choice cannot list distributions. Put them in [grid].")
    if not valid:
        raise KeyedError(key, f"{kind} takes {FORMS[kind]}, not {label_of(given)}.")


def find(tree: Any, key: str = "") -> Iterator[tuple[str, str, list[Any]]]:
    """The dotted key, kind and parameters of every distribution, checked, including those inside a choice."""
    if kind := _kind(tree):
        _check(key, tree, kind)
        yield key, kind, tree[kind]
        for option in tree[kind] if kind == "choice" else ():
            yield from find(option, key)
    else:
        for path, value in _below(tree, key):
            yield from find(value, path)


def _quantile(kind: str, given: list[Any], uniform: float, whole: bool) -> Any:
    if kind == "choice":
        return given[min(int(uniform * len(given)), len(given) - 1)]
    if kind == "uniform" and whole:
        return min(
            math.ceil(given[0]) + int(uniform * (math.floor(given[1]) - math.ceil(given[0]) + 1)),
            int(given[1]),
        )
    if kind == "normal":
        value = given[0] + given[1] * NormalDist().inv_cdf(min(max(uniform, 1e-16), 1 - 1e-16))
    elif kind == "uniform":
        value = given[0] + uniform * (given[1] - given[0])
    else:
        value = given[0] * (given[1] / given[0]) ** uniform
    return round(value) if whole else float(value)


def draw(
    tree: Any,
    uniform: Callable[[str, str], float],
    whole: Collection[str],
    drawn: dict[str, Any],
    key: str = "",
) -> Any:
    """`tree` with each distribution replaced by its quantile at `uniform(key, kind)`, and noted in `drawn`.

    The keys in `whole` take whole numbers.
    """
    if kind := _kind(tree):
        drawn[key] = _quantile(kind, tree[kind], uniform(key, kind), key in whole)
        tree = unlabelled(drawn[key])
    if not isinstance(tree, dict | list):
        return tree
    values = [draw(value, uniform, whole, drawn, path) for path, value in _below(tree, key)]
    return dict(zip(tree, values, strict=True)) if isinstance(tree, dict) else values
