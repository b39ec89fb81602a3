"""Replaying one trial of a run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.cells import Cell
from lcsim.campaign.store.store import Store
from lcsim.errors import InputError
from lcsim.results.export import to_csv
from lcsim.results.plots.replay import Plots
from lcsim.results.plots.style import figure_bytes
from lcsim.results.replay import Replay, differences, rerun, stored_row, verdict
from lcsim.results.wording import one_line
from lcsim.trials.history import TrialHistory


def _files(history: pd.DataFrame, figures: dict[str, Figure]) -> Iterator[tuple[str, bytes]]:
    yield "history.csv", to_csv(history).encode()
    for name, figure in figures.items():
        yield f"{name}.png", figure_bytes(figure)


def _users_kind(campaign: Campaign, cell: Cell, replicate: int) -> str:
    """The names of the trial's estimator and metrics, as far as they are someone's own code."""
    try:
        plan = campaign.trial(cell, replicate).plan
    except InputError:  # then it gets no further in a replay
        return ""
    own = [plan.estimator.kind] if plan.estimator and plan.estimator.is_users else []
    return " and ".join([*own, *plan.scoring.references])


def _write(path: Path, data: bytes) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return str(path)


@on_one_thread
def replay(
    directory: str | Path, trial_id: str, out: str | Path | None = None, *, run_code: bool = False
) -> Replay:
    """Run one trial again from the run directory alone, check it against its stored row, and plot it.

    Parameters
    ----------
    directory : str or Path
        The `out` of a run: a folder, or a URI such as `s3://bucket/first`.
    trial_id : str
        From the column of that name, or from the report.
    out : str or Path, optional
        The folder for its history and plots. The default is `replays/<trial_id>` in the run directory.
    run_code : bool
        Needed if the trial's estimator or metric is someone's own function, since replaying it runs that code.

    Returns
    -------
    Replay
        With the trial's `row` and `inputs`, its `differences` from the stored row, a `history` with a row for each
        sample, its matplotlib `figures` by name, and the `files` that were written.

    Examples
    --------
    >>> trial = lcsim.replay("runs/first", lcsim.Run("runs/first").trials["trial_id"][0])
    >>> trial.differences, len(trial.history)
    ({}, 601)
    """
    store = Store(directory)
    store.refuse_overwriting(out)
    campaign = store.campaign()
    own_id = trial_id.rpartition("/")[2]  # `load` puts the run's name first
    cell, replicate = campaign.find(own_id if "-" in own_id else trial_id)
    trial_id = cell.trial_id(replicate)
    stored = stored_row(store, trial_id)
    cell = campaign.as_placed(cell, stored)
    if not run_code and (kind := _users_kind(campaign, cell, replicate)):
        lines = ((stored or {}).get("traceback") or "").splitlines()
        trace = "\n    ".join([" Its stored traceback is:", *map(one_line, lines)]) if lines else ""
        raise InputError(
            f"Replaying {trial_id} runs the code {one_line(kind)}, which can do all that you can. If you trust "
            f"whoever made this run, add --run-code (run_code=True in Python).{trace}"
        )
    trial, row = rerun(campaign, cell, replicate, stored)
    history, files, figures = pd.DataFrame(), [], {}
    if trial is not None and (past := TrialHistory(trial)).observed:
        with np.errstate(all="ignore"):
            history = past.history()
            figures = dict(Plots(past, history, f"Trial {trial_id}: {verdict(row)}").figures())
            for name, data in _files(history, figures):
                place = f"replays/{trial_id}/{name}"
                files.append(store.write_file(place, data) if out is None else _write(Path(out, name), data))
    inputs = cell.values | cell.draw(replicate).drawn
    return Replay(
        trial_id, inputs, row, None if stored is None else differences(stored, row), history, files, figures
    )
