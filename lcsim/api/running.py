"""Running a campaign."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lcsim.campaign.definition import Campaign, Definition
from lcsim.campaign.runner import run_campaign
from lcsim.campaign.store import Store
from lcsim.results.run import Run


def run(
    campaign: Definition,
    out: str | Path,
    *,
    trials: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
) -> pd.DataFrame:
    """Run, or resume, a campaign into the directory `out`, and return its trials."""
    loaded = Campaign.load(campaign, trials=trials, overrides=overrides)
    run_campaign(loaded, Store(out), workers=workers, address=address, in_process=in_process)
    return Run(out).trials
