"""Two or more runs, side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lcsim.campaign.definition.document import fingerprint, label_of
from lcsim.errors import InputError
from lcsim.results.run import By, Run
from lcsim.results.statistics.groups import BINS, Bins
from lcsim.results.statistics.rates import RATES, SIDE_RATES

_HASH_SHOWN = 12


def _settings(tree: Any, key: str = "") -> dict[str, Any]:
    """By dotted key. An array counts as one value."""
    if not isinstance(tree, dict) or (key and not tree):
        return {key: tree}
    return {
        path: value
        for step, below in tree.items()
        for path, value in _settings(below, f"{key}.{step}" if key else step).items()
    }


def _all_settings(run: Run) -> dict[str, Any]:
    manifest = run.manifest
    files = {name: digest for name, digest in manifest["inputs"].items() if not name.endswith(".pickle")}
    digests = {
        f"content of {name}": digest[:_HASH_SHOWN]
        for name, digest in (files | manifest.get("code", {})).items()
    }
    return _settings(manifest["definition"]) | digests | {"version of lcsim": manifest["versions"]["lcsim"]}


def differing_settings(runs: Sequence[Run]) -> dict[str, list[Any]]:
    """Each dotted key, input file or version on which they do not all agree, with its values. None is "not set"."""
    each = list(map(_all_settings, runs))
    values = {
        key: [own.get(key) for own in each] for key in dict.fromkeys(key for own in each for key in own)
    }
    return {key: own for key, own in values.items() if len(set(map(fingerprint, own))) > 1}


def _as_run(run: str | Path | Run) -> Run:
    return run if isinstance(run, Run) else Run(run)


def compare(
    first: str | Path | Run, second: str | Path | Run, by: By = (), *, bins: Bins = BINS
) -> pd.DataFrame:
    """How each rate differs between two runs, trial by trial, with Newcombe's 95% interval and McNemar's exact test.

    Parameters
    ----------
    first, second : str or Path or Run
        Trials pair up if they have the same replicate number and agree on the grid keys that both runs have.
    by : str or list of str, optional
        The columns to group by. The default is the whole run, and None is the grid's cells.
    bins : int or list of float
        For a number in `by` that takes many values: how many equally full bins, or their edges.

    Returns
    -------
    DataFrame
        A row for each `measure`, such as "recovered", and each group. `difference` is the second's `rate` less the
        first's `baseline_rate`. `same_data` says whether the pairs saw the same curves. `attrs["settings"]` has each
        setting that differs, with its two values.

    Examples
    --------
    >>> noisier = {"observation.noise_mag": 0.1}
    >>> _ = lcsim.run("quickstart", "runs/second", trials=5, overrides=noisier, in_process=True)
    >>> lcsim.compare("runs/first", "runs/second").attrs["settings"]
    {'observation.noise_mag': [0.03, 0.1]}
    """
    runs = _as_run(first), _as_run(second)
    known = (*RATES, *SIDE_RATES, *runs[0].manifest.get("own_columns", ()))
    shared = [rate for rate in known if all(run.manifest["columns"].get(rate) == "bool" for run in runs)]
    tables = [runs[0].compare(runs[1], by, rate=rate, bins=bins).assign(measure=rate) for rate in shared]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame({"measure": []})
    table.insert(0, "measure", table.pop("measure"))
    table.attrs["settings"] = differing_settings(runs)
    return table


def _labels(runs: Sequence[Run]) -> list[str]:
    """The shortest ends of their paths that tell them apart."""
    paths = [
        run.location.partition("?")[0].rstrip("/").split("/")
        if "://" in run.location
        else Path(run.location).resolve().parts
        for run in runs
    ]
    for depth in range(1, max(map(len, paths)) + 1):
        if len(set(labels := ["/".join(path[-depth:]) for path in paths])) == len(runs):
            return labels
    raise InputError("The same run is given twice, and its trials would count twice. Leave one out.")


def load(*runs: str | Path | Run | Sequence[str | Path | Run], table: str = "trials") -> pd.DataFrame:
    """The rows of several runs in one table.

    Parameters
    ----------
    *runs : str or Path or Run
        Or one list of them.
    table : str
        "trials", "solutions" or "curves".

    Returns
    -------
    DataFrame
        `run` is the end of each directory's path, and each `trial_id` begins with it, as in "first/3facb8f846-0".
        The trials also have a column for each setting in which the runs differ.

    Examples
    --------
    >>> noisier = {"observation.noise_mag": 0.1}
    >>> _ = lcsim.run("quickstart", "runs/second", trials=5, overrides=noisier, in_process=True)
    >>> lcsim.load("runs/first", "runs/second").groupby("run")["observation.noise_mag"].first().to_dict()
    {'first': 0.03, 'second': 0.1}
    """
    opened = [
        _as_run(run) for given in runs for run in ([given] if isinstance(given, str | Path | Run) else given)
    ]
    if not opened or table not in ("trials", "solutions", "curves"):
        raise InputError('Give one run directory or more, and table = "trials", "solutions" or "curves".')
    varied = differing_settings(opened) if table == "trials" else {}
    varied = {
        key: own for key, own in varied.items() if " " not in key and not key.startswith(("grid.", "cases."))
    }
    parts = []
    for place, (run, label) in enumerate(zip(opened, _labels(opened), strict=True)):
        rows = run.curves() if table == "curves" else getattr(run, table)
        own = {key: values[place] for key, values in varied.items() if key not in rows}
        own = {
            key: label_of(value) if isinstance(value, list | dict) else value for key, value in own.items()
        }
        rows = rows.assign(trial_id=f"{label}/" + rows["trial_id"])
        parts.append(pd.concat([pd.DataFrame({"run": label} | own, index=rows.index), rows], axis=1))
    return pd.concat(parts, ignore_index=True)
