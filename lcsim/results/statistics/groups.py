"""Splitting trials into groups: by the values of some columns, or by bins of those that vary smoothly."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError

Bins: TypeAlias = int | Sequence[float]
"""How many bins, with about equally many trials in each; or their edges."""

BINS = 5
MOST_UNBINNED = 12
"""A numeric column with more values than this is binned."""


def _shortest(value: float, room: float) -> float:
    """The number with fewest digits that is within `room` of `value`."""
    candidates = (float(f"{value:.{digits}g}") for digits in range(2, 18))
    return next(short for short in candidates if abs(short - value) <= room)


def _edges(known: Floats, bins: Bins) -> Floats:
    """The inner edges are short numbers, so that a label says exactly which trials its bin holds."""
    if not isinstance(bins, int):
        edges = np.asarray(bins, float)
        if len(edges) < 2 or not (np.diff(edges) > 0).all():
            raise InputError(f"Bin edges must be two or more rising numbers, not {list(bins)}.")
        return np.unique([min(known.min(), edges[0]), *edges, max(known.max(), edges[-1])])
    if bins < 1:
        raise InputError(f"There must be at least one bin, not {bins}.")
    exact = np.unique(np.quantile(known, np.linspace(0, 1, min(bins, len(known)) + 1), method="inverted_cdf"))
    gaps = np.diff(exact)
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) / 25
    return np.array(list(map(_shortest, exact, room)))


def _numeric_levels(values: Floats, bins: Bins) -> tuple[Ints, pd.Index]:
    known = values[np.isfinite(values)]
    # In single precision, values that differ only by rounding error are one value.
    with np.errstate(over="ignore"):
        codes, distinct = pd.factorize(values.astype(np.float32))
    if not len(known) or (len(distinct) <= MOST_UNBINNED and isinstance(bins, int)):
        order = np.argsort(distinct)
        return np.append(np.argsort(order), -1)[codes], pd.Index([float(str(x)) for x in distinct[order]])
    edges = _edges(known, bins)
    labels = [f"{low:.12g} to {high:.12g}" for low, high in pairwise(edges)]
    codes = np.where(np.isnan(values), -1, np.searchsorted(edges[1:-1], values, side="right"))
    return codes, pd.CategoricalIndex(labels, categories=list(dict.fromkeys(labels)), ordered=True)


def levels(column: pd.Series, bins: Bins = BINS) -> tuple[Ints, pd.Index]:
    """Each trial's level, or -1 if it has no value, and the levels' labels, which are categorical for bins."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        if not column.cat.ordered:
            column = column.cat.reorder_categories(column.cat.categories.sort_values())
        return column.cat.codes.to_numpy(np.int64), column.cat.categories
    if pd.api.types.is_datetime64_any_dtype(column) and column.nunique() > MOST_UNBINNED:
        raise InputError(f"{column.name} is a time, which cannot be binned. Group by a number or a label.")
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return _numeric_levels(column.to_numpy(float, na_value=np.nan), bins)
    return pd.factorize(column, sort=pd.api.types.is_bool_dtype(column))


@dataclass(frozen=True, eq=False)
class Groups:
    index: Ints
    """The group of each trial."""
    keys: pd.DataFrame
    """A row for each group. A binned column brings its median in each, as `<column>.median`."""

    @classmethod
    def of(cls, trials: pd.DataFrame, by: Sequence[str] = (), bins: Bins = BINS) -> "Groups":
        """Trials with no value form a group too. Grid keys, as ordered categories, keep their empty cells."""
        found = {key: levels(trials[key], bins) for key in by}
        if all(getattr(trials[key].dtype, "ordered", False) and (found[key][0] >= 0).all() for key in found):
            shape = [len(labels) for _, labels in found.values()]
            index = np.zeros(len(trials), np.int64)
            for codes, labels in found.values():
                index = index * len(labels) + codes
            count = math.prod(shape)
            chosen = list(np.unravel_index(np.arange(count), shape)) if found else []
        else:
            index = np.zeros(len(trials), np.int64)
            for codes, labels in found.values():
                index = pd.factorize(index * (len(labels) + 1) + codes % (len(labels) + 1), sort=True)[0]
            count = int(index.max(initial=-1)) + 1
            member = np.empty(count, np.int64)
            member[index] = np.arange(len(index))
            chosen = [codes[member] for codes, _ in found.values()]
        keys = pd.DataFrame(index=range(count))
        for (key, (_, labels)), codes in zip(found.items(), chosen, strict=True):
            keys[key] = pd.Series(labels).reindex(codes).reset_index(drop=True)
            if isinstance(labels, pd.CategoricalIndex):
                keys[f"{key}.median"] = trials[key].groupby(index).median()
        return cls(index, keys)

    def __len__(self) -> int:
        return len(self.keys)

    def count(self, flags: ArrayLike) -> Ints:
        return np.bincount(self.index[np.asarray(flags, bool)], minlength=len(self))

    def total(self, values: ArrayLike) -> Floats:
        return np.bincount(self.index, np.asarray(values, float), minlength=len(self)).astype(float)

    def split(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """Each group's values."""
        ends = np.cumsum(np.bincount(self.index, minlength=len(self)))
        narrow = self.index.astype(np.min_scalar_type(len(self)))  # short integers sort in linear time
        return iter(np.split(values[np.argsort(narrow, kind="stable")], ends)[:-1])

    def table(self, columns: dict[str, ArrayLike]) -> pd.DataFrame:
        """The keys, then the columns. A key gives way to a statistic of the same name, as `<key>.value`."""
        keys = self.keys.rename(columns={name: f"{name}.value" for name in columns})
        return pd.concat([keys, pd.DataFrame(columns, index=keys.index)], axis=1)
