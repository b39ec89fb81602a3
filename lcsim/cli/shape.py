"""shape."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from lcsim.cli.console import ONE_OBJECT, command, note, print_json
from lcsim.cli.options import JsonOption, SetOption, overrides, plot_path
from lcsim.words import plural

_MOST_NAMES = 12


def _numbers(values: Iterable[float], between: str = ", ") -> str:
    return between.join(f"{value:.5g}" for value in values)


def _lines(facts: dict[str, Any]) -> dict[str, str]:
    names = [f"{name} {area:.4g}" for name, area in facts["area_by_name_m2"].items()]
    axis, panels = facts["axis_of_revolution"], facts["two_sided_facets"]
    lines = {
        "Facets": f"{facts['facets']:,}"
        + (f", of which {panels:,} are sides of open surfaces" if panels else ""),
        "Shadows": "none: it is convex" if facts["convex"] else facts["shadows"],
        "Extent": f"{_numbers(facts['extent_m'], ' × ')} m",
        "Surface area": f"{facts['surface_area_m2']:.5g} m²",
        "  by name": ", ".join(names[:_MOST_NAMES]) + (", …" if len(names) > _MOST_NAMES else ""),
        "Projected area": ", ".join(f"{key} {area:.5g}" for key, area in facts["projected_area_m2"].items())
        + " m²",
        "Symmetries": f"{plural(facts['rotation_symmetries'], 'rotation')}, counting the identity, and "
        f"{plural(facts['mirror_symmetries'], 'reflection')}"
        + (f"; a body of revolution about [{_numbers(axis)}]" if axis else ""),
    }
    for name in ("solid", "shell"):
        centre = _numbers(round(x, 4) + 0.0 for x in facts[name]["centre_of_mass_m"])
        lines[f"As a {name}"] = (
            f"principal moments of inertia {_numbers(facts[name]['principal_moments_kg_m2'])} kg m² "
            f"for {facts['mass_kg']:g} kg; centre of mass [{centre}] m"
        )
    for number, (name, fit) in enumerate(facts["measured_materials"].items(), 1):
        lines[f"Measured {number}"] = (
            f"{name}: the fit to {fit['values_used']:,} of {fit['values']:,} values leaves {fit['rms_mag']:.2f} mag RMS"
        )
    return lines


@command("shape", ONE_OBJECT)
def shape(
    subject: Annotated[
        str, typer.Argument(help="A shape's name, a mesh file or a scenario.", show_default=False)
    ],
    unit: Annotated[str | None, typer.Option(help="A mesh's unit: m, cm, mm, in or ft.")] = None,
    size_m: Annotated[float | None, typer.Option(help="Scale a mesh to this longest extent.")] = None,
    max_triangles: Annotated[int | None, typer.Option(help="Simplify a mesh to this many triangles.")] = None,
    plot: Annotated[Path | None, typer.Option(help="The picture.", show_default="NAME-shape.png")] = None,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Print a body's areas, symmetries and inertia, and draw it."""
    from lcsim.api import shape as api

    given = {"unit": unit, "size_m": size_m, "max_triangles": max_triangles}
    changes = {f"object.shape.{key}": value for key, value in given.items() if value is not None}
    plot = plot_path(plot, json, subject, "shape")
    facts = api.shape(subject, plot=plot, overrides=changes | overrides(settings))
    if json:
        print_json(facts)
    else:
        print("\n".join(f"{label:<16}{text}" for label, text in _lines(facts).items()))
    if plot:
        note(f"Drawn in {plot}.")
