"""Quantiles with bootstrap intervals, in which a failed trial is an infinite error and never a missing one."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.results.statistics.rates import achieved, counted
from lcsim.trials.columns import SCORE_COLUMNS

QUANTILE_COLUMNS = ("cell", "status", "solutions", "converged", "failed_studies")
"""What `measured` reads beside its own column."""

_SMALLER_IS_BETTER = re.compile(
    r"(?!guess_|within_)\w*(error|sigma|bound|nees|chi2|residual|converged_after)\w*(?<!_dof)"
)


def measured(trials: pd.DataFrame, column: str) -> Floats:
    """A column's values: NaN where it does not apply and, for an error, its size or infinity if the trial failed.

    A column does not apply to a cell whose successful trials all lack it, as the inertia error of a steady spin.
    """
    if not pd.api.types.is_numeric_dtype(trials[column]):
        raise InputError(f"{column} does not hold numbers. Choose a column such as attitude_error_deg.")
    values = np.where(counted(trials), trials[column].to_numpy(float, na_value=np.nan), np.nan)
    if not _SMALLER_IS_BETTER.fullmatch(column):
        return values
    worked = (trials["status"] == "ok").to_numpy(bool)
    if column == "converged_after_s":
        worked = achieved(trials, "converged")
    elif "solutions" in trials:
        worked = worked & (trials["solutions"] > 0).to_numpy(bool)
    if "failed_studies" in trials and column not in SCORE_COLUMNS:
        worked = worked & trials["failed_studies"].isna().to_numpy()
    known = ~np.isnan(values)
    cells = Groups.of(trials, ["cell"] if "cell" in trials else [])
    applies = ((cells.count(known) > 0) | (cells.count(worked) == 0))[cells.index]
    lost = (counted(trials) & ~worked & ~known) | (trials["status"] == "error").to_numpy(bool)
    return np.where(lost & applies, np.inf, np.abs(values))


def quantile_interval(ordered: Floats, quantile: float, confidence: float = 0.95) -> Floats:
    """A quantile of sorted values, and the ends of its percentile bootstrap interval.

    This is the limit of endless resampling, so it needs no random numbers: the k-th smallest of n resampled
    values lies at a Beta(k, n - k + 1) share of the way through the sample.
    """
    n = len(ordered)
    if n == 0:
        return np.full(3, np.nan)
    k = min(max(int(np.ceil(n * quantile - 1e-9)), 1), n)
    ends = np.ceil(n * betaincinv(k, n - k + 1, [(1 - confidence) / 2, (1 + confidence) / 2])).astype(int)
    return ordered[np.clip([k, *ends], 1, n) - 1]


def quantile_name(quantile: float) -> str:
    return "median" if quantile == 0.5 else f"p{100 * quantile:g}"


def quantiles(
    trials: pd.DataFrame,
    column: str,
    by: Sequence[str] = (),
    bins: Bins = BINS,
    q: Sequence[float] = (0.5, 0.9),
) -> pd.DataFrame:
    """A row for each group: its trials, how many of them are infinite, and each quantile with its interval."""
    if not all(0 <= each <= 1 for each in q):
        raise InputError(f"Quantiles lie between 0 and 1, as in q=[0.5, 0.9]; these are {list(q)}.")
    values, groups = measured(trials, column), Groups.of(trials, by, bins)
    columns: dict[str, ArrayLike] = {
        "trials": groups.count(~np.isnan(values)),
        "failed": groups.count(values == np.inf),
    }
    ordered = [np.sort(own[~np.isnan(own)]) for own in groups.split(values)]
    for each in q:
        found = np.reshape([quantile_interval(own, each) for own in ordered], (-1, 3))
        columns |= {quantile_name(each) + end: found[:, i] for i, end in enumerate(("", "_low", "_high"))}
    return groups.table(columns)
