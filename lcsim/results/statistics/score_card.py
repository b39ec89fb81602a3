"""The score card: how often an estimator is right, honestly unsure or confidently wrong, and at what cost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lcsim.arrays import Bools
from lcsim.errors import InputError
from lcsim.results.reader import Reader
from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.results.statistics.quantiles import quantile_interval
from lcsim.results.statistics.rates import counted, with_interval
from lcsim.trials.columns import GRADES

CARD_COLUMNS = ("status", "grade", "sure", "region_level", "region_radius_deg", "estimator_cpu_s")
"""What `score_card` reads."""
CARD_SHARES = (*GRADES, "sure", "region_holds")
_STATED_LEVEL, _WHOLE_SKY_DEG = 0.95, 180.0


def graded(trials: pd.DataFrame) -> Bools:
    """Those with a pass, unless they are from a release that gave no grades."""
    return counted(trials) & trials["grade"].notna().to_numpy()


def graded_trials(reader: Reader, by: Sequence[str]) -> pd.DataFrame:
    """What a score card needs of a run, which must have some graded trials."""
    if "outcome" not in reader.columns:
        raise InputError(f"{reader.name} has no estimator, so nothing was graded. Use summary.")
    if "grade" not in reader.columns:
        raise InputError(
            f"{reader.name} was run by a release that gave no grades. Run it again into a new directory."
        )
    if not graded(trials := reader.read([*by, *CARD_COLUMNS])).any():
        raise InputError(
            f"No trial of {reader.name} has a grade yet. `lcsim summary` says how far it has got."
        )
    return trials


def _quantile(groups: Groups, values: np.ndarray, quantile: float) -> np.ndarray:
    """(groups, 3): the quantile of the values that are not NaN, and the ends of its interval."""
    found = [quantile_interval(np.sort(own[~np.isnan(own)]), quantile) for own in groups.split(values)]
    return np.reshape(found, (-1, 3))


def score_card(trials: pd.DataFrame, by: Sequence[str] = (), bins: Bins = BINS) -> pd.DataFrame:
    """A row for each group. The shares of the grades sum to 1, and a failed trial's region is the whole sky."""
    groups, is_graded = Groups.of(trials, by, bins), graded(trials)
    total, has_grade = (
        groups.count(is_graded),
        {name: is_graded & (trials["grade"] == name).to_numpy() for name in GRADES},
    )
    columns: dict[str, ArrayLike] = {"trials": total}
    for name, flags in (has_grade | {"sure": trials["sure"].to_numpy(bool, na_value=False)}).items():
        columns |= with_interval(name, groups.count(flags), total)
    levels, radii, seconds = (
        trials[name].to_numpy(float, na_value=np.nan)
        for name in ("region_level", "region_radius_deg", "estimator_cpu_s")
    )
    columns["regions"] = stated = groups.count(~np.isnan(levels))
    columns |= with_interval("region_holds", groups.count(levels <= _STATED_LEVEL), stated)
    radius = _quantile(groups, np.where(has_grade["failed"], _WHOLE_SKY_DEG, radii), 0.5)
    columns |= {
        f"region_radius_deg{end}": radius[:, place] for place, end in enumerate(("", "_low", "_high"))
    }
    seconds = np.where(is_graded, seconds, np.nan)
    columns |= {
        "cpu_s": _quantile(groups, seconds, 0.5)[:, 0],
        "cpu_p95_s": _quantile(groups, seconds, 0.95)[:, 0],
    }
    return groups.table(columns)
