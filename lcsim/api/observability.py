"""What a pass can reveal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputError
from lcsim.studies.observability.measure import information_of
from lcsim.studies.observability.planning import describe, ranked_passes, scenario_problem

MAX_DAYS = 366


def observability(
    scenario: Definition,
    *,
    days: int | None = None,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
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
    if plot is not None:
        from lcsim.results.plots.observability import plot_observability

        plot_observability(information, trial.symmetries.axis, passes, Path(plot))
    return describe(trial, information) | ({"passes": passes} if days else {})
