"""What a run directory says about itself, and whether a definition may continue it."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from lcsim._version import __version__
from lcsim.campaign.definition import Campaign
from lcsim.campaign.document import fingerprint, leaves

FORMAT_VERSION = 1
_LIBRARIES = ("numba", "numpy", "scipy", "pyarrow", "ray", "sgp4", "pyerfa", "trimesh", "pymsis")
_FREE_TO_CHANGE = ("name", "description", "trials", "grid", "cases", "stop")


def manifest_of(campaign: Campaign) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "created_utc": datetime.now(UTC).isoformat(timespec="seconds"),
        "definition": campaign.document,
        "axes": list(campaign.axes),
        "drawn": list(campaign.drawn_columns),
        "cells": [{"id": cell.id, "values": cell.values, "trials": cell.trials} for cell in campaign.cells],
        "inputs": {name: source.sha256 for name, source in campaign.files.items()},
        "versions": {"lcsim": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
    }


def conflict(old: Campaign, new: Campaign) -> str | None:
    """Why `new` cannot continue a run of `old`. More trials and more grid values can."""
    before, after = (
        dict(leaves({key: value for key, value in each.document.items() if key not in _FREE_TO_CHANGE}))
        for each in (old, new)
    )
    for key in sorted(before.keys() | after.keys()):
        if fingerprint(before.get(key)) != fingerprint(after.get(key)):
            return f"{key} was {before.get(key, 'not set')} and is now {after.get(key, 'not set')}"
    cells = {cell.id: cell for cell in new.cells}
    for cell in old.cells:
        if cell.id not in cells or cells[cell.id].values != cell.values:
            return (
                f"its grid had the cell {cell.values}, which this one lacks"
                if cell.values
                else "it had no grid"
            )
    for name, source in old.files.items():
        if new.files.get(name) != source:
            return f"the file {name} has changed"
    return None if old.columns == new.columns else "the new cells would add result columns"
