"""drag."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from lcsim.cli.console import ONE_OBJECT, command, note, print_json, print_table
from lcsim.cli.options import JsonOption, ScenarioArgument, SetOption, overrides

_SHORTCUTS = {
    "frozen": "Frozen attitude",
    "fitted": "Mean Cd and mean area",
    "fixed": "Cd = 2.2 and mean area",
    "matched": "Effective ballistic coefficient",
}


@command("drag", ONE_OBJECT)
def drag(
    scenario: ScenarioArgument,
    fit: Annotated[
        Path | None, typer.Option(help="Take the attitude from what `lcsim fit --json` wrote.")
    ] = None,
    reentry: Annotated[bool, typer.Option("--reentry", help="Follow the orbit on until it ends.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="Write the drag along the orbit to this .csv file.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Write a picture: .png, .pdf or .svg.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Predict drag, orbit error and reentry from an attitude."""
    from lcsim.api.drag import drag as predict

    result = predict(scenario, fit=fit, reentry=reentry, out=out, plot=plot, overrides=overrides(settings))
    if as_json:
        print_json(
            result.summary | {"first_orbit": result.first_orbit.drop(columns="time_utc").to_dict("list")}
        )
    else:
        _print_summary(result.summary)
    for path in filter(None, (out, plot)):
        note(f"Wrote {path}.")


def _print_summary(summary: dict[str, Any]) -> None:
    print(
        f"{summary['orbits']:.2f} orbits from {summary['start_utc'][:19]}Z, "
        f"down to {summary['lowest_altitude_km']:,.0f} km."
    )
    if math.isnan(summary["mean_area_m2"]):
        print("The orbit stays above 1,000 km, where drag is taken as zero.")
        return
    print(
        f"Drag moves the object by up to {summary['drag_displacement_km']:,.3f} km ({summary['atmosphere']}).\n"
    )
    effective = summary["effective_drag_coefficient"], summary["effective_ballistic_coefficient_m2_kg"]
    print_table(
        ["Below 1,000 km", "Mean", "Weighted by drag"],
        [
            ["Drag coefficient", f"{summary['mean_drag_coefficient']:.3f}", f"{effective[0]:.3f}"],
            ["Projected area (m²)", f"{summary['mean_area_m2']:.4g}", ""],
            ["Cd·A/m (m²/kg)", f"{summary['ballistic_coefficient_m2_kg']:.4g}", f"{effective[1]:.4g}"],
        ],
    )
    print()
    print_table(
        ["In place of the tumble", "Largest error (km)"],
        [[label, f"{summary[f'position_error_{name}_km']:,.3f}"] for name, label in _SHORTCUTS.items()],
    )
    _print_fit(summary)
    if summary["reentry_utc"]:
        print(
            f"\nReentry at {summary['reentry_utc'][:16]}Z, after {summary['reentry_after_days']:,.2f} days."
        )
    else:
        print(f"\nStill in orbit after {summary['followed_days']:,.1f} days.")


def _print_fit(summary: dict[str, Any]) -> None:
    if "drag_sigma_unscented_rel" in summary:
        print()
        print_table(
            ["1σ from the fit", "Cd at an instant", "Drag of the arc"],
            [
                [
                    label,
                    f"{summary[f'drag_coefficient_sigma_{key}']:.3g}",
                    f"{summary[f'drag_sigma_{key}_rel']:.3%}",
                ]
                for key, label in (("unscented", "Unscented"), ("monte_carlo", "Monte Carlo"))
            ],
        )
    if len(summary.get("solutions", ())) > 1:
        print()
        print_table(
            ["Solution", "Mean Cd", "Change of drag", "Distance from the best (km)"],
            [
                [
                    f"{rank} {each['twin']}",
                    f"{each['mean_drag_coefficient']:.3f}",
                    f"{each['drag_change_rel']:+.2%}",
                    f"{each['distance_from_best_km']:,.3f}",
                ]
                for rank, each in enumerate(summary["solutions"], 1)
            ],
        )
