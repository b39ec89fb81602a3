"""The unknowns of a bound, with their scales, and the names and units in which they are shown."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lcsim.estimators.unknowns.blocks import Attitude, Block, Facets, Gain, Mass, Materials, Orbit
from lcsim.estimators.unknowns.inertia import MOMENTS, PRODUCTS, Inertia, ratio_changes
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world.body.material_slopes import Parameter, parameters_of
from lcsim.world.dynamics.state import OrbitingState
from lcsim.world.sensing.observation import MAGNITUDES_PER_E_FOLD
from lcsim.world.truth import Truth

_POSITION_SCALE_M, _VELOCITY_SCALE_M_S = 1e5, 10.0
_VECTORS = {
    "turn": ("attitude", "rad"),
    "rate": ("rate", "rad/s"),
    "position": ("position", "m"),
    "velocity": ("velocity", "m/s"),
}


class Label(NamedTuple):
    """One unknown. Its `group` is its block's kind, or the vector that it is a component of."""

    group: str
    name: str
    unit: str = ""
    per_step: float = 1.0
    """How many of `unit` there are in a step of its block."""
    material: Parameter | None = None


def _material_scale(parameter: Parameter, state: OrbitingState) -> float:
    if parameter.field in ("diffuse", "specular"):
        return 1.0
    return max(parameter.value(state.body), 0.01 if parameter.field == "roughness" else 1.0)


def unknowns_for(truth: Truth, state: OrbitingState, kinds: Collection[str]) -> Unknowns:
    span, moments = (
        max(float(truth.geometry.track.seconds[-1]), 1.0),
        truth.inertia.diagonal() / truth.inertia[0, 0],
    )
    elements = MOMENTS * ("inertia" in kinds) + PRODUCTS * ("principal_axes" in kinds)
    parameters = parameters_of(state.body) * ("materials" in kinds)
    scales, pushed = [_material_scale(each, state) for each in parameters], truth.trajectory.orbit is not None
    optional: list[Block] = [
        Gain(scale=1 / MAGNITUDES_PER_E_FOLD),
        Orbit(scale=np.repeat([_POSITION_SCALE_M, _VELOCITY_SCALE_M_S], 3)),
        Mass(),
        *(
            Facets(kind, kinds, len(state.body.shape))
            for kind in ("albedo_area", "area", "albedo")
            if kind in kinds
        ),
    ]
    return Unknowns(
        Attitude(scale=np.repeat([1.0, max(float(np.linalg.norm(state.rate)), 1 / span)], 3)),
        Inertia(
            ratio_changes(truth.inertia, elements),
            scale=[np.sqrt(moments[a] * moments[b]) for a, b in elements],
        ),
        Materials(parameters, moves=pushed, scale=scales),
        *(block for block in optional if block.kind in kinds),
    )


def labels_of(block: Block, state: OrbitingState) -> list[Label]:
    if isinstance(block, Materials):
        return [Label(block.kind, each.name, material=each) for each in block.parameters]
    if isinstance(block, Attitude | Orbit):
        parts = [(*_VECTORS[name[:-2]], name[-1]) for name in block.names]
        return [Label(group, f"{group} {axis}", unit) for group, unit, axis in parts]
    if isinstance(block, Inertia):
        return [
            Label(block.kind, f"inertia ratio J{(2 * name.rpartition('_')[2])[:2]}/Jxx")
            for name in block.names
        ]
    if isinstance(block, Facets):
        return [
            Label(block.kind, f"{block.kind.replace('_', '-')} of facet {n + 1}, relative")
            for n in range(len(block.names))
        ]
    if isinstance(block, Gain):
        return [Label("offset", "brightness offset", "mag", -MAGNITUDES_PER_E_FOLD)]
    return [Label("mass", "mass", "kg", state.mass)]
