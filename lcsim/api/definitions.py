"""Starting, listing and checking definitions."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition import document
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputError, suggestion
from lcsim.formats.source import Source

if TYPE_CHECKING:
    import pandas as pd

_TIMING_BUDGET_S = 10.0
_TEMPLATE = Path(__file__).with_name("template.toml")


def list_campaigns() -> "pd.DataFrame":
    """The bundled campaigns, with their sizes."""
    import pandas as pd

    campaigns = {name: Campaign.load(name) for name in document.bundled()}
    rows = [(name, len(c.cells), c.total_trials, c.header.description) for name, c in campaigns.items()]
    return pd.DataFrame(rows, columns=["name", "cells", "trials", "description"])


def init(path: str | Path = "campaign.toml", *, like: str | None = None) -> Path:
    """Write a commented campaign to start from, or a copy of the bundled one called `like`. Never overwrites."""
    path = Path(path) / "campaign.toml" if Path(path).is_dir() else Path(path)
    if like is not None and like not in document.bundled():
        raise InputError(f"{like} is not a bundled campaign. {suggestion(like, document.bundled())}")
    original = _TEMPLATE if like is None else document.bundled()[like]
    copies = {path.parent / name: source.data for name, source in Campaign.load(original).files.items()}
    copies = {to: data for to, data in copies.items() if not to.is_file() or Source.read(to).data != data}
    copies[path] = original.read_bytes()
    for target in filter(Path.exists, copies):
        raise InputError(f"{target} exists already. Give another name or folder.")
    path.parent.mkdir(parents=True, exist_ok=True)
    for target, data in copies.items():
        target.write_bytes(data)
    return path


def time_cells(campaign: Campaign) -> "pd.DataFrame":
    """Each cell's trials and CPU seconds. If time runs out, the cells not reached take the mean of the others."""
    import numpy as np
    import pandas as pd

    campaign.check_inputs()
    table = pd.DataFrame([cell.values | {"trials": cell.trials} for cell in campaign.cells])
    table[["trial_cpu_s", "status", "message"]] = np.nan, "", ""
    spent = 0.0
    for index in np.random.default_rng(0).permutation(len(campaign.cells)):
        if spent > _TIMING_BUDGET_S:
            break
        campaign.record(campaign.cells[index], 0)  # compiles and fills caches
        start = time.process_time()
        row = campaign.record(campaign.cells[index], 1).trial
        seconds = time.process_time() - start
        table.loc[index, ["trial_cpu_s", "status", "message"]] = seconds, row["status"], row["message"]
        spent += 2 * seconds
    table["cpu_s"] = table["trials"] * table["trial_cpu_s"].fillna(table["trial_cpu_s"].mean())
    return table


@on_one_thread
def check(
    campaign: Definition, *, trials: int | None = None, overrides: Mapping[str, Any] | None = None
) -> "pd.DataFrame":
    """Validate a campaign and its files. Return each cell's trials and, from a trial run, their CPU seconds."""
    return time_cells(Campaign.load(campaign, trials=trials, overrides=overrides))
