"""Whether an estimator's errors are as large as its covariance says."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtri

from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.results.statistics.quantiles import measured
from lcsim.results.statistics.rates import achieved, share


def nees_columns(names: Iterable[str]) -> list[str]:
    """`nees`, and `nees_<block>` for each block of a joint filter's state."""
    names = list(names)
    return [name for name in names if name.split("_")[0] == "nees" and f"{name}_dof" in names]


def _block(trials: pd.DataFrame, column: str, groups: Groups) -> pd.DataFrame:
    block = column.removeprefix("nees").lstrip("_")
    nees, dof = measured(trials, column), trials[f"{column}_dof"].to_numpy(float, na_value=np.nan)
    total = groups.count(~np.isnan(nees))
    good = achieved(trials, "recovered") & np.isfinite(nees) & (dof > 0)
    freedoms = groups.total(np.where(good, dof, 0))
    mean = share(groups.total(np.where(good, nees, 0)), freedoms)
    low, high = (share(chdtri(freedoms, above), freedoms) for above in (0.975, 0.025))
    codes, sizes = pd.factorize(dof)
    limit = np.append(chdtri(sizes, 0.05), np.nan)[codes]
    inside = np.full(len(groups), np.nan)
    if f"within_3_sigma_{block}" in trials:
        within = trials[f"within_3_sigma_{block}"].to_numpy(float, na_value=np.nan)
        inside = share(groups.total(np.where(np.isfinite(nees), np.nan_to_num(within), 0)), total)
    return groups.table(
        {
            "block": np.full(len(groups), block or "attitude and rate"),
            "trials": total,
            "averaged": groups.count(good),
            "nees_per_dof": mean,
            "expected_low": low,
            "expected_high": high,
            "verdict": np.select(
                [mean > high, mean < low, mean >= low], ["overconfident", "cautious", "consistent"], "unknown"
            ),
            "inside_95": share(groups.count(nees <= limit), total),
            "within_3_sigma": inside,
        }
    )


def consistency(trials: pd.DataFrame, by: Sequence[str] = (), bins: Bins = BINS) -> pd.DataFrame:
    """A row for each block of the state in each group that estimates it.

    The mean NEES is of the recovered trials, since one wrong answer would swamp it. The shares are of all trials.
    """
    groups = Groups.of(trials, by, bins)
    table = pd.concat([_block(trials, column, groups) for column in nees_columns(trials)])
    return table[table["trials"] > 0].sort_index(kind="stable").reset_index(drop=True)
