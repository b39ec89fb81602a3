"""What an estimator is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.estimators.confidence import Confidence
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world.body.body import Body
from lcsim.world.dynamics.precession import Surroundings
from lcsim.world.dynamics.state import State
from lcsim.world.sensing.geometry import Geometry


@dataclass(frozen=True, eq=False)
class Model:
    """What the estimator is told: the body as it believes it to be, and lines of sight from the known orbit."""

    body: Body
    geometry: Geometry
    inertia: Floats | None = None
    """Given only if the settings say that it is known."""
    noise_allowance: float = 1.1
    """Residuals up to this many times the stated noise count as noise-level."""
    progress: Callable[[str], None] = field(default=lambda _: None, kw_only=True)
    """For a few words on how a long fit is going."""
    surroundings: Surroundings | None = field(default=None, kw_only=True)
    """The torques along the known orbit, if any act."""


@dataclass(frozen=True, eq=False)
class Guess:
    """The state at the first sample, with 1σ uncertainties for each axis. None is unknown."""

    quaternion: Floats | None = None
    rate: Floats | None = None
    inertia: Floats | None = None
    attitude_sigma: float = 0.1
    rate_sigma: float = 0.01
    inertia_sigma_rel: float = 0.1


@dataclass(frozen=True, eq=False)
class Solution:
    """One estimate of the state. Whoever judges it works out what it predicts: see `residuals`."""

    sample: int
    """The sample at which the state and its covariance hold."""
    state: State
    unknowns: Unknowns
    covariance: Floats
    window: slice
    """The samples that the state should explain, without updates."""
    fitted: int = 0
    """How many unknowns were fitted to just those samples, each at the cost of a degree of freedom."""
    assumes_spin: bool = False
    is_broad: bool = False
    """Whether the covariance is too wide to be flat, and holds along and around the sphere of the rate's size."""
    weight: float = 1.0
    twin: str = "best"
    """How it relates to the first solution: "best", "flip", "mirror" or "other"."""
    extras: dict[str, float | list[float]] = field(default_factory=dict)
    """Whatever else was estimated, by names that carry their units, as `lcsim fit` prints it."""

    @property
    def inertia(self) -> Floats | None:
        """Up to scale; None for a steady spin."""
        return None if self.assumes_spin else self.state.inertia

    @property
    def offset_mag(self) -> float:
        return float(-MAGNITUDES_PER_E_FOLD * np.log(self.state.gain)) + 0.0


@dataclass(frozen=True, eq=False)
class FilterHistory:
    """A filter's state after each sample that it took. The sigmas are about the body axes."""

    quaternions: Floats
    rates: Floats
    attitude_sigmas: Floats
    rate_sigmas: Floats
    inertia_ratios: Floats | None = None
    inertia_sigmas: Floats | None = None
    blocks: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """The joint filter's other states, and their sigmas."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Solutions, best first. There are none if the estimator diverged or found nothing that fits."""

    solutions: tuple[Solution, ...] = ()
    converged: bool = False
    diverged: bool = False
    message: str = ""
    evaluations: float = np.nan
    """The work done, in light curves of the observation's length."""
    converged_after: float = np.nan
    """Seconds from the first sample until a filter's stopping rule held for good."""
    rejected: Solution | None = None
    """The closest miss when nothing fits. It is for diagnosis, and is never an answer."""
    search: "Estimate | None" = None
    """The search that supplied the guess, with any rivals that it found."""
    history: Callable[[], FilterHistory] | None = None
    """Called only for a replay, since unpacking a long history costs as much as filtering it."""
    is_unlinked: bool = False
    """Whether one pass fits by itself, though no motion joins them all."""
    confidence: Confidence | None = None
    """The calibrated judgement, for a fit that its model's error limits."""

    @property
    def is_confident(self) -> bool:
        """Whether the estimator sees no reason for doubt, beyond the rivals and the covariances that it gives."""
        return self.converged if self.confidence is None else self.confidence.is_determined

    def after(self, search: "Estimate | None") -> "Estimate":
        """With the work of the search that supplied its guess."""
        if search is None:
            return self
        return replace(self, search=search, evaluations=self.evaluations + search.evaluations)

    @property
    def closest(self) -> Solution | None:
        return self.solutions[0] if self.solutions else self.rejected
