"""Simulating one light curve."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.studies.simulation import curve_table, write_simulation


def simulate(
    scenario: Definition, out: str | Path | None = None, *, overrides: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """One light curve, with a row for each sample. `out` may end in .csv, .parquet, .tdm or .xml."""
    campaign = Campaign.load(scenario, overrides=overrides)
    campaign.refuse_overwriting(out)
    with campaign.error_context():
        campaign.check_scenario()
        trial = campaign.scenario()
        table = curve_table(trial)
    if out is not None:
        write_simulation(trial, table, Path(out))
    return table
