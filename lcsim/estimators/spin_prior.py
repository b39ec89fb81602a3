"""What is expected of a spin under torque, before any data."""

from dataclasses import dataclass, replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.world.dynamics.precession import LARGEST_INERTIA_RATIO
from lcsim.world.earth.time import DAY_S


@dataclass(frozen=True, kw_only=True)
class SpinPrior:
    """A fit gives each sigma heavy tails, so that clear data can overrule it."""

    inertia_ratio: float = 0.25
    """k = 1 - (J₁ + J₂) / 2J₃. It is 0 for a cube and ½ for a thin rod that turns end over end."""
    inertia_ratio_sigma: float = 0.2
    braking_sigma: float = 0.01 / DAY_S
    """Of the relative change of speed each second."""
    most_braking: float = 0.035 / DAY_S
    """No faster change is sought, either way."""
    unevenness: float = 0.05
    """The share of a change of speed that does not follow the model."""
    least_slip: float = 2e-4
    """The sigma of a pass's relative speed about the model's, even with no braking."""

    @staticmethod
    def of(is_round: bool, stated_ratio: float | None) -> "SpinPrior":
        """For a body of revolution, or for any other."""
        return (OF_A_STAGE if is_round else SpinPrior()).about(stated_ratio)

    def about(self, stated_ratio: float | None) -> "SpinPrior":
        """Centred on the inertia ratio of a scenario's object, if it has one."""
        return (
            self
            if stated_ratio is None
            else replace(self, inertia_ratio=stated_ratio, inertia_ratio_sigma=0.1)
        )

    def surprise(self, inertia_ratios: Floats, brakings: Floats) -> Floats:
        """Roughly the sum of the squared sigmas by which each pair is off. It is infinite for an impossible ratio."""
        offsets = (
            (inertia_ratios - self.inertia_ratio) / self.inertia_ratio_sigma,
            brakings / self.braking_sigma,
        )
        total = sum(4 * np.log1p(each**2 / 3) for each in offsets)
        return np.where(inertia_ratios > LARGEST_INERTIA_RATIO + 1e-9, np.inf, total)

    def slip_sigma(self, change: float) -> float:
        """For a speed that has changed by that share."""
        return self.least_slip + self.unevenness * abs(change)


OF_A_STAGE = SpinPrior(inertia_ratio=0.36, inertia_ratio_sigma=0.1)
"""For a body of revolution that turns end over end."""
