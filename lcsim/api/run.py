"""Running a campaign, and seeing how far it has got."""

from collections.abc import Callable, Mapping, Sequence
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
    draws: pd.DataFrame | str | Path | None = None,
    metrics: Callable[..., Any] | str | Sequence[Callable[..., Any] | str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    retry_errors: bool = False,
    trial_timeout_s: float = DEFAULT_TRIAL_TIMEOUT_S,
) -> pd.DataFrame:
    """Run a campaign, or resume it, and return its trials.

    Ctrl-C and SIGTERM save the finished trials and raise `KeyboardInterrupt`. If Ray is initialised already, that
    session is used and left running.

    Parameters
    ----------
    campaign : str or Path or dict
        A TOML file, the name of a bundled campaign, or the same tables as a dict.
    out : str or Path
        The run directory: a folder, or a URI such as `s3://bucket/first`. Only the trials that it lacks are run.
    trials : int, optional
        For each cell, in place of the definition's.
    estimator : callable or str, optional
        A function `estimate(problem, rng)` of your own, or any `kind`, in place of the definition's kind.
    draws : DataFrame or str or Path, optional
        A table whose columns are dotted keys. Row i is replicate i of every cell, and `trials` defaults to the rows.
    metrics : callable or str or list, optional
        Functions `measure(trial)` of a `FinishedTrial`, which each return a dict of new columns.
    overrides : dict, optional
        Dotted keys with new values, such as `{"observation.noise_mag": 0.1}`.
    workers : int, optional
        The most worker processes. The default is every core that this process may use, or the whole cluster.
    address : str, optional
        `HOST:PORT` of a Ray cluster to join, or "auto".
    in_process : bool
        Run without Ray, on one core. It starts sooner, and suits a debugger.
    retry_errors : bool
        Also run again the trials that ended in an error.
    trial_timeout_s : float
        A trial that takes a Ray worker longer than this has hung, and is recorded as an error.

    Returns
    -------
    DataFrame
        A row for each trial, with the columns of docs/results.md.

    Raises
    ------
    InputError
        If the definition is wrong, or `out` holds another campaign. Nothing has been written.
    RunError
        If the disk is full, or every trial ended in an error. What was saved is intact.

    Examples
    --------
    >>> trials = lcsim.run("quickstart", "runs/first", trials=5, in_process=True)
    >>> len(trials), trials["recovered"].dtype.name
    (80, 'bool')
    """
    options = Options(
        workers, address, in_process=in_process, retry_errors=retry_errors, trial_timeout_s=trial_timeout_s
    )
    if isinstance(draws, str | Path):
        draws = Path(draws).absolute()
    given = {"estimator.kind": estimator, "scoring.metrics": metrics, "draws.file": draws}
    overrides = {**(overrides or {}), **{key: value for key, value in given.items() if value is not None}}
    run_campaign(Campaign.load(campaign, trials=trials, overrides=overrides), Store(out), options)
    return Run(out).trials


def status(directory: str | Path) -> pd.DataFrame:
    """How far a run has got, while it runs or afterwards.

    Parameters
    ----------
    directory : str or Path
        The `out` of a run: a folder, or a URI such as `s3://bucket/first`.

    Returns
    -------
    DataFrame
        A row for each cell: the trials that are `planned` and `done`, and how many have each status. Its `attrs` have
        the `state` (running, finished or unfinished), the `driver` at work and the commonest `errors`.

    Examples
    --------
    >>> lcsim.status("runs/first").attrs["state"]
    'finished'
    """
    facts = status_of(Store(directory))._asdict()
    table = pd.DataFrame(facts.pop("cells"))
    table.attrs.update(facts)
    return table
