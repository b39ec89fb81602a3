"""One observation of a known shape, ready for fits: its coarser copies, its rotations and its solver."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import indistinguishable
from lcsim.estimators.gaps import GapRule
from lcsim.estimators.interface import Guess, Model
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.settings import BatchEstimator
from lcsim.estimators.pipeline.solvers.rigid import CAUCHY_SCALE, FitProblem, RigidSolver
from lcsim.estimators.samples import Samples
from lcsim.estimators.settings import DEFAULT_MAX_RATE
from lcsim.numerics import typical_brightness
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import uniform_quaternion
from lcsim.world.sensing.observation import Observation


class Fitter:
    """`rotation_type` makes the rotation for each form of inertia."""

    hinge_count = 0
    """Of those that are free."""

    def __init__(
        self,
        settings: BatchEstimator,
        observation: Observation,
        model: Model,
        guess: Guess = Guess(),
        rotation_type: type[Rotation] = Rotation,
    ) -> None:
        self.settings, self.observation, self.model = settings, observation, model
        self.rotation_type, self.has_free_gain = rotation_type, settings.offset
        self.samples = Samples.of(observation, model.geometry, settings.model_error_mag)
        guessed = 0.0 if guess.rate is None else 2 * float(np.linalg.norm(guess.rate)) + 3 * guess.rate_sigma
        self.bound = settings.max_rate_rad_s or guessed or DEFAULT_MAX_RATE
        # A tumbling body's rate swings, so a fit may pass the bound a little.
        self.solver = RigidSolver(model, 1.25 * self.bound)
        self.whole = FitProblem(self.samples, 0, model.body, CAUCHY_SCALE if settings.is_robust else 0.0)
        self._binned: dict[int, LinearCurve] = {}

    @cached_property
    def curve(self) -> LinearCurve:
        return LinearCurve.of(self.samples, self.observation.track.site_index)

    @cached_property
    def symmetries(self) -> Symmetries:
        return indistinguishable(self.settings, self.model)

    @property
    def evaluations(self) -> float:
        return self.solver.evaluated / len(self.samples)

    @property
    def pass_gap(self) -> float:
        """A gap longer than this separates two passes: about five turns at the fastest rate, and many samples."""
        return GapRule(least_s=30 / self.bound, steps=20).longest_s(self.curve.cadence)

    def brightness_ratio(self) -> float:
        """Of the curve to the body as it was given, at any attitude."""
        rng, count = np.random.default_rng(0), 256
        motion = Trajectory.of(uniform_quaternion(rng.random((count, 3))), np.zeros((count, 3)))
        directions = self.curve.directions[rng.integers(len(self.curve), size=count)]
        predicted = replace(self.model.body, shadows="none").brightness(motion, directions)
        return self.curve.typical / max(typical_brightness(predicted), 1e-30)

    def with_any_angles(self, motions: Floats, rng: np.random.Generator) -> Floats:
        """Hypotheses for those motions. A body that is held fixed adds nothing to them."""
        return motions

    def bisector_frame(self, second: float) -> Floats:
        """At the sample nearest after that time."""
        return self.model.geometry.bisector_frame(int(np.searchsorted(self.samples.seconds[:-1], second)))

    def rotation(self, form: str) -> Rotation:
        axis = self.symmetries.axis if form == "axisymmetric" else None
        return self.rotation_type(
            form, free_gain=self.has_free_gain, axis=axis, max_rate=self.solver.max_rate
        )

    @property
    def tumbling_forms(self) -> list[str]:
        """The forms of inertia to try, simplest first."""
        return ["ratios", "full"] if self.settings.inertia == "auto" else [self.settings.inertia]

    @property
    def forms(self) -> list[str]:
        """The same, after a steady spin if the settings allow that."""
        model = self.settings.model
        return ["spin"] * (model != "tumble") + self.tumbling_forms * (model != "spin")

    def richer_than(self, rotation: Rotation) -> list[Rotation]:
        return [self.rotation(form) for form in self.forms[self.forms.index(rotation.form) + 1 :]]

    def binned(self, width: float) -> LinearCurve:
        """Widths are rounded down to one of a few, so that the copies can be kept."""
        octave_quarters = int(np.floor(4 * np.log2(max(width / self.curve.cadence, 1))))
        if octave_quarters not in self._binned:
            self._binned[octave_quarters] = self.curve.binned(self.curve.cadence * 2 ** (octave_quarters / 4))
        return self._binned[octave_quarters]
