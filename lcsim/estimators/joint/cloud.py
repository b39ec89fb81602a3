"""A large random cloud of states, for when the attitude has spread too far for a mean and a covariance."""

import numpy as np

from lcsim._kernels.filters import joint_points as points
from lcsim._kernels.optics.photometry import VALUE, WEIGHT
from lcsim.arrays import Floats, Ints
from lcsim.estimators.joint.sweeps import Belief, FilterSweeps, FilterTrace

_PAIRS = 1024
"""Of opposite members. Some must lie near the true attitude, wherever that is."""
_TOLERATED_SIGMAS = 5
"""Even the best member is some degrees off, so a misfit beyond this counts only by its logarithm."""
_ANGLES = ((points.EASTWARD, points.EAST_VARIANCE), (points.NORTHWARD, points.NORTH_VARIANCE))


class Cloud:
    """Drawn from the last state of `run`, which is a sweep through the rows of `sweeps`."""

    def __init__(self, sweeps: FilterSweeps, run: FilterTrace, rng: np.random.Generator) -> None:
        self.sweeps, self.rng = sweeps, rng
        self.work, self.sample = sweeps.scattered(run, _PAIRS, rng), sweeps.rows.stop - 1

    def move_to(self, sample: int) -> bool:
        """False if it blows up."""
        sweeps, start, self.sample = self.sweeps, self.sample, sample
        world = *sweeps.forces, sweeps.measured, sweeps.shadows
        return points.move_cloud(sweeps.layout, *world, self.work, start, sample) and bool(
            np.isfinite(self.work.bodies).all()
        )

    def gathered(self) -> tuple[Belief, Floats]:
        """Its mean and covariance, and the members as rows, with their turns from that belief's quaternion."""
        return self.sweeps.gathered(self.work), self.work.points[: self.sweeps.size].T.copy()

    def misfits(self, samples: Ints) -> Floats:
        """How badly each member predicts the brightness of these later samples. The cloud stays where it is."""
        here, bodies, total = self.sample, self.work.bodies.copy(), np.zeros(2 * _PAIRS)
        for sample in samples.tolist():
            if not self.move_to(sample):
                break
            value, weight = self.sweeps.measured.samples[sample, [VALUE, WEIGHT]]
            residuals = (value - self.work.points[self.sweeps.size + points.LIGHT]) * weight
            total += np.log1p((residuals / _TOLERATED_SIGMAS) ** 2)
        self.sample, self.work.bodies[:] = here, bodies
        return total

    def _take_angles(self) -> None:
        """An ensemble Kalman update that leaves the rotation alone, since no straight line leads to it."""
        sweeps, work, size = self.sweeps, self.work, self.sweeps.size
        for row, column in _ANGLES:
            if (noise := sweeps.measured.sky[self.sample, column]) > 0:
                expected = work.points[size + row]
                offsets = expected - expected.mean()
                rest = work.points[6:]
                gains = (rest - rest[:, :1]) @ offsets / (offsets @ offsets + noise * len(offsets))
                rest += np.outer(gains, self.rng.normal(0, np.sqrt(noise), len(offsets)) - expected)
        self._rebuild_bodies()

    def _rebuild_bodies(self) -> None:
        sweeps, work = self.sweeps, self.work
        work.mean[:], work.root[:], work.pattern[:] = 0, np.eye(len(work.root)), work.points[: sweeps.size]
        points.draw(sweeps.layout, sweeps.constants, work)

    def loosen(self, turn: float, rate_rel: float) -> None:
        """Add independent errors, of these sigmas, to each member's rotation. It must have been moved first."""
        rotations = self.work.points[:6]
        rotations[:3] += self.rng.normal(0, turn, (3, 2 * _PAIRS))
        rotations[3:] += self.rng.normal(0, rate_rel * np.linalg.norm(rotations[3:], axis=0), (3, 2 * _PAIRS))
        self._rebuild_bodies()

    def on_angles_alone(self, rows: slice) -> FilterTrace:
        """Follow the cloud through these samples without their brightness. Such a run is never settled."""
        size, history = self.sweeps.size, []
        covariance, innovation_chi2 = np.full((size, size), np.nan), 0.0
        for sample in range(rows.start, rows.stop):
            if not self.move_to(sample):
                innovation_chi2 = np.inf
                break
            self._take_angles()
            belief = self.sweeps.gathered(self.work)
            covariance = belief.root @ belief.root.T
            history.append([*belief.attitude, *belief.mean, *np.sqrt(covariance.diagonal())])
        columns = np.split(np.reshape(history, (-1, 4 + 2 * size)), [4, 4 + size], axis=1)
        return FilterTrace(columns[0], columns[1], columns[2], covariance, innovation_chi2)
