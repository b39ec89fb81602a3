"""Fitting a body's motion to a user's own light curves."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lcsim.api.observations.inputs import Curve, sources_of, title_of
from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputWarning
from lcsim.formats.source import refuse_overwriting
from lcsim.results.finding import Finding, plots
from lcsim.threads import on_every_core


@on_one_thread
@on_every_core()
def fit(
    curve: "Curve | Sequence[Curve]",
    scenario: Definition,
    *,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Finding:
    """Every motion of the scenario's object that fits one or more light curves, best first, with a verdict.

    If the scenario has no `[estimator]` and its body does not fit, the body is refined along with the motion.

    Parameters
    ----------
    curve : str or Path or DataFrame or list
        Light curves of one object. docs/file-formats.md lists what is read.
    scenario : str or Path or dict
        With the `[object]`, and the `[orbit]` and `[site]` unless the files give them.
    plot : str or Path, optional
        Where to save the result's `figure()`: a .png, .pdf or .svg file.
    overrides : dict, optional
        Dotted keys with new values, such as `{"observation.noise_mag": 0.1}`.

    Returns
    -------
    Finding
        A dict with `trust`, `verdict`, `solutions` and the other keys of docs/own-data.md. A solution has a
        `quaternion` (4,), a body `rate_rad_s` (3,), a `spin_period_s` and a `weight`. If nothing fits there are none.

    Examples
    --------
    >>> scenario = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "attitude": {"spin_period_s": 30}}
    >>> curve = lcsim.simulate(scenario)[["time_utc", "mag", "mag_err"]]
    >>> found = lcsim.fit(curve, {"object": {"shape": "box"}, "orbit": {"preset": "leo"}})
    >>> round(found["solutions"][0]["spin_period_s"], 1)
    30.0
    """
    from lcsim.studies.fit.advice import advice_for
    from lcsim.studies.fit.fitting import Fit, fit_curves
    from lcsim.studies.fit.verdict import describe_fit

    sources, paths = sources_of(curve)
    campaign = Campaign.load(scenario, overrides=overrides, estimator="search")
    refuse_overwriting([*paths, *campaign.paths], plot)
    with campaign.error_context(keys_only=True):
        result = fit_curves(campaign.scenario(), sources)

    def follow(advice: dict[str, Any]) -> Fit:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            changed = Campaign.load(scenario, overrides={**(overrides or {}), **advice}, estimator="search")
            return fit_curves(changed.scenario(), sources)

    facts = describe_fit(result, advice_for(result, follow))
    return Finding(
        facts,
        lambda: plots("fit").plot_fit(result, title_of(sources), facts["trust"], facts["verdict"]),
        plot,
    )
