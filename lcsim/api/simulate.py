"""Simulating one light curve."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.studies.simulation import write_simulation
from lcsim.threads import on_every_core
from lcsim.trials.curves import curve_table


@on_every_core()
def simulate(
    scenario: Definition, out: str | Path | None = None, *, overrides: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """One light curve: the first trial of a scenario's first cell.

    Parameters
    ----------
    scenario : str or Path or dict
        A TOML file, the name of a bundled campaign, or the same tables as a dict.
    out : str or Path, optional
        A file to write too, ending in .csv, .parquet, .tdm or .xml. One that ends in .aem gets the true attitude.
    overrides : dict, optional
        Dotted keys with new values. Another `seed` draws another trial.

    Returns
    -------
    DataFrame
        A row for each sample, with what was measured, the true attitude and rate, the lines of sight, and each value
        that was drawn. Names carry their units, and docs/library.md lists them.

    Examples
    --------
    >>> scenario = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "attitude": {"spin_period_s": 30}}
    >>> curve = lcsim.simulate(scenario, overrides={"observation.duration_s": 60})
    >>> curve[["time_utc", "mag", "mag_err"]].shape
    (121, 3)
    """
    campaign = Campaign.load(scenario, overrides=overrides)
    campaign.refuse_overwriting(out)
    with campaign.error_context():
        campaign.check_scenario()
        trial = campaign.scenario()
        table = curve_table(trial, campaign.drawn(campaign.cells[0], 0))
    if out is not None:
        write_simulation(trial, table, Path(out))
    return table
