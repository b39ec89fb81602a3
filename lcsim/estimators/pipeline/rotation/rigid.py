"""The rotation of a rigid body: which of a hypothesis's parts are unknown, and how it moves."""

import math

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, INERTIA, STATE_ROWS
from lcsim.arrays import Floats
from lcsim.estimators.pipeline.rotation.hypotheses import (
    INERTIAS,
    QUATERNIONS,
    RATES,
    THINNEST_MOMENT,
    are_physical,
    hypotheses,
    inertias_of,
    motions_of,
)
from lcsim.estimators.unknowns.blocks import Attitude, Gain
from lcsim.estimators.unknowns.inertia import Inertia, traceless_changes
from lcsim.estimators.unknowns.vector import AnyState, Unknowns
from lcsim.world.body.body import Body
from lcsim.world.dynamics.state import AttitudeState, State
from lcsim.world.rotation import (
    canonical,
    from_rotation_vector,
    matrix_of,
    product,
    triad,
    uniform_quaternion,
)
from lcsim.world.shape.mass import physical_moments


class Rotation(Unknowns):
    """A steady spin or a tumble, with a prior so weak that it only bounds what the data leave free.

    `form` is that of the inertia: "spin" (none at all), "known", "axisymmetric" about `axis`, "ratios" or "full".
    This class is free of torque. One under torque overrides `motion` and `longest_arc_s`.
    """

    longest_arc_s = math.inf
    """The kernels know no torque, so a fine fit is cut into arcs this long, which `motion` joins."""

    def __init__(
        self, form: str, *, free_gain: bool = False, axis: Floats | None = None, max_rate: float = 1.0
    ) -> None:
        self.form, self.free_gain, self.axis, self.tumbling = form, free_gain, axis, form != "spin"
        inertia = Inertia(traceless_changes(form, axis), prior=1.0)
        self.basis = inertia.changes.reshape(-1, 9)
        super().__init__(
            Attitude(prior=np.repeat([1.0, max_rate], 3)), inertia, *[Gain(prior=10.0)] * free_gain
        )

    def motion(self, free: AnyState) -> AnyState:
        """The same state, as one that moves under this rotation's torques."""
        return free

    def state(self, row: Floats, body: Body, seconds: float = 0.0) -> State:
        inertia, quaternion = self._inertia(row), canonical(row[QUATERNIONS])
        return self.motion(State(quaternion, row[RATES], inertia, seconds, body=body, gain=row[GAIN]))

    def _inertia(self, row: Floats) -> Floats | None:
        return inertias_of(row) if self.tumbling else None

    def _followed(self, row: Floats, epoch: float, seconds: Floats) -> Floats:
        free = AttitudeState(row[QUATERNIONS], row[RATES], self._inertia(row), epoch)
        return self.motion(free).at(seconds).columns[:, : len(seconds)].T

    def moved(self, states: Floats, epoch: float, second: float) -> Floats:
        """States that hold at `epoch`, as they are at `second`."""
        states = states.copy()
        for row in states if second != epoch else ():
            row[:INERTIA] = self._followed(row, epoch, np.array([second]))[0]
        return states

    def carried(self, states: Floats, epoch: float, seconds: Floats) -> Floats:
        """(n, k, columns): the same for several times. Free of torque, it uses the closed form, to cross long gaps."""
        later = states[:, None].repeat(len(seconds), axis=1)
        if math.isinf(self.longest_arc_s):
            later[..., QUATERNIONS], later[..., RATES] = motions_of(states).at(seconds - epoch)
        else:
            later[..., :INERTIA] = [self._followed(row, epoch, seconds) for row in states]
        return later

    def project(self, states: Floats, known: Floats | None) -> Floats:
        """The states with the nearest inertias that these unknowns can describe."""
        states = states.copy()
        if self.form == "known" and known is not None:
            states[:, INERTIAS] = 3 * known.ravel() / np.trace(known)
        else:
            states[:, INERTIAS] = np.eye(3).ravel() + states[:, INERTIAS] @ self.basis.T @ self.basis
        return states

    def random_inertias(self, rng: np.random.Generator, count: int, aligned: bool = True) -> Floats:
        """Spread over those of real bodies, along the body axes if `aligned`."""
        moments = physical_moments(rng.random((count, 2)))
        axes = np.eye(3)
        if self.form == "axisymmetric":
            axial = rng.uniform(0.05, 1.48, count)
            moments = np.column_stack([axial, (3 - axial) / 2, (3 - axial) / 2])
            axes = triad(*[np.array([0, 0, 1.0]) if self.axis is None else self.axis] * 2).T
        elif not aligned:
            axes = matrix_of(uniform_quaternion(rng.random((count, 3))))
        return axes * moments[:, None, :] @ np.swapaxes(axes, -1, -2)

    def with_any_attitude(self, rates: Floats, rng: np.random.Generator) -> Floats:
        """Random starts with those body rates."""
        count = len(rates)
        inertias = self.random_inertias(rng, count, self.form != "full") if self.tumbling else np.eye(3)
        return hypotheses(uniform_quaternion(rng.random((count, 3))), rates, inertias)

    def displaced(self, row: Floats, steps: Floats, body: Body) -> Floats:
        """One state moved by each row of `steps`. Those whose inertia has lost a moment are left out."""
        moved = self.apply(self.state(row, body), steps)
        inertias = inertias_of(row) if moved.inertia is None else moved.inertia
        states = np.tile(row, (len(steps), 1))
        states[:, :STATE_ROWS] = hypotheses(moved.quaternion, moved.rate, inertias, moved.gain)
        return states[np.linalg.eigvalsh(inertias_of(states))[:, 0] > THINNEST_MOMENT]

    def stepped(self, states: Floats, steps: Floats) -> Floats:
        """States and steps that broadcast. The turn is an inertial one, as in the kernels."""
        states = states + np.zeros_like(steps[..., :1])
        states[..., QUATERNIONS] = product(from_rotation_vector(steps[..., :3]), states[..., QUATERNIONS])
        states[..., RATES] += steps[..., 3:6]
        states[..., INERTIAS] += steps[..., 6 : 6 + len(self.basis)] @ self.basis
        states[..., GAIN] *= np.exp(np.clip(steps[..., -1], -1, 1)) if self.free_gain else 1
        return states

    def stepped_if_physical(self, states: Floats, steps: Floats) -> Floats:
        """A state stays where it is if its step would leave the inertias of real bodies."""
        moved = self.stepped(states, steps)
        is_allowed = np.isfinite(moved).all(axis=1) & (are_physical(moved) | (not len(self.basis)))
        return np.where(is_allowed[:, None], moved, states)
