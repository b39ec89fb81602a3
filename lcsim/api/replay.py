"""Replaying one trial of a run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lcsim.campaign.store.store import Store
from lcsim.results.export import to_csv
from lcsim.results.plots.replay import Plots
from lcsim.results.plots.style import figure_bytes
from lcsim.results.replay import Replay, differences, rerun, stored_row, verdict
from lcsim.trials.history import TrialHistory


def _files(past: TrialHistory, history: pd.DataFrame, title: str) -> Iterator[tuple[str, bytes]]:
    yield "history.csv", to_csv(history).encode()
    for name, figure in Plots(past, history, title).figures():
        yield f"{name}.png", figure_bytes(figure)


def _write(path: Path, data: bytes) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return str(path)


def replay(directory: str | Path, trial_id: str, out: str | Path | None = None) -> Replay:
    """Run one trial again from the run directory alone, and check it against its stored row.

    Its history and plots go to `replays/<trial_id>` in that directory, or to the folder `out`.
    """
    store = Store(directory)
    store.refuse_overwriting(out)
    campaign = store.campaign()
    cell, replicate = campaign.find(trial_id)
    trial_id = cell.trial_id(replicate)
    stored = stored_row(store, trial_id)
    trial, row = rerun(campaign, cell, replicate, stored)
    history, files = pd.DataFrame(), []
    if trial is not None and (past := TrialHistory(trial)).observed:
        with np.errstate(all="ignore"):
            history = past.history()
            for name, data in _files(past, history, f"Trial {trial_id}: {verdict(row)}"):
                place = f"replays/{trial_id}/{name}"
                files.append(store.write_file(place, data) if out is None else _write(Path(out, name), data))
    inputs = cell.values | cell.draw(replicate).drawn
    return Replay(trial_id, inputs, row, None if stored is None else differences(stored, row), history, files)
