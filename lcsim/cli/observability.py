"""observability."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from lcsim.cli.console import ONE_OBJECT, command, note, paragraph, print_json, print_table
from lcsim.cli.options import JsonOption, ScenarioArgument, SetOption, overrides, plot_path
from lcsim.words import plural

_MOST_PASSES = 15


def _bound(value: float | None, unit: str) -> str:
    if value is None or math.isinf(value):
        return "" if value is None else "unbounded"
    return f"{math.degrees(value):.3g}°" if unit == "rad" else f"{value:.3g} {unit}".strip()


def _print_passes(passes: list[dict[str, Any]]) -> None:
    print(f"The best {min(len(passes), _MOST_PASSES)} of {plural(len(passes), 'visible pass')}:")
    print_table(
        ("start (UTC)", "length (s)", "elevation (°)", "phase (°)", "bits", "attitude (°)", "rate (rad/s)"),
        [
            (
                each["start_utc"][:19],
                *(f"{each[key]:.0f}" for key in ("duration_s", "peak_elevation_deg", "phase_deg")),
                f"{each['information_bits']:.1f}",
                f"{each['attitude_bound_deg']:.2g}",
                f"{each['rate_bound_rad_s']:.2g}",
            )
            for each in passes[:_MOST_PASSES]
        ],
    )
    print()


def _print_pass(facts: dict[str, Any]) -> None:
    print(
        f"From {facts['epoch_utc'][:19]} UTC for {facts['duration_s']:,.0f} s, {facts['detectable_samples']:,} of "
        f"{facts['samples']:,} samples are detectable.\nThey determine {facts['rank']} of {facts['unknowns']} "
        "unknowns (the rank). No unbiased estimator can beat these 1σ bounds:\n"
    )
    keys = [
        "bound",
        *["with_known_materials"] * any(row["with_known_materials"] is None for row in facts["bounds"]),
    ]
    rows = [(row["name"], *(_bound(row[key], row["unit"]) for key in keys)) for row in facts["bounds"]]
    print_table(["unknown", *(key.replace("_", " ") for key in keys)], rows)
    print()
    overall = f"{facts['attitude_bound_deg']:.3g}° and {facts['rate_bound_rad_s']:.3g} rad/s"
    if facts["axis_of_revolution"] is None:
        paragraph(
            f"Over the three axes, with known materials, attitude and rate are bounded at {overall}, as plotted."
        )
    else:
        paragraph(
            "This is a body of revolution. Its roll can hardly be seen, and that error spreads into the table's "
            "figures, which are about axes that roll with it. With the roll left out and known materials, its axis "
            f"and that axis's motion are bounded at {overall}, as plotted."
        )
    if facts["position_bounds_m"]:
        axes = ", ".join(f"{metres:,.1f}" for metres in facts["position_bounds_m"])
        print(f"The position's error ellipsoid has axes of {axes} m.")
    if facts["reflectances_separable"] is False:
        print("Diffuse and specular reflectance are not separable: the pass shows too little glint.")
    for each in facts["weak_directions"]:
        size = f" (known to {each['bound_rel']:.0%} of its scale)" if each["status"] == "weak" else ""
        print(f"{each['status'].capitalize()}: {each['direction']}{size}.")
    if not facts["weak_directions"]:
        print("No direction is weak.")
    print("These bounds are local: a flip or a mirror image of the motion may fit as well.")


@command("observability", ONE_OBJECT)
def observability(
    scenario: ScenarioArgument,
    days: Annotated[int | None, typer.Option(help="Rank the visible passes of this many days.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="The picture.", show_default="NAME-observability.png")
    ] = None,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Say beforehand what a pass can reveal."""
    from lcsim.api.observability import observability as assess

    plot = plot_path(plot, json, scenario, "observability")
    facts = assess(scenario, days=days, plot=plot, overrides=overrides(settings))
    if json:
        print_json(facts)
    else:
        if days:
            _print_passes(facts["passes"])
        _print_pass(facts)
    if plot:
        note(f"Drawn in {plot}.")
