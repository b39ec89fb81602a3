"""The report of a run."""

from pathlib import Path

from lcsim.campaign.store.store import Store
from lcsim.errors import InputError
from lcsim.results.reader import Reader
from lcsim.results.report.page import report_html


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
    if out is not None and Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so {out} will not do. Give a path ending in .html.")
    store = Store(directory)
    store.refuse_overwriting(out)
    page = report_html(Reader(store)).encode(errors="replace")
    if out is None:
        return store.write_file("report.html", page)
    Path(out).parent.mkdir(parents=True, exist_ok=True)
    Path(out).write_bytes(page)
    return str(out)
