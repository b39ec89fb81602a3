"""fit."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lcsim.cli.console import OWN_DATA, command, note, paragraph, print_json, print_table
from lcsim.cli.options import (
    Band,
    Columns,
    CurvesArgument,
    DayFirst,
    DecimalComma,
    Epoch,
    JsonOption,
    Normalised,
    Select,
    SetOption,
    TimeSystem,
    Track,
    data_table,
    overrides,
    plot_path,
)
from lcsim.words import plus_minus


def _body_as_toml(body: dict[str, Any]) -> str:
    from lcsim.campaign.definition.toml_text import as_toml

    rest = {key: value for key, value in body.items() if key != "materials"}
    faces = as_toml(body["materials"], "object.materials") if "materials" in body else ""
    return "\n\n".join(filter(None, [as_toml(rest, "object"), faces]))


def _radius(degrees: float) -> str:
    return f"{degrees:.0f}" if degrees >= 10 else f"{max(degrees, 0.1):.1f}"


def print_passes_alone(answers: list[dict[str, Any]]) -> None:
    """The best solution of each pass that could not be linked to the others."""
    rows = [
        (
            answer["epoch_utc"][:19],
            f"{best['weight']:.3f}",
            f"{best['spin_period_s'] or float('inf'):.5g}",
            f"{best['axis_ra_deg']:.1f}, {best['axis_dec_deg']:+.1f} ± {_radius(best['axis_radius_95_deg'])}",
        )
        for answer in answers
        for best in answer["solutions"][:1]
    ]
    if rows:
        print("\nThe best answer of each pass by itself:")
        print_table(("epoch (UTC)", "weight", "turn (s)", "axis RA, Dec ± 95% (°)"), rows, left=1)


def _print_momentum(best: dict[str, Any]) -> None:
    if (precession := best["precession"]) is None:
        return
    if best["inertia"]:
        place = f"{best['momentum_ra_deg']:.1f}, {best['momentum_dec_deg']:+.1f}"
        print(f"Angular momentum: RA, Dec {place} ± {_radius(best['momentum_radius_95_deg'])}°.")
        print("Moments of inertia: {:.3g} : {:.3g} : 1.".format(*best["inertia_ratios"]))
        cycle = best["nutation_period_s"]
        nods = f", and its tumble repeats in {cycle:.5g} s" if cycle else ""
        print(f"It goes round that momentum in {best['precession_period_s']:.5g} s{nods}.")
    if precession["fitted"]:
        ratio = plus_minus(precession["inertia_ratio"], precession["inertia_ratio_sigma"])
        braking = plus_minus(100 * precession["braking_per_day"], 100 * precession["braking_sigma_per_day"])
        paragraph(f"Its axis precesses, with an inertia ratio of {ratio}, and it slows by {braking} % a day.")


def _print_pointing(pointing: dict[str, Any]) -> None:
    for name, key, sigma_key in (
        ("Pointing offset, as a rotation vector", "offset_deg", "offset_sigma_deg"),
        ("Panel offsets", "panel_offsets_deg", "panel_offset_sigmas_deg"),
    ):
        values, sigmas = pointing[key], pointing[sigma_key]
        shown = map(plus_minus, values, sigmas) if sigmas else map("{:.0f}".format, values)
        if values:
            print(f"{name} (°): {', '.join(shown)}.")


def _zero_point(group: dict[str, Any]) -> str:
    return " ".join(
        filter(None, [f"file {group['file']}", group["band"], group["camera"], f"{group['added_mag']:+.3f}"])
    )


def _print_fit(result: dict[str, Any]) -> None:
    if result["pointing"]:
        paragraph(result["verdict"])
        _print_pointing(result["pointing"])
        return
    print(f"Trust: {result['trust']}")
    paragraph(result["verdict"])
    print_passes_alone(result["passes_alone"])
    shown = result["solutions"] or [result["closest"]] * bool(result["closest"])
    if not shown:
        return
    heading = "Solutions" if result["fits"] else "The closest miss, which is not an answer,"
    print(f"\n{heading} at {shown[0]['epoch_utc']}:")
    rows = [
        (
            each["twin"] + " (alias)" * each["is_alias"] if result["fits"] else "-",
            each["model"],
            f"{each['weight']:.3f}" if result["fits"] else "-",
            f"{each['chi2'] / each['dof']:.3f}",
            plus_minus(each["speed_rad_s"], each["speed_sigma_rad_s"]),
            f"{each['precession_period_s'] or float('inf'):.5g}",
            f"{each['axis_ra_deg']:.1f}, {each['axis_dec_deg']:+.1f} ± {_radius(each['axis_radius_95_deg'])}",
            " ".join(f"{part:+.4f}" for part in each["quaternion"]),
        )
        for each in shown
    ]
    motion = "rate (rad/s)", "turn (s)", "axis RA, Dec ± 95% (°)", "quaternion"
    headers = "twin", "motion", "weight", "χ²/dof", *motion
    print_table(headers, rows, left=2)
    best = shown[0]
    if result["fits"]:
        _print_momentum(best)
    others = {"offset_mag": best["offset_mag"]} if best["offset_mag"] else {}
    for key, value in (others | best["also_estimated"]).items():
        print(
            f"{key}: " + ", ".join(f"{part:.6g}" for part in (value if isinstance(value, list) else [value]))
        )
    if any(each["added_mag"] for each in result["zero_points"]):
        print("Added to the magnitudes: " + ", ".join(map(_zero_point, result["zero_points"])))
    if result["fits"] and (count := len(result["symmetries"])) > 1:
        why = (
            "swap faces whose finishes are free"
            if result["refined"]
            else "the body's symmetry makes identical"
        )
        print(f"Each stands for {count} attitudes that {why}.")
    if result["fits"] and best["body"]:
        print(f"\nThe body of the best, for a scenario:\n\n{_body_as_toml(best['body'])}")


@command("fit", OWN_DATA)
def fit(
    curves: CurvesArgument,
    scenario: Annotated[
        str,
        typer.Option(help="The object, and the orbit and site if the file lacks them.", show_default=False),
    ],
    fit_materials: Annotated[
        bool, typer.Option("--fit-materials", help="Estimate the reflectances too.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Data, model, residuals and axes.", show_default="NAME-fit.png")
    ] = None,
    settings: SetOption = None,
    json: JsonOption = False,
    columns: Columns = None,
    epoch: Epoch = None,
    time_system: TimeSystem = None,
    band: Band = None,
    track: Track = None,
    select: Select = None,
    normalised_range_km: Normalised = None,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Find every motion that fits a light curve, and say how far to trust them."""
    from lcsim.api.observations.fit import fit as fit_curves

    times = {"epoch": epoch, "time_system": time_system, "day_first": day_first}
    numbers = {"decimal_comma": decimal_comma, "normalised_range_km": normalised_range_km}
    data = data_table(columns, select, **times, **numbers, band=band, track=track)
    changes = {f"data.{key}": value for key, value in data.items()}
    if fit_materials:
        changes["estimator.fit_materials"] = ["diffuse", "specular", "exponent"]
    plot = plot_path(plot, json, curves[0], "fit")
    result = fit_curves(curves, scenario, plot=plot, overrides=changes | overrides(settings))
    for sentence in result["notes"]:
        note(sentence)
    (print_json if json else _print_fit)(result)
    if plot:
        note(f"Drawn in {plot}.")
