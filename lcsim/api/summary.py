"""Statistics of a run."""

from pathlib import Path

import pandas as pd

from lcsim.results.run import By, Run
from lcsim.results.statistics.groups import BINS, Bins


def summary(directory: str | Path, by: By = None, *, bins: Bins = BINS) -> pd.DataFrame:
    """Converged, fits and recovered with 95% Wilson intervals, and the share of each outcome.

    There is a row for each cell or, given `by`, for each value or bin of those columns.
    """
    return Run(directory).summary(by, bins=bins)
