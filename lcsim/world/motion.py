"""A motion takes times to attitudes, rates and hinge angles. Whoever holds one need not know what drives it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lcsim._kernels.simd.padding import as_columns
from lcsim.arrays import Floats


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A motion at `count` samples. `columns` holds the quaternions and body rates as the kernels take them."""

    columns: Floats
    count: int
    hinge_angles: Floats | tuple[float, ...] = ()
    """In radians, one for each hinge: a row for each sample, or just one if they hold still."""
    orbit: Floats | None = None
    """(count, 6) GCRS positions and velocities, if the motion includes the orbit."""

    @classmethod
    def of(cls, quaternions: Floats, rates: Floats, hinge_angles: tuple[float, ...] = ()) -> "Trajectory":
        return cls(as_columns(np.hstack([quaternions, rates])), len(rates), hinge_angles)

    @property
    def quaternions(self) -> Floats:
        return self.columns[:4, : self.count].T

    @property
    def rates(self) -> Floats:
        return self.columns[4:, : self.count].T


class Motion(Protocol):
    def at(self, seconds: Floats) -> Trajectory:
        """At rising `seconds` from the observation's first sample."""
