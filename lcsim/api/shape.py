"""Describing a body."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lcsim.campaign.definition import document
from lcsim.campaign.definition.campaign import Campaign, Definition
from lcsim.errors import InputError, suggestion
from lcsim.results.finding import Finding, plots
from lcsim.scenario.bodies import build_body
from lcsim.scenario.build import build_inertia
from lcsim.scenario.shapes import SHAPES
from lcsim.studies.shape_facts import shape_facts
from lcsim.threads import on_every_core


def _as_definition(subject: Definition) -> Definition:
    if (
        isinstance(subject, Mapping)
        or Path(subject).suffix.lower() == ".toml"
        or subject in document.bundled()
    ):
        return subject
    if subject not in SHAPES and not Path(subject).suffix:
        raise InputError(
            f"{subject} is not a shape, a mesh file or a scenario. {suggestion(str(subject), SHAPES)}"
        )
    return {"object": {"shape": subject if subject in SHAPES else {"file": str(subject)}, "inertia": "solid"}}


@on_every_core()
def shape(
    subject: Definition, *, plot: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Finding:
    """A body's areas, symmetries and inertia, with a picture.

    Parameters
    ----------
    subject : str or Path or dict
        The name of a built-in shape, a mesh file, or a scenario with an `[object]`.
    plot : str or Path, optional
        Where to save the result's `figure()`: a .png, .pdf or .svg file.
    overrides : dict, optional
        Dotted keys with new values, such as `{"object.shape.unit": "mm"}` for a mesh.

    Returns
    -------
    Finding
        A dict with `facets`, `extent_m` (3,), `surface_area_m2`, `projected_area_m2`, `rotation_symmetries`,
        `inertia_kg_m2` (3, 3), and the centre of mass and inertia of the body as a `solid` and as a `shell`.
        `measured_materials` has the fit to each table of a BRDF, with the `rms_mag` that it leaves.

    Examples
    --------
    >>> box = lcsim.shape({"object": {"shape": {"kind": "box", "size_m": [1, 2, 3]}}})
    >>> box["surface_area_m2"], box["rotation_symmetries"]
    (22.0, 4)
    """
    campaign = Campaign.load(_as_definition(subject), overrides=overrides)
    campaign.refuse_overwriting(plot)
    with campaign.error_context(keys_only=True):
        trial = campaign.scenario()
        table = trial.plan.scenario.object
        body = build_body(table, trial.files)
    facts = shape_facts(body, table.mass_kg, build_inertia(table, body.shape, trial.streams))
    facts["measured_materials"] = {
        name: {"weights": list(fit.material.weights), "phase_slopes": list(fit.material.phase_slopes)}
        | {"rms_mag": fit.rms_mag, "values_used": fit.used, "values": fit.given}
        for name, fit in table.measured_materials(trial.files).items()
    }
    return Finding(facts, lambda: plots("shape").plot_shape(body), plot)
