"""Drag along an orbit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputError
from lcsim.formats.fit_result import fitted_solutions, read_fit
from lcsim.formats.source import Source, refuse_overwriting
from lcsim.studies.drag.forecast import DragForecast, forecast


def drag(
    scenario: Definition,
    *,
    fit: str | Path | Mapping[str, Any] | None = None,
    reentry: bool = False,
    out: str | Path | None = None,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> DragForecast:
    """Drag coefficient, area and ballistic coefficient along the orbit, and what the usual shortcuts cost.

    `fit` is what `lcsim fit --json` wrote, as a file or a dict; it replaces the scenario's attitude. `reentry`
    follows the orbit on until it ends. `out` is a CSV file for the table along the orbit, and `plot` a picture.
    """
    if out is not None and Path(out).suffix.lower() != ".csv":
        raise InputError(f"Cannot write a table to {out}. Give a path ending in .csv.")
    campaign = Campaign.load(scenario, overrides=overrides)
    refuse_overwriting([*campaign.paths, *([fit] if isinstance(fit, str | Path) else [])], out, plot)
    if isinstance(fit, Mapping):
        solutions = fitted_solutions(dict(fit), "the fit")
    else:
        solutions = [] if fit is None else read_fit(Source.read(fit))
    with campaign.error_context():
        result = forecast(campaign.scenario(), solutions, reentry)
    if out is not None:
        Path(out).parent.mkdir(parents=True, exist_ok=True)
        result.along_orbit.to_csv(out, index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ", float_format="%.10g")
    if plot is not None:
        from lcsim.results.plots.drag import plot_drag

        plot_drag(result, plot)
    return result
