"""The unknowns of a bound, with their scales, and the names and units in which they are shown."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.estimators.unknowns.blocks import (
    MAX_FACET_STATES,
    NUDGE,
    Attitude,
    Block,
    Facets,
    Gain,
    Mass,
    Materials,
    Orbit,
)
from lcsim.estimators.unknowns.inertia import MOMENTS, PRODUCTS, Inertia, ratio_changes, traceless_changes
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.scenario.schema import KeyedError
from lcsim.world.body.material_slopes import Parameter, parameters_of
from lcsim.world.body.symmetry import symmetries_of
from lcsim.world.dynamics.state import OrbitingState
from lcsim.world.truth import Truth

_POSITION_SCALE_M, _VELOCITY_SCALE_M_S = 1e5, 10.0
_VECTORS = {
    "turn": ("attitude", "rad"),
    "rate": ("rate", "rad/s"),
    "position": ("position", "m"),
    "velocity": ("velocity", "m/s"),
}


@dataclass(frozen=True)
class Problem:
    """What a bound is for."""

    kinds: Collection[str]
    """Of the blocks that are unknown, besides the attitude."""
    measured: Collection[str] = ("brightness", "angles")
    material_fields: Collection[str] = ("diffuse", "specular", "exponent")
    prior: Unknowns = field(default_factory=Unknowns)
    """Blocks with what is known of them at the first sample."""
    angles_always: bool = False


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


def _inertia_block(truth: Truth, kinds: Collection[str]) -> Inertia:
    """The sum of the moments is held, as in every estimator. That matters only under a torque."""
    inertia = truth.inertia
    if "axial_inertia" in kinds:
        (change,) = traceless_changes("axisymmetric", symmetries_of(truth.body).axis).values()
        return Inertia({"inertia_axial": change * np.trace(inertia) / 3})
    elements = MOMENTS * ("inertia" in kinds) + PRODUCTS * ("principal_axes" in kinds)
    scale = [np.sqrt(inertia[a, a] * inertia[b, b]) / inertia[0, 0] for a, b in elements]
    changes = ratio_changes(inertia, elements)
    return Inertia(
        {name: each - inertia * np.trace(each) / np.trace(inertia) for name, each in changes.items()},
        scale=scale,
    )


def _inertia_change(unknowns: Unknowns, state: OrbitingState, step: Floats) -> Floats:
    more, less = (unknowns.apply(state, way * NUDGE * step).inertia for way in (1, -1))
    assert more is not None and less is not None
    return (more - less).ravel() / (2 * NUDGE)


def prior_rows(prior: Unknowns, unknowns: Unknowns, state: OrbitingState, first: Floats) -> Floats:
    """The prior as measurements of `unknowns`, in standard deviations. `first` is that of `MotionSlopes`."""
    slopes, identity = np.zeros((len(prior), len(unknowns))), np.eye(len(unknowns))
    for kind, rows in prior.rows.items():
        if kind in ("attitude", "orbit"):
            slopes[rows] = first[:6] if kind == "attitude" else first[6:]
        elif kind in unknowns.rows and unknowns.blocks[kind].names == prior.blocks[kind].names:
            slopes[rows] = identity[unknowns.rows[kind]]
    shaping = [
        index
        for kind in ("inertia", "principal_axes")
        if kind in prior.rows
        for index in np.r_[prior.rows[kind]]
    ]
    if shaping and isinstance(block := unknowns.blocks.get("inertia"), Inertia):
        changes = [_inertia_change(prior, state, step) for step in np.eye(len(prior))[shaping]]
        own = np.linalg.lstsq(np.transpose(changes), block.changes.reshape(-1, 9).T, rcond=1e-9)[0]
        slopes[shaping, unknowns.rows["inertia"]] = own
    if not len(prior) or not (known := np.isfinite(prior.prior.diagonal())).any():
        return slopes[:0]
    root = np.linalg.cholesky(prior.prior[np.ix_(known, known)])
    return np.linalg.solve(root, slopes[known]).astype(float)


def unknowns_for(truth: Truth, state: OrbitingState, problem: Problem) -> Unknowns:
    kinds, facets = (
        problem.kinds,
        [kind for kind in ("albedo_area", "area", "albedo") if kind in problem.kinds],
    )
    if len(facets) > 2 or len(facets) * len(state.body.shape) > MAX_FACET_STATES:
        raise KeyedError(
            "observability.unknowns",
            f"takes any two of albedo-area, area and albedo, for up to {MAX_FACET_STATES} unknowns in all. "
            "Remove one, or use a simpler shape.",
        )
    span = max(float(truth.geometry.track.seconds[-1]), 1.0)
    parameters = parameters_of(state.body, problem.material_fields) * ("materials" in kinds)
    scales, pushed = [_material_scale(each, state) for each in parameters], truth.trajectory.orbit is not None
    optional: list[Block] = [
        Gain(scale=1 / MAGNITUDES_PER_E_FOLD),
        Orbit(scale=np.repeat([_POSITION_SCALE_M, _VELOCITY_SCALE_M_S], 3)),
        Mass(),
        *(Facets(kind, kinds, len(state.body.shape)) for kind in facets),
    ]
    return Unknowns(
        Attitude(scale=np.repeat([1.0, max(float(np.linalg.norm(state.rate)), 1 / span)], 3)),
        _inertia_block(truth, kinds),
        Materials(parameters, moves=pushed, scale=scales),
        *(block for block in optional if block.kind in kinds),
    )


def labels_of(block: Block, state: OrbitingState) -> list[Label]:
    if isinstance(block, Materials):
        return [Label(block.kind, each.name, material=each) for each in block.parameters]
    if isinstance(block, Attitude | Orbit):
        parts = [(*_VECTORS[name[:-2]], name[-1]) for name in block.names]
        return [Label(group, f"{group} {axis}", unit) for group, unit, axis in parts]
    if block.names == ("inertia_axial",):
        return [Label(block.kind, "axial moment of inertia, in mean moments")]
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
