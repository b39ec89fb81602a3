"""A user's own light curves: reading them, finding the period, fitting them."""

import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.campaign.definition.document import plain
from lcsim.errors import InputWarning
from lcsim.formats.curves.reader import read_lightcurve
from lcsim.formats.source import Source, refuse_overwriting
from lcsim.scenario.observed import curve_options
from lcsim.scenario.schema import validated
from lcsim.scenario.tables import DataTable


def curve_paths(curves: str | Path | Sequence[str | Path]) -> list[str | Path]:
    return [curves] if isinstance(curves, str | os.PathLike) else list(curves)


def title_of(paths: Sequence[str | Path]) -> str:
    return Path(paths[0]).name + f" and {len(paths) - 1} more" * (len(paths) > 1)


def period(
    curve: str | Path,
    *,
    data: Mapping[str, Any] | None = None,
    min_period_s: float | None = None,
    max_period_s: float | None = None,
    plot: str | Path | None = None,
) -> dict[str, Any]:
    """The apparent period of a light curve, or None with the reason; and a tumbler's two, if they can be told.

    `data` takes the keys of a [data] table.
    """
    from lcsim.estimators.period.finder import find_period, tumble_periods

    refuse_overwriting([curve], plot)
    options = curve_options(validated(DataTable, plain(data or {}), "data"), need_dates=False)
    read = read_lightcurve(Source.read(curve), options)
    rows, notes = np.ones(len(read.times), bool), list(read.notes)
    if read.site_labels is not None and len(sites := Counter(read.site_labels)) > 1:
        rows = read.site_labels == sites.most_common(1)[0][0]
        notes.append(f"Only the site with the most samples, {read.site_labels[rows][0]}, was used.")
    errors = None if read.mag_err is None else read.mag_err[rows]
    found = find_period(
        read.times[rows], read.mag[rows], errors, min_period_s=min_period_s, max_period_s=max_period_s
    )
    tumble = tumble_periods(found)
    if tumble:
        words = "two periods, {:.4g} s and {:.4g} s, explain it far better than one, so the object seems to tumble."
        found = replace(found, reason=f"{found.reason} But {words.format(*tumble)}")
    if plot is not None:
        from lcsim.results.plots.period import plot_period

        plot_period(found, Path(plot))
    return {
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


def fit(
    curve: str | Path | Sequence[str | Path],
    scenario: Definition,
    *,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Every motion of the scenario's object that fits one or more light curves, best first, with a verdict.

    If the scenario has no `[estimator]` and its body does not fit, the body is refined along with the motion.
    """
    from lcsim.studies.fit.advice import advice_for
    from lcsim.studies.fit.fitting import Fit, fit_curves
    from lcsim.studies.fit.verdict import describe_fit

    paths = curve_paths(curve)
    sources, campaign = (
        list(map(Source.read, paths)),
        Campaign.load(scenario, overrides=overrides, estimator="search"),
    )
    refuse_overwriting([*paths, *campaign.paths], plot)
    with campaign.error_context(keys_only=True):
        result = fit_curves(campaign.scenario(), sources)
    if plot is not None:
        from lcsim.results.plots.fit import plot_fit

        plot_fit(result, title_of(paths), Path(plot))

    def follow(advice: dict[str, Any]) -> Fit:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            changed = Campaign.load(scenario, overrides={**(overrides or {}), **advice}, estimator="search")
            return fit_curves(changed.scenario(), sources)

    return describe_fit(result, advice_for(result, follow))
