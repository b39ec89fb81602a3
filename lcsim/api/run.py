"""Running a campaign, and seeing how far it has got."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.campaign.execution.runner import DEFAULT_TRIAL_TIMEOUT_S, Options, run_campaign
from lcsim.campaign.failures import RunError
from lcsim.campaign.store.status import status_of
from lcsim.campaign.store.store import Store
from lcsim.results.run import Run

__all__ = ["RunError", "run", "status"]


@on_one_thread
def run(
    campaign: Definition,
    out: str | Path,
    *,
    trials: int | None = None,
    estimator: Callable[..., Any] | str | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    retry_errors: bool = False,
    trial_timeout_s: float = DEFAULT_TRIAL_TIMEOUT_S,
) -> pd.DataFrame:
    """Run, or resume, a campaign into the directory or URI `out`, and return its trials.

    `estimator`, a function of your own or any `kind`, takes the place of the definition's kind.
    If Ray is initialised already, that session is used and left running. Ctrl-C and SIGTERM save the finished
    trials and raise KeyboardInterrupt. `RunError` means a full disk, or that every trial ended in an error.
    """
    options = Options(
        workers, address, in_process=in_process, retry_errors=retry_errors, trial_timeout_s=trial_timeout_s
    )
    if estimator is not None:
        overrides = {**(overrides or {}), "estimator.kind": estimator}
    run_campaign(Campaign.load(campaign, trials=trials, overrides=overrides), Store(out), options)
    return Run(out).trials


def status(directory: str | Path) -> pd.DataFrame:
    """For each cell, the trials that are planned and done, and how many have each status.

    `attrs` has the rest: `state` (running, finished or unfinished), `driver` and the commonest `errors`.
    """
    facts = status_of(Store(directory))._asdict()
    table = pd.DataFrame(facts.pop("cells"))
    table.attrs.update(facts)
    return table
