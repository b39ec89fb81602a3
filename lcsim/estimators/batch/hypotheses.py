"""Candidate states for the batch estimators, as rows of an array, and which parts of them are unknown."""

from dataclasses import dataclass

import numpy as np

from lcsim._kernels.batch.linearise import GAIN, INERTIA, RATE, STATE_ROWS
from lcsim.arrays import Floats
from lcsim.world import rotation
from lcsim.world.motion import torque_free
from lcsim.world.rotation import triad
from lcsim.world.shape.mass import physical_moments

QUATERNIONS, RATES, INERTIAS = slice(0, RATE), slice(RATE, INERTIA), slice(INERTIA, GAIN)

_DIAGONAL = {"inertia_x_less_y": np.diag([1.0, -1, 0]) / 2**0.5, "inertia_z": np.diag([-1.0, -1, 2]) / 6**0.5}
_PRODUCTS = {f"inertia_{'xyz'[a]}{'xyz'[b]}": (a, b) for a, b in ((0, 1), (0, 2), (1, 2))}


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
    return hypotheses(
        rotation.quaternion_of(attitudes if world is None else world @ attitudes),
        np.sign(np.linalg.det(body)) * states[:, RATES] @ body,
        body.T @ inertias_of(states) @ body,
        states[:, GAIN],
    )


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`inertia` is "spin" (none at all), "known", "axisymmetric", "ratios" or "full"."""

    inertia: str
    free_gain: bool = False
    axis: Floats | None = None
    """The axis of an axisymmetric inertia; z if None."""

    @property
    def tumbling(self) -> bool:
        return self.inertia != "spin"

    @property
    def inertia_changes(self) -> dict[str, Floats]:
        """Orthonormal, traceless changes of J. Being linear in J, they stay regular when two moments are equal."""
        if self.inertia == "axisymmetric":
            axis = np.array([0, 0, 1.0]) if self.axis is None else self.axis
            return {"inertia_axial": (3 * np.outer(axis, axis) - np.eye(3)) / 6**0.5}
        changes = dict(_DIAGONAL) if self.inertia in ("ratios", "full") else {}
        for name, (a, b) in _PRODUCTS.items() if self.inertia == "full" else ():
            changes[name] = np.zeros((3, 3))
            changes[name][a, b] = changes[name][b, a] = 0.5**0.5
        return changes

    @property
    def basis(self) -> Floats:
        return np.array(list(self.inertia_changes.values())).reshape(-1, 9)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the unknowns after attitude and rate."""
        return (*self.inertia_changes, *(["log_gain"] if self.free_gain else []))

    def __len__(self) -> int:
        return 6 + len(self.names)

    def project(self, states: Floats, known: Floats | None) -> Floats:
        """The states with the nearest inertias that these unknowns can describe."""
        states = states.copy()
        if self.inertia == "known" and known is not None:
            states[:, INERTIAS] = 3 * known.ravel() / np.trace(known)
        else:
            states[:, INERTIAS] = np.eye(3).ravel() + states[:, INERTIAS] @ self.basis.T @ self.basis
        return states

    def random_inertias(self, rng: np.random.Generator, count: int, aligned: bool = True) -> Floats:
        """Spread over those of real bodies, along the body axes if `aligned`."""
        moments = physical_moments(rng.random((count, 2)))
        axes = np.eye(3)
        if self.inertia == "axisymmetric":
            axial = rng.uniform(0.05, 1.48, count)
            moments = np.column_stack([axial, (3 - axial) / 2, (3 - axial) / 2])
            axes = triad(*[np.array([0, 0, 1.0]) if self.axis is None else self.axis] * 2).T
        elif not aligned:
            axes = rotation.matrix_of(rotation.uniform_quaternion(rng.random((count, 3))))
        return axes * moments[:, None, :] @ np.swapaxes(axes, -1, -2)

    def displaced(self, state: Floats, steps: Floats, physical: bool = True) -> Floats:
        """One state moved by each row of `steps`: a body-frame turn, a change of rate, then the rest.

        If `physical`, those whose inertia has lost a moment are left out.
        """
        states = np.tile(state, (len(steps), 1))
        states[:, QUATERNIONS] = rotation.turned(state[QUATERNIONS], steps[:, :3])
        states[:, RATES] += steps[:, 3:6]
        states[:, INERTIAS] += steps[:, 6 : 6 + len(self.basis)] @ self.basis
        if self.free_gain:
            states[:, GAIN] *= np.exp(steps[:, -1])
        return states[np.linalg.eigvalsh(inertias_of(states))[:, 0] > 0.003] if physical else states

    def moved(self, states: Floats, seconds: float) -> Floats:
        """The states `seconds` later."""
        states = states.copy()
        for state in states if seconds else ():
            inertia = inertias_of(state) if self.tumbling else None
            motion = torque_free(state[QUATERNIONS], state[RATES], inertia, np.array([seconds]))
            state[QUATERNIONS], state[RATES] = motion.quaternions[0], motion.rates[0]
        return states
