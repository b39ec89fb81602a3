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
    """What a pass can reveal: Cramér-Rao bounds, their rank, and the weak directions in words.

    Parameters
    ----------
    scenario : str or Path or dict
        A TOML file, the name of a bundled campaign, or the same tables as a dict.
    days : int, optional
        Rank the visible passes of this many days from the scenario's start or its orbit's epoch, and describe the best.
    plot : str or Path, optional
        Where to save the result's `figure()`: a .png, .pdf or .svg file.
    overrides : dict, optional
        Dotted keys with new values, such as `{"observation.noise_mag": 0.1}`.

    Returns
    -------
    Finding
        A dict with `attitude_bound_deg`, `rate_bound_rad_s`, the 1σ `bounds` of every unknown, `rank` and
        `weak_directions`; and with `days`, the `passes`. See docs/observability.md.

    Examples
    --------
    >>> scenario = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "attitude": {"spin_period_s": 30}}
    >>> lcsim.observability(scenario)["attitude_bound_deg"] < 5
    True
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
