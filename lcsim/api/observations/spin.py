"""The spin axis and sidereal period of a user's own object, with no shape."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lcsim.api.observations.inputs import Curve, sources_of, title_of
from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.formats.source import refuse_overwriting
from lcsim.results.finding import Finding, plots
from lcsim.threads import on_every_core


@on_one_thread
@on_every_core()
def spin(
    curves: "Curve | Sequence[Curve]",
    scenario: Definition | None = None,
    *,
    min_period_s: float | None = None,
    max_period_s: float | None = None,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Finding:
    """Every spin axis and sidereal period that light curves of one object allow, with a verdict. No shape is needed.

    Parameters
    ----------
    curves : str or Path or DataFrame or list
        Each may hold several passes, sites and tracks. Every pass gets its own zero point.
    scenario : str or Path or dict, optional
        The `[orbit]`, `[site]` and `[data]` that the files do not give themselves.
    min_period_s, max_period_s : float, optional
        Limits on the sidereal period. They default to those of a `spin-axis` estimator in the scenario.
    plot : str or Path, optional
        Where to save the result's `figure()`: a .png, .pdf or .svg file.
    overrides : dict, optional
        Dotted keys with new values, such as `{"observation.noise_mag": 0.1}`.

    Returns
    -------
    Finding
        A dict with `determined`, the `verdict` in words, and `solutions`, best first. Each has `axis_ra_deg` and
        `axis_dec_deg` (GCRS, by the right-hand rule), `axis_radius_95_deg`, `spin_period_s` and `weight`. Candidates
        are listed even when the axis is undetermined, but a tumbler has none. docs/spin.md has the other keys.

    Examples
    --------
    >>> attitude = {"spin_period_s": 30, "axis_ra_deg": 120, "axis_dec_deg": 40, "body_axis": [1, 2, 3]}
    >>> scenario = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "attitude": attitude}
    >>> curve = lcsim.simulate(scenario, overrides={"observation.passes": 4})[["time_utc", "mag", "mag_err"]]
    >>> best = lcsim.spin(curve, {"orbit": {"preset": "leo"}})["solutions"][0]
    >>> round(best["spin_period_s"]), round(best["axis_ra_deg"], -1), round(best["axis_dec_deg"], -1)
    (30, 120.0, 40.0)
    """
    from lcsim.estimators.period.finder import check_limits
    from lcsim.estimators.pipeline.proposals.periods import Limits
    from lcsim.studies.spin.spinning import ObservedSpin

    (sources, paths), campaign = sources_of(curves), Campaign.load(scenario or {}, overrides=overrides)
    if scenario is None:
        campaign.origin = "With no --scenario"
    refuse_overwriting([*paths, *campaign.paths], plot)
    plan = (trial := campaign.scenario()).plan
    shortest, longest = plan.estimator.period_limits if plan.estimator else Limits()
    limits = Limits(
        shortest if min_period_s is None else min_period_s, longest if max_period_s is None else max_period_s
    )
    check_limits(*limits)
    with campaign.error_context(keys_only=True):
        found = ObservedSpin.find(trial, sources, limits)
    return Finding(found.description, lambda: plots("spin").plot_spin(found, title_of(sources)), plot)
