"""The report of a run."""

from pathlib import Path

from lcsim.campaign.store.store import Store
from lcsim.errors import InputError
from lcsim.results.reader import Reader
from lcsim.results.report.page import report_html


def report(directory: str | Path, out: str | Path | None = None) -> str:
    """Write one HTML page that opens offline, as `report.html` in the run directory or as `out`. Return where."""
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
