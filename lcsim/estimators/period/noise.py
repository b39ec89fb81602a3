"""What does not repeat in a light curve: white noise plus an Ornstein-Uhlenbeck process.

The process has a tridiagonal precision matrix at any sample times, so everything here is linear in them.
"""

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from lcsim.arrays import Floats

_RED_PER_STEP = (0.003, 0.02, 0.1, 0.4, 2.0, 20.0)  # variance gained in a typical step, over the white
_MEMORY_STEPS = (1.5, 6.0, 30.0, 200.0)


class Noise:
    """A covariance, up to scale: `white` on the diagonal, plus `red` exp(-|Δt| / `memory_s`)."""

    def __init__(self, times: Floats, white: Floats, red: float = 1e-6, memory_s: float = 1e-9) -> None:
        steps = np.diff(times) / memory_s
        link, fresh = np.exp(-steps), np.maximum(-np.expm1(-2 * steps), 1e-9)
        diagonal = (np.r_[1.0, 1 / fresh] + np.r_[link**2 / fresh, 0.0]) / red
        self.white = white
        self._pivots, self._below, _ = dpttrf(diagonal + 1 / white, -link / fresh / red)
        self.log_determinant = float(
            np.log(self._pivots).sum() + np.log(white * red).sum() + np.log(fresh).sum()
        )

    def red_part(self, columns: Floats) -> Floats:
        """The expected share of the process in (n, m) residuals."""
        return np.asarray(dpttrs(self._pivots, self._below, columns / self.white[:, None])[0])

    def solve(self, columns: Floats) -> Floats:
        """The inverse covariance times (n, m) columns."""
        return (columns - self.red_part(columns)) / self.white[:, None]

    def log_likelihood(self, residual: Floats) -> float:
        """At the best scale, less a constant."""
        square = max(float(residual @ self.solve(residual[:, None])[:, 0]), 1e-300)
        return -0.5 * (len(residual) * float(np.log(square)) + self.log_determinant)


def noise_family(times: Floats, white: Floats) -> list[Noise]:
    """Covariances from purely white to nearly a random walk."""
    step = float(np.median(np.diff(times)))
    red = [(gain * memory / 2, memory * step) for gain in _RED_PER_STEP for memory in _MEMORY_STEPS]
    return [Noise(times, white), *(Noise(times, white, *each) for each in red)]


def likeliest(family: list[Noise], residual: Floats) -> Noise:
    return max(family, key=lambda noise: noise.log_likelihood(residual))
