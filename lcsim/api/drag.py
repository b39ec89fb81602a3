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
    """Drag along an orbit from an attitude, and the orbit error of the usual shortcuts.

    Parameters
    ----------
    scenario : str or Path or dict
        A TOML file, the name of a bundled campaign, or the same tables as a dict.
    fit : str or Path or dict, optional
        What `fit` returned, or `lcsim fit --json` wrote. Its best solution replaces the scenario's attitude.
    reentry : bool
        Follow the orbit on until it ends, for at most two years.
    out : str or Path, optional
        A .csv file for the table `along_orbit`.
    plot : str or Path, optional
        Where to save the result's `figure()`: a .png, .pdf or .svg file.
    overrides : dict, optional
        Dotted keys with new values, such as `{"observation.noise_mag": 0.1}`.

    Returns
    -------
    Forecast
        With a `summary` dict, a `figure()`, and the DataFrames `along_orbit`, `position_errors` (km), `uncertainty` and
        `decay`. Their `elapsed_s` counts from `summary["start_utc"]`. See docs/drag.md.

    Examples
    --------
    >>> ball = {"object": {"shape": "sphere"}, "orbit": {"elements": {"semi_major_axis_km": 6778}}}
    >>> forecast = lcsim.drag(ball, overrides={"drag.orbits": 1})
    >>> round(forecast.summary["mean_area_m2"], 1)  # π m²
    3.1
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
