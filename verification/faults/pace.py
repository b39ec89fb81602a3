"""How a healthy node's work goes on after a fault elsewhere."""

from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.campaign.execution.nodes import SILENT_AFTER_S

_LEAST_SHARE, _REGAINED_WITHIN_S = 0.8, 15.0
_WINDOW_S, _STEP_S = 4.0, 0.25


class Pace(NamedTuple):
    regained_s: float
    """From then on, every window has 80% as many trials as the last one before the fault."""
    share: float
    """The mean of the windows, over that one."""
    idle_s: float
    """The longest time in which no trial ended."""

    @classmethod
    def of(cls, finished_s: Floats, until_s: float) -> "Pace":
        """From the sorted times at which its trials ended, which count from the fault."""
        starts = np.arange(0, until_s - _WINDOW_S, _STEP_S)
        counts = np.searchsorted(finished_s, starts + _WINDOW_S) - np.searchsorted(finished_s, starts)
        shares = counts / np.count_nonzero((finished_s > -_WINDOW_S) & (finished_s < 0))
        during = np.r_[0, finished_s[(finished_s > 0) & (finished_s < until_s)], until_s]
        regained_s = (starts[shares < _LEAST_SHARE] + _STEP_S).max(initial=0)
        return cls(float(regained_s), float(shares.mean()), float(np.diff(during).max()))

    def is_kept(self) -> bool:
        """On average, with no wait much longer than it takes to notice a silent node."""
        return self.share >= _LEAST_SHARE and self.idle_s < 1.5 * SILENT_AFTER_S

    def is_kept_throughout(self) -> bool:
        """And in every window, after the first 15 s."""
        return self.is_kept() and self.regained_s <= _REGAINED_WITHIN_S
