"""Statistics of a run."""

from pathlib import Path

import pandas as pd

from lcsim.results.run import By, Run
from lcsim.results.statistics.groups import BINS, Bins


def summary(directory: str | Path, by: By = None, *, bins: Bins = BINS) -> pd.DataFrame:
    """How often the estimator converged, fitted and recovered the motion. It is `Run(directory).summary()`.

    Parameters
    ----------
    directory : str or Path
        The `out` of a run: a folder, or a URI such as `s3://bucket/first`.
    by : str or list of str, optional
        The columns to group by. None is the grid's cells, and `[]` the whole run.
    bins : int or list of float
        For a number in `by` that takes many values: how many equally full bins, or their edges.

    Returns
    -------
    DataFrame
        A row for each group. Rates are shares from 0 to 1, each with its 95% Wilson interval in `<rate>_low` and
        `<rate>_high`. docs/analysis.md lists the columns.

    Examples
    --------
    >>> table = lcsim.summary("runs/first", by="object.shape")
    >>> table[["object.shape", "trials"]].values.tolist()
    [['box', 40], ['cylinder', 40]]
    """
    return Run(directory).summary(by, bins=bins)


def score_card(
    directory: str | Path, by: By = None, *, bins: Bins = BINS, plot: str | Path | None = None
) -> pd.DataFrame:
    """How often the estimator was right, honestly unsure or confidently wrong. It is `Run(directory).score_card()`.

    Parameters
    ----------
    directory : str or Path
        The `out` of a run: a folder, or a URI such as `s3://bucket/first`.
    by : str or list of str, optional
        The columns to group by. None is the grid's cells, and `[]` the whole run.
    bins : int or list of float
        For a number in `by` that takes many values: how many equally full bins, or their edges.
    plot : str or Path, optional
        A .png, .pdf or .svg file in which to draw the grades, and stated against real confidence.

    Returns
    -------
    DataFrame
        A row for each group. Shares run from 0 to 1, each with its 95% Wilson interval in `<share>_low` and
        `<share>_high`. docs/score-card.md lists the columns.

    Examples
    --------
    >>> card = lcsim.score_card("runs/first", by="object.shape")
    >>> card[["object.shape", "trials"]].values.tolist()
    [['box', 40], ['cylinder', 40]]
    """
    return Run(directory).score_card(by, bins=bins, plot=plot)
