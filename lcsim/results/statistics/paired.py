"""Comparing two sets of trials replicate by replicate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtr

from lcsim.arrays import Floats, Ints
from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.results.statistics.rates import achieved, counted, share, wilson

PAIRED_COLUMNS = ("replicate", "status", "mean_mag")
"""What a comparison reads. The mean of a noisy curve tells whether two trials saw the same one."""


def mcnemar(gained: Ints, lost: Ints) -> Floats:
    """The exact two-sided p-value that a pair is as likely to gain as to lose."""
    return np.minimum(2 * bdtr(np.minimum(gained, lost), gained + lost, 0.5), 1)


def difference_interval(both: Ints, gained: Ints, lost: Ints, neither: Ints) -> tuple[Floats, Floats]:
    """Newcombe's 95% score interval for the difference of paired proportions, with his corrected correlation."""
    a, b, c, d = (np.asarray(count, float) for count in (both, gained, lost, neither))
    n = a + b + c + d
    new, old = share(a + b, n), share(a + c, n)
    (new_low, new_high), (old_low, old_high) = wilson(a + b, n), wilson(a + c, n)
    excess = a * d - b * c
    excess = np.where(excess > 0, np.maximum(excess - n / 2, 0), excess)
    correlation = np.nan_to_num(share(excess, np.sqrt((a + b) * (c + d) * (a + c) * (b + d))))

    def combined(x: Floats, y: Floats) -> Floats:
        return np.sqrt(x**2 - 2 * correlation * x * y + y**2)

    return new - old - combined(new - new_low, old_high - old), new - old + combined(
        new_high - new, old - old_low
    )


def compare(
    baseline: pd.DataFrame,
    other: pd.DataFrame,
    on: Sequence[str],
    by: Sequence[str] = (),
    bins: Bins = BINS,
    rate: str = "recovered",
) -> pd.DataFrame:
    """Pair the trials that agree in `on` and replicate, and give `other`'s rate less `baseline`'s for each group."""

    def side(trials: pd.DataFrame, name: str, keys: list[str]) -> pd.DataFrame:
        curve = trials.get("mean_mag", np.nan)
        columns = {f"{name} won": achieved(trials, rate), f"{name} curve": curve}
        return trials[list(dict.fromkeys([*on, "replicate", *keys]))].assign(**columns)[counted(trials)]

    pairs = side(baseline, "old", [key for key in by if key in baseline]).merge(
        side(other, "new", [key for key in by if key not in baseline]), on=[*on, "replicate"]
    )
    groups = Groups.of(pairs, by, bins)
    old, new = pairs["old won"].to_numpy(), pairs["new won"].to_numpy()
    both, gained, lost, neither = map(groups.count, (old & new, ~old & new, old & ~new, ~old & ~new))
    total = both + gained + lost + neither
    low, high = difference_interval(both, gained, lost, neither)
    return groups.table(
        {
            "pairs": total,
            "same_data": groups.count((pairs["old curve"] - pairs["new curve"]).abs() > 1e-9) == 0,
            "baseline_rate": share(both + lost, total),
            "rate": share(both + gained, total),
            "gained": gained,
            "lost": lost,
            "difference": share(gained - lost, total),
            "difference_low": low,
            "difference_high": high,
            "p_value": mcnemar(gained, lost),
        }
    )


def compare_levels(
    trials: pd.DataFrame,
    key: str,
    on: Sequence[str],
    by: Sequence[str] = (),
    bins: Bins = BINS,
    rate: str = "recovered",
) -> pd.DataFrame:
    """Each later value of the grid key `key` against its first."""
    first, *later = trials[key].cat.categories
    baseline, tables = trials[trials[key] == first], []
    for level in later:
        table = compare(baseline, trials[trials[key] == level], on, by, bins, rate)
        table.insert(table.columns.get_loc("pairs"), "baseline", first)
        table.insert(table.columns.get_loc("pairs"), "compared", level)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
