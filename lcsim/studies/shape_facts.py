"""What there is to know about a body before simulating it."""

from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.numerics import GOLDEN
from lcsim.world.body.body import Body
from lcsim.world.body.symmetry import symmetries_of
from lcsim.world.rotation import uniform_direction
from lcsim.world.shadows.projection import projected_areas
from lcsim.world.shape.mass import mass_properties

_DIRECTIONS = 200


def _even_directions() -> Floats:
    steps = np.arange(_DIRECTIONS)
    return uniform_direction(np.column_stack([(steps + 0.5) / _DIRECTIONS, steps * GOLDEN]))


def shape_facts(body: Body, mass: float, inertia: Floats) -> dict[str, Any]:
    """`inertia` is the scenario's own, in kg m²; the solid's and the shell's are given beside it."""
    shape = body.shape
    projected = projected_areas(shape, np.vstack([np.eye(3), _even_directions()]))
    symmetries, with_inertia = symmetries_of(body), symmetries_of(body, inertia)
    facts = {
        "facets": len(shape),
        "two_sided_facets": int(shape.is_panel.sum()),
        "convex": shape.is_convex,
        "shadows": body.shadow_method,
        "extent_m": shape.extent.tolist(),
        "surface_area_m2": float(shape.areas.sum()),
        "area_by_name_m2": {name: float(shape.areas[shape.facets_named(name)].sum()) for name in shape.names},
        "projected_area_m2": dict(
            zip(("x", "y", "z", "mean"), [*projected[:3], projected[3:].mean()], strict=True)
        ),
        "rotation_symmetries": int(symmetries.is_rotation.sum()),
        "mirror_symmetries": int((~symmetries.is_rotation).sum()),
        "rotation_symmetries_with_inertia": int(with_inertia.is_rotation.sum()),
        "axis_of_revolution": None if symmetries.axis is None else (symmetries.axis.round(6) + 0.0).tolist(),
        "mass_kg": mass,
        "inertia_kg_m2": inertia.tolist(),
    }
    for name in ("solid", "shell"):
        centre, per_kg = mass_properties(shape, solid=name == "solid")
        facts[name] = {
            "centre_of_mass_m": (centre.round(9) + 0.0).tolist(),
            "inertia_kg_m2": (mass * per_kg).tolist(),
            "principal_moments_kg_m2": np.linalg.eigvalsh(mass * per_kg).tolist(),
        }
    return facts
