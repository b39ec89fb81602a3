"""A spin that `fit` or `spin` found, at a later or an earlier time."""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from lcsim.api.threads import on_one_thread
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.formats.source import Source, refuse_overwriting
from lcsim.results.finding import Finding, plots


@on_one_thread
def forecast(
    found: Mapping[str, Any] | str | Path,
    scenario: Definition,
    at: str | datetime,
    *,
    out: str | Path | None = None,
    duration_s: float = 600.0,
    step_s: float | None = None,
    plot: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Finding:
    """The spin axis and the period at another time, under the gravity gradient and eddy currents.

    Parameters
    ----------
    found : Finding or str or Path
        What `fit` or `spin` returned, or a file with what they printed for `--json`.
    scenario : str or Path or dict
        It gives the `[orbit]`. An inertia in `[object]` is used if the fit did not measure the precession.
    at : str or datetime
        The time, which may be before the passes. It is UTC unless it says otherwise.
    out : str or Path, optional
        A file for the best solution's motion from `at` on: CCSDS AEM if it ends in .aem, or a .csv or .parquet table.
    duration_s, step_s : float, optional
        The length of that motion, and the time between its rows. The default step is 10° of the turn.
    plot : str or Path, optional
        Where to save the result's `figure()`, which draws the axis's track on the sky.
    overrides : dict, optional
        Dotted keys with new values, such as `{"dynamics.gravity_gradient": False}`.

    Returns
    -------
    Finding
        A dict with the `verdict` in words, and `solutions`, best first. Each has `axis_ra_deg` and `axis_dec_deg` (the
        angular momentum, in GCRS), `axis_radius_95_deg`, `spin_period_s`, `spin_period_sigma_s` and `weight`. While
        `phase_known` is true it has a `quaternion` too. docs/torque.md has the other keys.

    Examples
    --------
    >>> spin = {"axis_ra_deg": 120, "axis_dec_deg": 40, "axis_radius_95_deg": 3, "spin_period_s": 30}
    >>> found = {"epoch_utc": "2025-01-01T00:00:00Z", "solutions": [spin]}
    >>> best = lcsim.forecast(found, {"orbit": {"preset": "leo"}}, "2025-01-03")["solutions"][0]
    >>> round(best["spin_period_s"]), best["axis_radius_95_deg"] > 3, best["phase_known"]
    (30, True, False)
    """
    from lcsim.formats.fit_result import parsed_json
    from lcsim.formats.timestamps import instant_or_midnight
    from lcsim.studies.forecast.forecasting import SpinForecast

    campaign, time = (
        Campaign.load(scenario, overrides=overrides),
        instant_or_midnight(str(at), "The time of the forecast"),
    )
    paths = [os.fspath(found)] if isinstance(found, str | os.PathLike) else []
    refuse_overwriting([*paths, *campaign.paths], out, plot)
    result, name = (
        (parsed_json(Source.read(paths[0])), Path(paths[0]).name) if paths else (found, "The finding")
    )
    with campaign.error_context(keys_only=True):
        made = SpinForecast.of(
            dict(result) if isinstance(result, Mapping) else result, name, campaign.scenario(), time
        )
        facts = made.description
    if out is not None:
        made.write(Path(out), duration_s, step_s)
    return Finding(facts, lambda: plots("forecast").plot_forecast(made), plot)
