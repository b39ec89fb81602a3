"""A body's material parameters, and how its brightness changes with each."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lcsim._kernels.optics.material_slopes import PARAMETERS, material_slopes
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import in_body

_OF_MODEL = {
    "ashikhmin-shirley": ("diffuse", "specular", "exponent"),
    "lambert": ("diffuse",),
    "blinn-phong": ("diffuse", "specular", "exponent"),
    "cook-torrance": ("diffuse", "specular", "roughness"),
    "ggx": ("diffuse", "specular", "roughness"),
    "lobes": (),
}
LIMITS = {
    "diffuse": (0, 1),
    "specular": (0, 1),
    "exponent": (0, 1e6),
    "exponent_v": (0, 1e6),
    "roughness": (0.002, 2),
}


class Parameter(NamedTuple):
    """One field of the body's material number `material`. `exponent` moves both unless they differ."""

    material: int
    field: str
    owner: str
    """What the material's facets are called, or nothing if the body has just one."""

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.field}" if self.owner else self.field

    def value(self, body: Body) -> float:
        return float(getattr(body.materials[self.material], self.field))


def _owner(body: Body, material: int) -> str:
    if len(body.materials) == 1:
        return ""
    own = body.material_index == material
    return next(
        (name for name in body.shape.names if (body.shape.facets_named(name) == own).all()),
        f"material{material + 1}",
    )


def parameters_of(
    body: Body, wanted: Collection[str] = ("diffuse", "specular", "exponent")
) -> list[Parameter]:
    """`exponent` stands for whatever sets the width of a model's lobe."""
    found = []
    for index, material in enumerate(body.materials):
        fields = (*_OF_MODEL[material.model], *["exponent_v"] * material.is_anisotropic)
        named = [
            field for field in fields if (field if field in ("diffuse", "specular") else "exponent") in wanted
        ]
        found += [Parameter(index, field, _owner(body, index)) for field in named]
    return found


def with_values(body: Body, parameters: Sequence[Parameter], values: Floats) -> Body:
    materials: list[Material] = list(body.materials)
    for parameter, value in zip(parameters, values, strict=True):
        change: dict[str, Any] = {parameter.field: float(value)}
        materials[parameter.material] = replace(materials[parameter.material], **change)
    return replace(body, materials=tuple(materials))


def ashikhmin_shirley_slopes(body: Body, trajectory: Trajectory, directions: Floats) -> Floats:
    """(materials, 4, n): dB by diffuse, specular and each exponent, analytically, for an instant's exposure."""
    body_frame = in_body(trajectory.quaternions[:, None], directions.reshape(-1, 2, 3)).reshape(-1, 6)
    out = aligned_zeros(len(PARAMETERS) * len(body.materials), len(directions))
    diffuse = np.array([material.diffuse for material in body.materials], float)
    facets = body.facet_table, body.shape.areas, body.material_index, diffuse
    material_slopes(*facets, body.kernel_inputs()[1], as_columns(body_frame), out)
    return out[:, : len(directions)].reshape(len(body.materials), len(PARAMETERS), -1)


def slopes(
    body: Body,
    parameters: Sequence[Parameter],
    trajectory: Trajectory,
    directions: Floats,
    exposure: float = 0.0,
) -> Floats:
    """(n, parameters): analytic for Ashikhmin-Shirley at an instant under a point Sun, else by central differences."""
    analytic = (
        None
        if exposure or not parameters or body.tracks_sun or len(body.sun_disc) > 1
        else ashikhmin_shirley_slopes(body, trajectory, directions)
    )
    columns = np.empty((len(directions), len(parameters)))
    for index, parameter in enumerate(parameters):
        material = body.materials[parameter.material]
        if analytic is not None and material.model == "ashikhmin-shirley":
            diffuse, specular, u, v = analytic[parameter.material]
            by_field = {"diffuse": diffuse, "specular": specular, "exponent_v": v}
            columns[:, index] = by_field.get(parameter.field, u if material.is_anisotropic else u + v)
        else:
            step = 1e-5 * max(parameter.value(body), 0.01)
            more, less = (
                with_values(body, [parameter], parameter.value(body) + np.array([way * step]))
                for way in (1, -1)
            )
            change = more.brightness(trajectory, directions, exposure) - less.brightness(
                trajectory, directions, exposure
            )
            columns[:, index] = change / (2 * step)
    return columns
