"""Motions that give the same light curve as a given one, and the distance from an estimate to each.

With R the body-to-inertial matrix, a twin is W R(t) S: S is a symmetry of the body, and W leaves the Sun
and the observer in place or swaps them. Both are rotations, or both are reflections.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import from_rotation_vector, matrix_of, quaternion_of, rotation_vector


class History(NamedTuple):
    """Body-to-inertial matrices and body rates at some samples."""

    attitudes: Floats
    rates: Floats

    @classmethod
    def of(cls, trajectory: Trajectory, rows: Ints | slice = slice(None)) -> "History":
        return cls(matrix_of(trajectory.quaternions[rows]), trajectory.rates[rows])


class Twin(NamedTuple):
    kind: str
    world: Floats
    body: Floats

    def of(self, history: History) -> History:
        """Angular velocity is a pseudovector, so a reflection also changes its sign."""
        hand = np.sign(np.linalg.det(self.body))
        return History(self.world @ history.attitudes @ self.body, hand * history.rates @ self.body)

    def inertia(self, inertia: Floats) -> Floats:
        return self.body.T @ inertia @ self.body


@dataclass(frozen=True, eq=False)
class Match:
    """How an estimate differs from one twin of a reference, at each sample, in the estimate's body frame.

    For a body of revolution the twin is first rolled onto the estimate, and the rate about the axis is ignored.
    """

    twin: Twin
    history: History
    attitude_errors: Floats
    rate_errors: Floats

    @property
    def attitude_error(self) -> float:
        return _rms(self.attitude_errors)

    @property
    def rate_error_rel(self) -> float:
        return _rms(self.rate_errors) / max(_rms(self.history.rates), 1e-12)


def _rms(vectors: Floats) -> float:
    return float(np.sqrt(np.vdot(vectors, vectors) / len(vectors)))


def families(symmetries: Symmetries, bisector_frame: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """Each kind of twin with its W, and every S that may go with it. The first S of "truth" is the identity."""
    rotations = symmetries.operations[symmetries.is_rotation]
    reflections = symmetries.operations[~symmetries.is_rotation]
    same = np.arange(len(rotations)) == 0
    if symmetries.axis is not None:
        same = rotations @ symmetries.axis @ symmetries.axis > 0
    for kind, signs, operations in (
        ("truth", (1, 1, 1), rotations[same]),
        ("symmetry", (1, 1, 1), rotations[~same]),
        ("flip", (1, -1, -1), rotations),
        ("mirror", (1, 1, -1), reflections),
        ("mirror", (1, -1, 1), reflections),
    ):
        if len(operations):
            yield kind, bisector_frame.T * signs @ bisector_frame, operations


def compare(estimate: History, reference: History, twin: Twin, axis: Floats | None) -> Match:
    history = twin.of(reference)
    between = quaternion_of(history.attitudes.transpose(0, 2, 1) @ estimate.attitudes)
    if axis is None:
        return Match(twin, history, rotation_vector(between), estimate.rates - history.rates)
    roll = matrix_of(
        from_rotation_vector(np.outer(2 * np.arctan2(between[:, :3] @ axis, between[:, 3]), axis))
    )
    history = History(history.attitudes @ roll, np.einsum("nji,nj->ni", roll, history.rates))
    tilt = rotation_vector(quaternion_of(history.attitudes.transpose(0, 2, 1) @ estimate.attitudes))
    rate_errors = estimate.rates - history.rates
    return Match(twin, history, tilt, rate_errors - np.outer(rate_errors @ axis, axis))


def nearest_twin(
    estimate: History, reference: History, symmetries: Symmetries, bisector_frame: Floats
) -> Match:
    """The twin of `reference` nearest to `estimate` in attitude. Of equally near ones, the plainest kind."""
    axis = symmetries.axis
    seen = estimate.attitudes if axis is None else estimate.attitudes @ np.outer(axis, axis)
    overlap = np.einsum("nij,nkl->ijkl", reference.attitudes, seen, optimize=False) / len(seen)
    best, best_score = None, -np.inf
    for kind, world, operations in families(symmetries, bisector_frame):
        scores = np.einsum("sjl,jl->s", operations, np.einsum("ijkl,ki->jl", overlap, world))
        if scores.max() > best_score + 1e-9:
            best, best_score = Twin(kind, world, operations[np.argmax(scores)]), scores.max()
    assert best is not None, "the estimate is not finite"
    return compare(estimate, reference, best, axis)
