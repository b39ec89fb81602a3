"""Drag along an orbit."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputError
from lcsim.formats.fit_result import fitted_solutions, read_fit
from lcsim.formats.source import Source, refuse_overwriting
from lcsim.results.finding import Finding, plots
from lcsim.studies.drag.forecast import DragForecast, forecast

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Forecast(DragForecast):
    """With its picture."""

    def figure(self) -> "Figure":
        """A new matplotlib figure of what `plot=` would save."""
        figure: Figure = plots("drag").plot_drag(self)
        return figure

    def __repr__(self) -> str:
        tables = [name for name, table in vars(self).items() if name != "summary" and len(table)]
        return f"{Finding(self.summary, self.figure)!r}\nTables: {', '.join(tables)}."


@on_one_thread
def drag(
    scenario: Definition,
    *,
    fit: str | Path | Mapping[str, Any] | None = None,
    reentry: bool = False,
    out: str | Path | None = None,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Forecast:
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
    drawable = Forecast(**vars(result))
    if plot is not None:
        plots("style").save_figure(drawable.figure(), plot)
    return drawable
