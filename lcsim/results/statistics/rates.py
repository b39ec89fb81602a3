"""Success rates with their intervals."""

from collections.abc import Iterable, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lcsim.arrays import Bools, Floats
from lcsim.errors import InputError
from lcsim.results.reader import Reader
from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.trials.columns import DERIVED_RATES, OUTCOMES, SCORE_COLUMNS, conditions_of

RATES = ("converged", "fits", "recovered")
SIDE_RATES = ("spin_axis_right", "within_tolerance", "sure_yet_wrong")
"""Trials from older releases lack these, and are left out of them."""
RATE_COLUMNS = (
    "status",
    "failed_studies",
    "outcome",
    *RATES,
    *SIDE_RATES,
    "solutions",
    "truth_among_solutions",
)
"""What `rates` reads."""


def wilson(successes: ArrayLike, trials: ArrayLike, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Wilson's score interval; NaN for no trials."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    k, n = np.asarray(successes, float), np.where(np.asarray(trials) > 0, trials, np.nan)
    middle, half = (k + z**2 / 2) / (n + z**2), z * np.sqrt(k * (n - k) / n + z**2 / 4) / (n + z**2)
    return np.where(k == 0, 0 * n, middle - half), np.where(k == n, 1.0, middle + half)


def share(part: ArrayLike, whole: ArrayLike) -> Floats:
    """NaN, with no warning, for a share of nothing."""
    return np.asarray(part) / np.where(np.asarray(whole) > 0, whole, np.nan)


def with_interval(name: str, successes: ArrayLike, trials: ArrayLike) -> dict[str, ArrayLike]:
    """The columns of a rate: its share, and the ends of its 95% interval."""
    low, high = wilson(successes, trials)
    return {name: share(successes, trials), f"{name}_low": low, f"{name}_high": high}


def counted(trials: pd.DataFrame) -> Bools:
    """The trials that count in a rate: all but those that found no pass to observe."""
    return (trials["status"] != "no_pass").to_numpy(bool)


def achieved(trials: pd.DataFrame, flag: str) -> Bools:
    """Where a rate's conditions hold. A null counts as false."""
    conditions = {flag: True} if flag in trials and flag in DERIVED_RATES else conditions_of(flag)
    held = ((trials[name] == value).to_numpy(bool, na_value=False) for name, value in conditions.items())
    return np.logical_and.reduce(list(held))


def read_rate(reader: Reader, rate: str, columns: Iterable[str]) -> pd.DataFrame:
    """The trials, with those `columns` and all that `achieved` needs."""
    if rate in SCORE_COLUMNS | DERIVED_RATES and not {"outcome", rate} & set(reader.columns):
        raise InputError(f"{reader.name} has no estimator, so nothing was scored. Use summary or quantiles.")
    is_derived = rate in DERIVED_RATES and rate not in reader.columns
    names = list(map(reader.column, conditions_of(rate) if is_derived else [rate]))
    trials = reader.read([*names, "status", *columns])
    if not (is_derived or pd.api.types.is_bool_dtype(trials.get(rate))):
        raise InputError(f"{rate} is not a true-or-false column. Choose converged, fits or recovered.")
    return trials


def rates(
    trials: pd.DataFrame, by: Sequence[str] = (), bins: Bins = BINS, own: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each group. Trials with no pass are counted apart; diverged trials and errors are failures.

    `own` are true-or-false columns of the user's. `attrs["own"]` has the name of each in the table.
    """
    groups = Groups.of(trials, by, bins)
    columns, names = _usual_rates(trials, groups), {}
    for flag in own:
        names[flag] = f"{flag}_rate" if flag in columns or flag in by else flag
        applies = groups.count(trials[flag].notna()) > 0
        successes = groups.count(achieved(trials, flag) & counted(trials))
        columns |= with_interval(names[flag], successes, applies * groups.count(counted(trials)))
    table = groups.table(columns)
    table.attrs.update({"own": names} if own else {})
    return table


def _usual_rates(trials: pd.DataFrame, groups: Groups) -> dict[str, ArrayLike]:
    total = groups.count(counted(trials))
    columns: dict[str, ArrayLike] = {"trials": total}
    columns |= {
        status: groups.count(trials["status"] == status) for status in ("no_pass", "diverged", "error")
    }
    studies = (
        {"study_error": groups.count(trials["failed_studies"].notna())} if "failed_studies" in trials else {}
    )
    if "outcome" not in trials:
        return columns | studies
    flags = {name: achieved(trials, name) for name in RATES}
    flags["false_convergence"] = flags["converged"] & ~flags["recovered"]
    for name, flag in flags.items():
        columns |= with_interval(name, groups.count(flag), total)
    ok = (trials["status"] == "ok").to_numpy(bool)
    fitting = {outcome: groups.count(ok & (trials["outcome"] == outcome)) for outcome in OUTCOMES[:-1]}
    columns |= {outcome: share(count, total) for outcome, count in fitting.items()}
    columns["wrong"] = share(total - sum(fitting.values()), total)
    if "solutions" in trials and "truth_among_solutions" in trials:
        columns["ambiguous"] = share(groups.count(ok & (trials["solutions"] > 1)), total)
        columns["truth_among_solutions"] = share(
            groups.count(achieved(trials, "truth_among_solutions")), total
        )
    for name in (name for name in SIDE_RATES if name in trials):
        known = groups.count(counted(trials) & trials[name].notna())
        columns |= with_interval(name, groups.count(achieved(trials, name)), known)
    return columns | studies
