"""The kinds of unknown. A new one is a new `Block`, and fits, filters and bounds can then all use it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.world import rotation
from lcsim.world.body.material_slopes import Parameter, slopes, with_values
from lcsim.world.body.surface import finish_of, with_facet_values
from lcsim.world.dynamics.state import State
from lcsim.world.motion import Trajectory

MAX_FACET_STATES = 100
NUDGE = 1e-4
"""Of a stride: central differences are then good to 1e-8."""


class Block:
    """Unknowns that belong together. A *step* is a change of each from a state's own values, in SI units.

    `scale` is an error that would make each useless. `prior` is a sigma for each, or their covariance.
    """

    kind: str
    names: tuple[str, ...]
    moves = True
    """Whether the motion can depend on it."""

    def __init__(self, *, scale: Any = 1.0, prior: Any = np.inf) -> None:
        ones = np.ones(len(self.names))
        self.scale: Floats = scale * ones
        self.prior: Floats = prior if np.ndim(prior) == 2 else np.diag((prior * ones) ** 2)

    def stride(self, span: float, turned: float) -> Floats:
        """The step that alters a curve wholly, if it lasts `span` seconds and the body turns by that many radians."""
        return self.scale

    def apply(self, state: Any, step: Floats) -> Any:
        raise NotImplementedError

    def jacobian(
        self, state: State, trajectory: Trajectory, directions: Floats, exposure: float
    ) -> Floats | float:
        """(samples, unknowns): the derivative of the brightness along a trajectory that is held as it is."""
        return 0.0


class Attitude(Block):
    """A body-frame turn, and the body rate. It comes first wherever it is used."""

    kind, names = "attitude", tuple(f"{name}_{axis}" for name in ("turn", "rate") for axis in "xyz")

    def stride(self, span: float, turned: float) -> Floats:
        return np.repeat([1.0, 1 / span], 3)

    def apply(self, state: Any, step: Floats) -> Any:
        quaternion = rotation.turned(state.quaternion, step[..., :3])
        return replace(state, quaternion=quaternion, rate=state.rate + step[..., 3:])


class Orbit(Block):
    kind, names = "orbit", tuple(f"{name}_{axis}" for name in ("position", "velocity") for axis in "xyz")

    def stride(self, span: float, turned: float) -> Floats:
        return np.repeat([1e5, 1e5 / span], 3)

    def apply(self, state: Any, step: Floats) -> Any:
        return replace(state, orbit=state.orbit + step)


class Mass(Block):
    """The inertia stays as it is."""

    kind, names = "mass", ("log_mass",)

    def apply(self, state: Any, step: Floats) -> Any:
        return replace(state, mass=state.mass * float(np.exp(step[0])))


class Gain(Block):
    kind, names, moves = "offset", ("log_gain",), False

    def apply(self, state: Any, step: Floats) -> Any:
        return replace(state, gain=state.gain * np.exp(step[..., 0]))

    def jacobian(self, state: State, trajectory: Trajectory, directions: Floats, exposure: float) -> Floats:
        return state.gain * state.body.brightness(trajectory, directions, exposure)[:, None]


class Materials(Block):
    kind = "materials"

    def __init__(self, parameters: Sequence[Parameter], *, moves: bool = False, **sizes: Any) -> None:
        self.parameters, self.names, self.moves = parameters, tuple(each.name for each in parameters), moves
        super().__init__(**sizes)

    def apply(self, state: Any, step: Floats) -> Any:
        values = step + [parameter.value(state.body) for parameter in self.parameters]
        return replace(state, body=with_values(state.body, self.parameters, values))

    def jacobian(self, state: State, trajectory: Trajectory, directions: Floats, exposure: float) -> Floats:
        return state.gain * slopes(state.body, self.parameters, trajectory, directions, exposure)


class Facets(Block):
    """The logarithm of a factor on each facet's albedo-area, area or albedo. Any two of those give the third."""

    def __init__(self, kind: str, estimated: Collection[str], count: int, **sizes: Any) -> None:
        self.kind, self.names = kind, tuple(f"log_{kind}_{facet + 1}" for facet in range(count))
        powers = {"area": (1, 0), "albedo": (0, 1)}
        if "albedo_area" in estimated:
            powers = {"area": (1, -1), "albedo": (-1, 1)}
            powers["albedo_area"] = (0, 1) if "area" in estimated else (1, 0)
        self.area_power, self.albedo_power = powers[kind]
        super().__init__(**sizes)

    def apply(self, state: Any, step: Floats) -> Any:
        areas, albedos, _ = finish_of(state.body)
        factors = np.exp(np.outer([self.area_power, self.albedo_power], step))
        return replace(state, body=with_facet_values(state.body, areas * factors[0], albedos * factors[1]))

    def jacobian(self, state: State, trajectory: Trajectory, directions: Floats, exposure: float) -> Floats:
        def brightness(step: Floats) -> Floats:
            return self.apply(state, step).body.brightness(trajectory, directions, exposure)

        changes = [brightness(step) - brightness(-step) for step in NUDGE * np.eye(len(self.names))]
        return state.gain * np.transpose(changes) / (2 * NUDGE)
