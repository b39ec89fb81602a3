"""Statistics of a run."""

from pathlib import Path

import pandas as pd

from lcsim.results.run import Run


def summary(directory: str | Path) -> pd.DataFrame:
    """For each cell: converged, fits and recovered with 95% Wilson intervals, and the share of each outcome."""
    return Run(directory).summary()
