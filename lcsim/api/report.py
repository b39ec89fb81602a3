"""The report of a run."""

from pathlib import Path

from lcsim.campaign.store.store import Store
from lcsim.results.reader import Reader
from lcsim.results.report.page import write_report


def report(directory: str | Path, out: str | Path | None = None) -> str:
    """Write a run's findings as one HTML page that opens offline.

    Parameters
    ----------
    directory : str or Path
        The `out` of a run: a folder, or a URI such as `s3://bucket/first`.
    out : str or Path, optional
        The page to write. The default is `report.html` in the run directory.

    Returns
    -------
    str
        Where it was written.

    Examples
    --------
    >>> lcsim.report("runs/first")
    'runs/first/report.html'
    """
    return write_report(Reader(Store(directory)), out)
