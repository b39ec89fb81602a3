"""Where one pass of a curve ends and the next begins."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lcsim.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class GapRule:
    """A gap parts two passes if it is longer than `steps` usual steps, or than the nearer of the two limits."""

    least_s: float
    steps: float = 0.0
    most_s: float = np.inf

    def longest_s(self, usual_step_s: float) -> float:
        """The longest gap that may lie within a pass."""
        return float(np.clip(self.steps * usual_step_s, self.least_s, self.most_s))

    def numbers(self, seconds: Floats) -> Ints:
        """That of each time's pass, for times that rise."""
        steps = np.diff(seconds)
        longest_s = self.longest_s(float(np.median(steps))) if len(steps) else 0.0
        return np.cumsum(np.append(0, steps > longest_s))[: len(seconds)]

    def passes(self, seconds: Floats) -> list[slice]:
        """The rows of each pass."""
        starts = np.flatnonzero(np.diff(self.numbers(seconds))) + 1
        return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(seconds)])]


BETWEEN_PASSES = GapRule(least_s=120.0, steps=60, most_s=6 * 3600.0)
"""The gaps after which a camera has another zero point, and a body of unknown shape another phase."""
BETWEEN_NIGHTS = GapRule(least_s=1800.0, steps=20)
"""The gaps across which the joint filter starts afresh, and the torques are taken to act."""
