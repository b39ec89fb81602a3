"""Which inputs decide whether a trial succeeds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from lcsim.arrays import Floats, Ints
from lcsim.results.statistics.groups import MOST_UNBINNED, Groups, levels
from lcsim.results.statistics.rates import achieved, counted, share

CIRCUMSTANCES = (
    "true_rate_rad_s",
    "true_inertia_ratio_y",
    "true_inertia_ratio_z",
    "phase_deg",
    "sweep_deg",
    "range_km",
    "mean_mag",
    "duration_s",
)
"""What a trial's pass and motion turned out to be. They are ranked beside the grid keys and drawn values."""

_COLUMNS = ("input", "explained", "p_value", "matters", "worst", "worst_rate", "best", "best_rate")
_LEAST_PER_GROUP = 4
"""Trials, on average. With fewer, the other grid keys are not held fixed."""
_FALSE_ALARM = 0.01
"""The chance that any input of no effect is said to matter."""


def coarse(column: pd.Series) -> pd.Series:
    """A grid key with very many numbers as plain numbers, which are then binned."""
    many = isinstance(column.dtype, pd.CategoricalDtype) and len(column.cat.categories) > MOST_UNBINNED
    return column.astype(float) if many and pd.api.types.is_numeric_dtype(column.cat.categories) else column


def _bin_count(trials: int) -> int:
    return int(np.clip(trials ** (1 / 3) / 2, 2, 8))


def _variance_within(count: np.ndarray, successes: np.ndarray) -> float:
    """The mean, over trials, of the unbiased variance of success in a trial's group."""
    count, successes = count[count > 1], successes[count > 1]
    return float(share(np.sum(successes * (count - successes) / (count - 1)), count.sum()))


def _effect(success: Floats, level: Ints, stratum: Ints) -> tuple[float, float]:
    """The variance that knowing the level removes once the stratum is known, and its p-value.

    The test sums each stratum's chi-square for independence, so effects of opposite sign do not cancel.
    """
    width = level.max() + 1
    group, codes = pd.factorize(stratum * width + level)
    if len(success) < _LEAST_PER_GROUP * len(codes) and stratum.any():
        return _effect(success, level, np.zeros_like(stratum))
    count, won, home = np.bincount(group), np.bincount(group, success), codes // width
    home_count, home_won = np.bincount(home, count), np.bincount(home, won)
    spread = share(home_won * (home_count - home_won), home_count * (home_count - 1))[home]
    mixed = spread > 0
    chi2_terms = (won - count * share(home_won, home_count)[home])[mixed] ** 2 / (count * spread)[mixed]
    freedoms = mixed.sum() - len(np.unique(home[mixed]))
    if freedoms == 0:
        return 0.0, 1.0
    removed = _variance_within(home_count, home_won) - _variance_within(count, won)
    return float(np.nan_to_num(removed)), float(chdtrc(freedoms, chi2_terms.sum()))


def _repeats(column: pd.Series, others: list[pd.Series]) -> bool:
    """Whether a circumstance only restates an input, as the true rate does a drawn one."""
    numbers = [other.astype(float) for other in others if pd.api.types.is_numeric_dtype(other)]
    return any(np.allclose(column, other, rtol=1e-6, equal_nan=True) for other in numbers)


def drivers(
    trials: pd.DataFrame, axes: Sequence[str], drawn: Sequence[str] = (), rate: str = "recovered"
) -> pd.DataFrame:
    """Inputs ranked by the share of the variance of success that each explains once the other grid keys are known.

    Holding the grid fixed keeps a bystander, such as the range, from taking the credit of a cause, such as the orbit.
    """
    success = (achieved(trials, rate) & (usable := counted(trials))).astype(float)
    worked = np.flatnonzero((trials["status"] == "ok").to_numpy(bool))[:10_000]
    given = [trials[name].iloc[worked] for name in drawn]
    seen = [
        name for name in CIRCUMSTANCES if name in trials and not _repeats(trials[name].iloc[worked], given)
    ]
    variance = _variance_within(np.array([usable.sum()]), np.array([success.sum()]))
    cell, rows = Groups.of(trials, axes).index, []
    for name in (name for name in [*axes, *drawn, *seen] if name != rate):
        level, labels = levels(coarse(trials[name]), _bin_count(usable.sum()))
        known = usable & (level >= 0)
        level, won = level[known], success[known]
        by_level = share(np.bincount(level, won), np.bincount(level))
        if np.isfinite(by_level).sum() < 2:
            continue
        stratum = Groups.of(trials, [key for key in axes if key != name]).index if name in axes else cell
        removed, p_value = _effect(won, level, stratum[known])
        explained = np.clip(removed * known.sum() / usable.sum() / variance, 0, 1) if variance > 0 else 0.0
        worst, best = np.nanargmin(by_level), np.nanargmax(by_level)
        rows.append(
            (name, explained, p_value, False, labels[worst], by_level[worst], labels[best], by_level[best])
        )
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    table["matters"] = (table["p_value"] * len(table) < _FALSE_ALARM) & (table["explained"] > 0)
    return table.sort_values(["matters", "explained"], ascending=False, kind="stable", ignore_index=True)
