"""The spin axis and sidereal period of a user's own object, with no shape."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lcsim.api.observations import curve_paths, title_of
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.formats.source import Source, refuse_overwriting


def spin(
    curves: str | Path | Sequence[str | Path],
    scenario: Definition | None = None,
    *,
    min_period_s: float | None = None,
    max_period_s: float | None = None,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Every spin axis and sidereal period that light curves of one object allow, with a verdict. No shape is needed.

    Parameters
    ----------
    curves : a path, or several
        Each may hold several passes, sites and tracks. Every pass gets its own zero point.
    scenario : a path or a dict, optional
        The `[orbit]`, `[site]` and `[data]` that the files do not give themselves.
    min_period_s, max_period_s : float, optional
        Limits on the sidereal period. They default to those of a `spin-axis` estimator in the scenario.
    plot : a path, optional
        Where to draw the sky map and the fit to each pass.
    overrides : dict, optional
        Dotted keys of the scenario, with new values.

    Returns
    -------
    dict
        `determined`, the `verdict` in words, and `solutions`, best first. Each has `axis_ra_deg` and `axis_dec_deg`
        (GCRS, by the right-hand rule), `axis_radius_95_deg`, `spin_period_s` and `weight`. Candidates are listed even
        when the axis is undetermined, but a tumbler has none. docs/spin.md has the other keys.
    """
    from threadpoolctl import threadpool_limits

    from lcsim.estimators.period.finder import check_limits
    from lcsim.estimators.spin_axis.periods import Limits
    from lcsim.studies.spin.spinning import ObservedSpin

    paths = curve_paths(curves)
    sources, campaign = list(map(Source.read, paths)), Campaign.load(scenario or {}, overrides=overrides)
    if scenario is None:
        campaign.origin = "With no --scenario"
    refuse_overwriting([*paths, *campaign.paths], plot)
    plan = campaign.scenario().plan
    shortest, longest = plan.estimator.period_limits if plan.estimator else Limits()
    limits = Limits(
        shortest if min_period_s is None else min_period_s, longest if max_period_s is None else max_period_s
    )
    check_limits(*limits)
    # Threads only slow such small matrices.
    with campaign.error_context(keys_only=True), threadpool_limits(1):
        found = ObservedSpin.find(plan.scenario, campaign.files, sources, limits)
    if plot is not None:
        from lcsim.results.plots.spin import plot_spin

        plot_spin(found, title_of(paths), Path(plot))
    return found.description
