"""A user's own light curves: reading them, finding the period, fitting them."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.campaign.definition.document import plain
from lcsim.errors import InputError, InputWarning
from lcsim.formats.curves.reader import read_lightcurve
from lcsim.formats.source import Source, refuse_overwriting
from lcsim.results.finding import Finding, plots
from lcsim.scenario.observed import curve_options
from lcsim.scenario.schema import validated
from lcsim.scenario.tables import DataTable
from lcsim.threads import on_every_core

if TYPE_CHECKING:
    from pandas import DataFrame


Curve: TypeAlias = "str | Path | DataFrame"
"""A file, or a DataFrame with the columns that a file would have."""


def sources_of(curves: "Curve | Sequence[Curve]") -> tuple[list[Source], list[str | Path]]:
    """Each of them as an input, and the paths of those that are files."""
    given = [curves] if isinstance(curves, str | os.PathLike) or hasattr(curves, "to_numpy") else list(curves)
    sources, paths = [], list[str | Path]()
    for number, curve in enumerate(given, 1):
        if isinstance(curve, str | os.PathLike):
            sources.append(Source.read(os.fspath(curve)))
            paths.append(os.fspath(curve))
        elif hasattr(curve, "reset_index"):
            from lcsim.formats.curves.tables.files.frames import source_of_frame

            sources.append(
                source_of_frame(curve, "the DataFrame" if len(given) == 1 else f"DataFrame {number}")
            )
        else:
            raise InputError(f"A light curve is a path or a pandas DataFrame, not a {type(curve).__name__}.")
    return sources, paths


def title_of(sources: Sequence[Source]) -> str:
    return Path(sources[0].name).name + f" and {len(sources) - 1} more" * (len(sources) > 1)


@on_one_thread
def period(
    curve: Curve,
    *,
    data: Mapping[str, Any] | None = None,
    min_period_s: float | None = None,
    max_period_s: float | None = None,
    plot: str | Path | None = None,
) -> Finding:
    """The apparent period of a light curve, or None with the reason; and a tumbler's two, if they can be told.

    Parameters
    ----------
    curve : str or Path or DataFrame
        A file, or a table with times and magnitudes. docs/file-formats.md lists what is read.
    data : dict, optional
        The keys of a `[data]` table, for what the curve does not say of itself.
    min_period_s, max_period_s : float, optional
        Limits on the search. By default it runs from two sampling steps to half the span.
    plot : str or Path, optional
        Where to save the result's `figure()`: a .png, .pdf or .svg file.

    Returns
    -------
    Finding
        A dict with `period_s`, `uncertainty_s`, `reason` and the other keys of docs/period.md.

    Examples
    --------
    >>> seconds = np.arange(0, 200, 0.5)
    >>> curve = pd.DataFrame({"time_s": seconds, "mag": 8 + 0.5 * np.sin(2 * np.pi * seconds / 12.3)})
    >>> round(lcsim.period(curve)["period_s"], 1)
    12.3
    """
    from lcsim.estimators.period.finder import find_period, tumble_periods

    (source, *others), paths = sources_of(curve)
    if others:
        raise InputError("period takes one light curve. For several, use spin.")
    refuse_overwriting(paths, plot)
    options = curve_options(validated(DataTable, plain(data or {}), "data"), need_dates=False)
    read = read_lightcurve(source, options)
    notes = list(read.notes)
    if read.site_labels is not None and len(set(read.site_labels)) > 1:
        notes.append(f"Only the site or sensor with the most samples, {read.main_site}, was used.")
    found = find_period(*read.of_one_site(), min_period_s=min_period_s, max_period_s=max_period_s)
    tumble = tumble_periods(found)
    if tumble:
        words = "two periods, {:.4g} s and {:.4g} s, explain it far better than one, so the object seems to tumble."
        found = replace(found, reason=f"{found.reason} But {words.format(*tumble)}")
    facts = {
        "period_s": found.period_s,
        "uncertainty_s": found.uncertainty_s,
        "score": found.score,
        "samples": found.samples,
        "alternatives": [alternative._asdict() for alternative in found.alternatives],
        "tumble_periods_s": tumble and list(tumble),
        "reason": found.reason,
        "stated_period_s": read.stated_period_s,
        "format": read.format,
        "notes": notes,
    }
    return Finding(facts, lambda: plots("period").plot_period(found), plot)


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
