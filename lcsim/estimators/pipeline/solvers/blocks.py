"""The unknowns of a roughly known body. None of them changes the motion."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcsim._kernels.optics.lobe_terms import lobe_terms
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.solvers.lobes import TERMS, mixture
from lcsim.estimators.unknowns.blocks import Block
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.body.faces import length_of_axis
from lcsim.world.body.material import LOBE_EXPONENTS, LOBE_PEAKS
from lcsim.world.body.material_slopes import Parameter
from lcsim.world.dynamics.state import State
from lcsim.world.motion import Trajectory
from lcsim.world.shape.assembly import Assembly

_NUDGE = 1e-4
_EXPOSURE_STEP_RAD = 0.04
"""About the width of the sharpest lobe."""
_MOST_EXPOSURE_STEPS = 32


def _assembly_of(body: Body) -> Assembly:
    assert body.assembly is not None, "a body that is refined comes from a scenario"
    return body.assembly


class _ByDifferences(Block):
    moves = False

    def jacobian(self, state: State, trajectory: Trajectory, directions: Floats, exposure: float) -> Floats:
        bodies = [state.body, *(self.apply(state, step).body for step in _NUDGE * np.eye(len(self.names)))]
        here, *nudged = (body.brightness(trajectory, directions, exposure) for body in bodies)
        return state.gain * np.transpose(nudged - here) / _NUDGE


class Hinges(_ByDifferences):
    kind = "hinges"

    def __init__(self, body: Body, **sizes: Any) -> None:
        self.names = tuple(f"hinge_{number + 1}" for number in _assembly_of(body).hinges)
        super().__init__(**sizes)

    def apply(self, state: Any, step: Floats) -> Any:
        assembly = _assembly_of(state.body)
        angles = assembly.angles + step
        return replace(state, body=state.body.reassembled(assembly.posed(angles)), hinge_angles=tuple(angles))


class Sizes(_ByDifferences):
    """The logarithm of a factor on each length of each part."""

    kind = "size"

    def __init__(self, body: Body, **sizes: Any) -> None:
        pieces = _assembly_of(body).pieces
        self.axes = {}
        for number, piece in enumerate(pieces):
            lengths = np.where(piece.own.extent > piece.own.tolerance, length_of_axis(piece.own), -1)
            for length in np.unique(lengths[lengths >= 0]):
                self.axes[f"log_length_{number + 1}_{'xyz'[length]}"] = np.outer(
                    np.arange(len(pieces)) == number, lengths == length
                )
        self.names = tuple(self.axes)
        super().__init__(**sizes)

    def stretched(self, body: Body, step: Floats) -> Body:
        assembly, factors = _assembly_of(body), np.exp(np.tensordot(step, list(self.axes.values()), 1))
        return body.reassembled(assembly.stretched(assembly.stretches * factors))

    def apply(self, state: Any, step: Floats) -> Any:
        return replace(state, body=self.stretched(state.body, step))


class Finishes(Block):
    """For a body with a mixture of lobes on each face: every weight, then the two phase slopes, which all share."""

    kind, moves = "materials", False

    def __init__(self, faces: tuple[str, ...], **sizes: Any) -> None:
        terms = "matte", *(f"lobe_{exponent}" for exponent in LOBE_EXPONENTS)
        self.names = (*(f"{face}.{term}" for face in faces for term in terms), "matte_slope", "glossy_slope")
        super().__init__(**sizes)

    @staticmethod
    def values(body: Body) -> Floats:
        return np.append([material.weights for material in body.materials], body.materials[0].phase_slopes)

    def apply(self, state: Any, step: Floats) -> Any:
        *weights, matte, glossy = (self.values(state.body) + step).tolist()
        materials = (mixture(own, (matte, glossy)) for own in np.maximum(weights, 0).reshape(-1, TERMS))
        return replace(state, body=replace(state.body, materials=tuple(materials)))

    def jacobian(self, state: State, trajectory: Trajectory, directions: Floats, exposure: float) -> Floats:
        body, values = state.body, self.values(state.body)
        versine = 1 - np.linalg.norm(directions[:, :3] + directions[:, 3:], axis=1) / 2
        is_matte = np.arange(len(values) - 2) % TERMS == 0
        terms = _terms(body, trajectory, directions, exposure)
        terms *= np.exp(np.outer(versine, values[-2:]))[:, np.where(is_matte, 0, 1)]
        by_slopes = [versine * (terms[:, kind] @ values[:-2][kind]) for kind in (is_matte, ~is_matte)]
        return state.gain * np.column_stack([terms, *by_slopes])


def _terms(body: Body, trajectory: Trajectory, directions: Floats, exposure: float) -> Floats:
    """(samples, weights), averaged over the exposure."""
    turn = exposure * float(np.linalg.norm(trajectory.rates, axis=1).max())
    steps = min(math.floor(turn / _EXPOSURE_STEP_RAD) + 1, _MOST_EXPOSURE_STEPS)
    facets = (
        body.shape.normals,
        body.shape.areas,
        body.material_index,
        np.array(LOBE_PEAKS),
        body.kernel_inputs()[1],
    )
    out = aligned_zeros(TERMS * len(body.materials), len(directions))
    for offset in exposure * ((np.arange(steps) + 0.5) / steps - 0.5):
        quaternions = (
            rotation.turned(trajectory.quaternions, offset * trajectory.rates)
            if offset
            else trajectory.quaternions
        )
        lobe_terms(
            *facets,
            as_columns(rotation.in_body(quaternions[:, None], directions.reshape(-1, 2, 3)).reshape(-1, 6)),
            out,
        )
    return out[:, : len(directions)].T / steps


def material_priors(believed: Body, parameters: Sequence[Parameter]) -> Floats:
    """1σ about the stated values: 0.3 for a reflectance, and three times the value for a lobe's width or exponent.

    It settles what the data cannot, such as a reflectance against an offset.
    """
    return np.array(
        [
            0.3 if each.field in ("diffuse", "specular") else 3 * each.value(believed) + 0.1
            for each in parameters
        ]
    )
