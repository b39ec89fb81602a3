"""Blocks for the shape of the inertia. Its scale shows only through a torque, and is never an unknown."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.unknowns.blocks import Block
from lcsim.world.rotation import from_grp, matrix_of

MOMENTS = ((1, 1), (2, 2))
PRODUCTS = ((0, 1), (0, 2), (1, 2))


def _element(a: int, b: int, size: float) -> Floats:
    change = np.zeros((3, 3))
    change[a, b] = change[b, a] = size
    return change


def traceless_changes(form: str, axis: Floats | None = None) -> dict[str, Floats]:
    """Orthonormal ones, for a `form` of inertia. That of "axisymmetric" is about `axis`, or else z."""
    if form == "axisymmetric":
        axis = np.array([0, 0, 1.0]) if axis is None else axis
        return {"inertia_axial": (3 * np.outer(axis, axis) - np.eye(3)) / 6**0.5}
    moments = {
        "inertia_x_less_y": np.diag([1.0, -1, 0]) / 2**0.5,
        "inertia_z": np.diag([-1.0, -1, 2]) / 6**0.5,
    }
    products = {f"inertia_{'xyz'[a]}{'xyz'[b]}": _element(a, b, 0.5**0.5) for a, b in PRODUCTS}
    return {"ratios": moments, "full": moments | products}.get(form, {})


def ratio_changes(inertia: Floats, elements: Iterable[tuple[int, int]] = MOMENTS) -> dict[str, Floats]:
    """Those that add one to an element's ratio to Jxx."""
    return {
        f"inertia_ratio_{'xyz'[a]}{'xyz'[b] * (a != b)}": _element(a, b, inertia[0, 0]) for a, b in elements
    }


class Inertia(Block):
    """Each unknown adds a fixed matrix. Being linear in J, they stay regular when two moments are equal."""

    kind = "inertia"

    def __init__(self, changes: dict[str, Floats], **sizes: Any) -> None:
        self.names, self.changes = tuple(changes), np.reshape(list(changes.values()), (-1, 3, 3))
        super().__init__(**sizes)

    def stride(self, span: float, turned: float) -> Floats:
        return self.scale / turned

    def apply(self, state: Any, step: Floats) -> Any:
        return replace(state, inertia=state.inertia + np.tensordot(step, self.changes, 1))


class PrincipalMoments(Block):
    """Logarithms of factors on the last two moments about the quaternion `axes`. The sum of all three is held."""

    kind = "inertia"
    names: tuple[str, ...] = ("log_inertia_ratio_2", "log_inertia_ratio_3")

    def __init__(self, axes: Floats, **sizes: Any) -> None:
        self.axes = matrix_of(axes)
        super().__init__(**sizes)

    def stride(self, span: float, turned: float) -> Floats:
        return self.scale / turned

    def apply(self, state: Any, step: Floats) -> Any:
        moments = (self.axes.T @ state.inertia @ self.axes).diagonal() * np.exp([0, *step])
        return replace(
            state, inertia=self.axes * (moments * np.trace(state.inertia) / moments.sum()) @ self.axes.T
        )


class PrincipalAxes(PrincipalMoments):
    """A turn of those axes about themselves, in generalised Rodrigues parameters."""

    kind, names = "principal_axes", tuple(f"principal_axes_turn_{axis}" for axis in "123")

    def apply(self, state: Any, step: Floats) -> Any:
        turn = self.axes @ matrix_of(from_grp(step)) @ self.axes.T
        return replace(state, inertia=turn @ state.inertia @ turn.T)
