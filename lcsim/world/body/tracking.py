"""A body with hinged parts that turn to face the Sun."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lcsim._kernels.optics import brightness as kernels
from lcsim._kernels.simd.padding import aligned_zeros, as_columns
from lcsim.arrays import Floats
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.motion import Trajectory
from lcsim.world.shape.assembly import Assembly

POSE_STEP = np.radians(2)
"""Shadows are those of the nearest of these poses. The facets' normals are exact."""
_NUDGE = 1e-6


@lru_cache(maxsize=400)
def _posed(assembly: Assembly, angles: tuple[float, ...]) -> Assembly:
    return assembly.posed(angles)


def tracking_angles(assembly: Assembly, suns: Floats) -> Floats:
    """(n, hinges) for body-frame Sun directions. A part that tracks turns its largest facet towards the Sun."""
    angles = np.tile(assembly.angles, (len(suns), 1))
    for column, (number, hinge) in enumerate(assembly.hinges.items()):
        if hinge.tracks_sun:
            shape, axis = assembly.pieces[number].shape, np.array(hinge.axis)
            normal = shape.normals[np.argmax(np.round(shape.areas, 9))]
            ahead = np.cross(axis, normal)
            angles[:, column] += hinge.sun_offset + np.arctan2(suns @ ahead, suns @ np.cross(ahead, axis))
    return angles


@dataclass(frozen=True, eq=False)
class TrackingBody(Body):
    """Only its brightness follows the Sun. `shape` has every such part at an angle of zero."""

    tracks_sun = True

    @property
    def quick(self) -> "Body":
        """Itself: a table of shadows for every pose would cost more than it saves."""
        return self

    def hinge_angles_along(self, trajectory: Trajectory, suns: Floats) -> Floats:
        """A trajectory that has a row of them for each sample keeps those, so that other light may shine on it."""
        assert self.assembly is not None
        if isinstance(trajectory.hinge_angles, np.ndarray):
            return trajectory.hinge_angles
        return tracking_angles(self.assembly, rotation.in_body(trajectory.quaternions, suns))

    def brightness(self, trajectory: Trajectory, directions: Floats, exposure: float = 0.0) -> Floats:
        assert self.assembly is not None
        hinges, quaternions = self.assembly.hinges, trajectory.quaternions
        angles = self.hinge_angles_along(trajectory, directions[:, :3])
        moves = [hinge.tracks_sun for hinge in hinges.values()]
        poses, which = np.unique(
            np.where(moves, np.round(angles / POSE_STEP) * POSE_STEP, angles), axis=0, return_inverse=True
        )
        total = np.zeros(len(directions))
        for index, pose in enumerate(poses):
            assembly, rows = _posed(self.assembly, tuple(pose)), np.flatnonzero(which == index)
            body = Body(assembly.shape, self.materials, self.material_index, self.shadows)
            optics, shadows = body.kernel_inputs(exposure)
            left = dict(zip(hinges, (angles[rows] - pose).T, strict=True))
            for number, piece in enumerate(assembly.pieces):
                turn = np.outer(left[number], piece.hinge.axis) if piece.hinge else np.zeros(3)
                motion = Trajectory.of(rotation.turned(quaternions[rows], turn), trajectory.rates[rows])
                own, out = body.facet_table[assembly.piece_of_facet == number], aligned_zeros(1, len(rows))
                kernels.light_curve(
                    optics._replace(reflectors=own),
                    shadows,
                    motion.columns,
                    as_columns(directions[rows]),
                    out,
                )
                total[rows] += out[0, : len(rows)]
        return total

    def brightness_and_gradient(
        self, trajectory: Trajectory, directions: Floats, exposure: float = 0.0
    ) -> tuple[Floats, Floats]:
        """By central differences."""

        def turned(turn: Floats) -> Floats:
            motion = Trajectory.of(rotation.turned(trajectory.quaternions, turn), trajectory.rates)
            return self.brightness(motion, directions, exposure)

        changes = [turned(nudge) - turned(-nudge) for nudge in _NUDGE * np.eye(3)]
        return self.brightness(trajectory, directions, exposure), np.transpose(changes) / (2 * _NUDGE)
