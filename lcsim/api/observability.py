"""What a pass can reveal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputError
from lcsim.results.finding import Finding, plots
from lcsim.studies.observability.measure import information_of
from lcsim.studies.observability.planning import describe, ranked_passes, scenario_problem

MAX_DAYS = 366


@on_one_thread
def observability(
    scenario: Definition,
    *,
    days: int | None = None,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Finding:
    """Cramér-Rao bounds, rank and weak directions for a scenario's pass.

    With `days`, the visible passes from its start (or its orbit's epoch) are ranked, and the best is described.
    """
    if days is not None and not 1 <= days <= MAX_DAYS:
        raise InputError(f"days is {days}. Give a span of 1 to {MAX_DAYS} days.")
    campaign = Campaign.load(scenario, overrides=overrides)
    campaign.refuse_overwriting(plot)
    with campaign.error_context():
        trial, passes = campaign.scenario(), []
        if days is not None:
            ranked = ranked_passes(campaign.trial(campaign.cells[0], 0), days)
            trial.view, passes = ranked[0][0], [figures for _, figures in ranked]
        else:
            campaign.check_scenario()
        information = information_of(trial.truth, scenario_problem(trial))
    facts, axis = describe(trial, information) | ({"passes": passes} if days else {}), trial.symmetries.axis
    return Finding(facts, lambda: plots("observability").plot_observability(information, axis, passes), plot)
