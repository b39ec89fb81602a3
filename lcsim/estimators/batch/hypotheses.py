"""Candidate states for the batch estimators, as rows of an array, and which parts of them are unknown."""

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, INERTIA, RATE, STATE_ROWS
from lcsim._kernels.batch.marquardt import PHYSICAL_MARGIN, SMALLEST_MOMENT
from lcsim.arrays import Bools, Floats
from lcsim.estimators.unknowns.blocks import Attitude, Gain
from lcsim.estimators.unknowns.inertia import Inertia, traceless_changes
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.dynamics.closed_form import ClosedForms
from lcsim.world.dynamics.state import AttitudeState, State
from lcsim.world.rotation import triad
from lcsim.world.shape.mass import physical_moments

QUATERNIONS, RATES, INERTIAS = slice(0, RATE), slice(RATE, INERTIA), slice(INERTIA, GAIN)
THINNEST_MOMENT = 0.003
"""Of an inertia whose trace is 3: that of a rod about 30 times as long as it is wide."""


def hypotheses(quaternions: Floats, rates: Floats, inertias: Floats, gains: Floats | float = 1.0) -> Floats:
    """(n, STATE_ROWS), from parts that broadcast. Inertias are scaled to a trace of 3."""
    rows = np.empty((len(np.atleast_2d(quaternions)), STATE_ROWS))
    scaled = 3 * inertias / np.trace(inertias, axis1=-2, axis2=-1)[..., None, None]
    rows[:, QUATERNIONS], rows[:, RATES], rows[:, GAIN] = quaternions, rates, gains
    rows[:, INERTIAS] = scaled.reshape(-1, 9)
    return rows


def inertias_of(states: Floats) -> Floats:
    return states[..., INERTIAS].reshape(*states.shape[:-1], 3, 3)


def relabelled(states: Floats, body: Floats, world: Floats | None = None) -> Floats:
    """The states with attitudes `world` R `body`, and with rates and inertias that give the matching motion."""
    attitudes = rotation.matrix_of(states[:, QUATERNIONS]) @ body
    quaternions = rotation.quaternion_of(attitudes if world is None else world @ attitudes)
    rates = np.sign(np.linalg.det(body)) * states[:, RATES] @ body
    return hypotheses(quaternions, rates, body.T @ inertias_of(states) @ body, states[:, GAIN])


def motions_of(states: Floats) -> ClosedForms:
    return ClosedForms(states[:, QUATERNIONS], states[:, RATES], inertias_of(states))


def carried(states: Floats, seconds: Floats) -> Floats:
    """(n, k, columns): each state at each of those times, in closed form."""
    later = states[:, None].repeat(len(seconds), axis=1)
    later[..., QUATERNIONS], later[..., RATES] = motions_of(states).at(seconds)
    return later


def are_physical(states: Floats) -> Bools:
    """By the kernels' own limits."""
    moments = np.linalg.eigvalsh(np.nan_to_num(inertias_of(states)))
    return (moments[..., 0] > SMALLEST_MOMENT) & (moments[..., 2] < 1.5 + PHYSICAL_MARGIN)


class BatchUnknowns(Unknowns):
    """Those that the batch kernels take, with a prior so weak that it only bounds what the data leave free.

    `form` is that of the inertia: "spin" (none at all), "known", "axisymmetric" about `axis`, "ratios" or "full".
    """

    def __init__(
        self, form: str, *, free_gain: bool = False, axis: Floats | None = None, max_rate: float = 1.0
    ) -> None:
        self.form, self.free_gain, self.axis, self.tumbling = form, free_gain, axis, form != "spin"
        inertia = Inertia(traceless_changes(form, axis), prior=1.0)
        self.basis = inertia.changes.reshape(-1, 9)
        super().__init__(
            Attitude(prior=np.repeat([1.0, max_rate], 3)), inertia, *[Gain(prior=10.0)] * free_gain
        )

    def state(self, row: Floats, body: Body, seconds: float = 0.0) -> State:
        inertia = inertias_of(row) if self.tumbling else None
        return State(
            rotation.canonical(row[QUATERNIONS]), row[RATES], inertia, seconds, body=body, gain=row[GAIN]
        )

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
            axes = rotation.matrix_of(rotation.uniform_quaternion(rng.random((count, 3))))
        return axes * moments[:, None, :] @ np.swapaxes(axes, -1, -2)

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
        states[..., QUATERNIONS] = rotation.product(
            rotation.from_rotation_vector(steps[..., :3]), states[..., QUATERNIONS]
        )
        states[..., RATES] += steps[..., 3:6]
        states[..., INERTIAS] += steps[..., 6 : 6 + len(self.basis)] @ self.basis
        states[..., GAIN] *= np.exp(np.clip(steps[..., -1], -1, 1)) if self.free_gain else 1
        return states

    def moved(self, states: Floats, seconds: float) -> Floats:
        """The states `seconds` later."""
        states = states.copy()
        for row in states if seconds else ():
            motion = AttitudeState(row[QUATERNIONS], row[RATES], inertias_of(row) if self.tumbling else None)
            row[:INERTIA] = motion.at(np.array([seconds])).columns[:, 0]
        return states
