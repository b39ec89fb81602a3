"""Where one pass of a curve ends and the next begins."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lcsim.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class GapRule:
    """A gap parts two passes if it is longer than `steps` usual steps, or than the nearer of the two limits."""

    least_s: float
    steps: float = 0.0
    most_s: float = np.inf

    def longest_s(self, usual_step_s: float) -> float:
        """The longest gap that may lie within a pass."""
        return float(np.clip(self.steps * usual_step_s, self.least_s, self.most_s))

    def passes(self, seconds: Floats) -> list[slice]:
        """The rows of each pass, for times that rise."""
        steps = np.diff(seconds)
        starts = np.flatnonzero(steps > self.longest_s(float(np.median(steps)))) + 1 if len(steps) else steps
        return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(seconds)])]
