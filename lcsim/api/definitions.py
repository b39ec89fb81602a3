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
    """The campaigns that come with lcsim. Any of their names can stand for a definition.

    Returns
    -------
    DataFrame
        A row for each, with its `name`, its counts of `cells` and `trials`, and its `description`.

    Examples
    --------
    >>> int(lcsim.list_campaigns().set_index("name").loc["quickstart", "trials"])
    3200
    """
    import pandas as pd

    campaigns = {name: Campaign.load(name) for name in document.bundled()}
    rows = [(name, len(c.cells), c.total_trials, c.header.description) for name, c in campaigns.items()]
    return pd.DataFrame(rows, columns=["name", "cells", "trials", "description"])


def init(path: str | Path = "campaign.toml", *, like: str | None = None) -> Path:
    """Write a commented campaign to start from.

    Parameters
    ----------
    path : str or Path
        The file to write, or a folder for `campaign.toml`.
    like : str, optional
        The name of a bundled campaign to copy instead, with its input files.

    Returns
    -------
    Path
        The file that was written.

    Raises
    ------
    InputError
        If the file exists. Nothing is overwritten.

    Examples
    --------
    >>> lcsim.init("mine.toml", like="quickstart").name
    'mine.toml'
    """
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

    table = pd.DataFrame([cell.values | {"trials": cell.trials} for cell in campaign.cells])
    table[["trial_cpu_s", "status", "message"]] = np.nan, "", ""
    spent = 0.0
    for index in np.random.default_rng(0).permutation(len(campaign.cells)):
        if spent > _TIMING_BUDGET_S:
            break
        campaign.record(cell := campaign.cells[index], 0)  # compiles and fills caches
        start = time.process_time()
        row = campaign.record(cell, min(1, cell.trials - 1)).trial
        seconds = time.process_time() - start
        table.loc[index, ["trial_cpu_s", "status", "message"]] = seconds, row["status"], row["message"]
        spent += 2 * seconds
    table["cpu_s"] = table["trials"] * table["trial_cpu_s"].fillna(table["trial_cpu_s"].mean())
    return table


@on_one_thread
def check(
    campaign: Definition, *, trials: int | None = None, overrides: Mapping[str, Any] | None = None
) -> "pd.DataFrame":
    """Validate a campaign and its input files, and time a trial or two of each cell.

    Parameters
    ----------
    campaign : str or Path or dict
        A TOML file, the name of a bundled campaign, or the same tables as a dict.
    trials : int, optional
        For each cell, in place of the definition's.
    overrides : dict, optional
        Dotted keys with new values, such as `{"observation.noise_mag": 0.1}`.

    Returns
    -------
    DataFrame
        A row for each cell: its grid values, its `trials`, and the CPU seconds of one (`trial_cpu_s`) and of all
        (`cpu_s`). `status` and `message` are those of the timed trial. Timing stops after about ten seconds.

    Raises
    ------
    InputError
        For the first thing that is wrong, with its key and how to mend it.

    Examples
    --------
    >>> cells = lcsim.check("quickstart", trials=50)
    >>> len(cells), int(cells["trials"].sum())
    (16, 800)
    """
    (loaded := Campaign.load(campaign, trials=trials, overrides=overrides)).check_inputs()
    return time_cells(loaded)
