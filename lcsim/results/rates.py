"""Success rates with their intervals."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lcsim.arrays import Floats
from lcsim.studies.columns import OUTCOMES

RATES = ("converged", "fits", "recovered")


def wilson(successes: ArrayLike, trials: ArrayLike, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Wilson's score interval; NaN for no trials."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    k, n = np.asarray(successes, float), np.where(np.asarray(trials) > 0, trials, np.nan)
    middle, half = (k + z**2 / 2) / (n + z**2), z * np.sqrt(k * (n - k) / n + z**2 / 4) / (n + z**2)
    return np.clip(middle - half, 0, 1), np.clip(middle + half, 0, 1)


def rates(trials: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each group. Trials with no pass are counted apart; diverged trials and errors are failures."""
    status = trials["status"]
    flags = pd.DataFrame(
        {"trials": status != "no_pass"} | {s: status == s for s in ("no_pass", "diverged", "error")}
    )
    scored = "outcome" in trials
    if scored:
        for name in RATES:
            flags[name] = trials[name] & flags["trials"]
        for outcome in OUTCOMES:
            flags[outcome] = (trials["outcome"] == outcome) & flags["trials"]
    groups = [trials[key] for key in by]
    table = (
        flags.groupby(groups, sort=False, dropna=False, observed=True).sum()
        if by
        else flags.sum().to_frame().T
    )
    result = table[["trials", "no_pass", "diverged", "error"]].copy()
    for name in (*RATES, *OUTCOMES) if scored else ():
        result[name] = table[name] / table["trials"].where(table["trials"] > 0)
        if name in RATES:
            result[f"{name}_low"], result[f"{name}_high"] = wilson(table[name], table["trials"])
    return result.reset_index(drop=not by)
