"""One trial: simulate, estimate, score. It is a pure function of its plan, its files and its random streams."""

import time
from dataclasses import dataclass, field
from functools import cached_property

from lcsim.estimators.ambiguity import indistinguishable
from lcsim.estimators.interface import Estimate, Guess, Model, Solution
from lcsim.estimators.pipeline.curves.cameras import levelled
from lcsim.estimators.registry import solve
from lcsim.estimators.residuals import Residuals, judged
from lcsim.estimators.samples import shortage
from lcsim.estimators.settings import Estimator
from lcsim.scenario.build import build_truth
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schedule import View
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files
from lcsim.scenario.views import build_view
from lcsim.trials.guess import axes_turn, build_guess, build_model
from lcsim.trials.harness import Sources
from lcsim.trials.plan import Plan
from lcsim.trials.scoring import Score, score
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.sensing.observation import Observation
from lcsim.world.truth import Truth


@dataclass(eq=False)
class Trial:
    """Each stage runs when it is first asked for."""

    plan: Plan
    files: Files
    streams: Streams
    estimator_cpu_s: float = 0.0
    residuals: dict[Solution, Residuals] = field(default_factory=dict)
    """Of each state in `estimate`."""

    @cached_property
    def view(self) -> View:
        return build_view(self.plan.scenario, self.files, self.streams)

    @cached_property
    def truth(self) -> Truth:
        return build_truth(self.plan.scenario, self.files, self.streams, self.view)

    @cached_property
    def observation(self) -> Observation:
        return self.truth.observe(self.streams.rng("noise"))

    @property
    def estimator(self) -> Estimator:
        if self.plan.estimator is None:
            raise KeyedError("estimator", 'is missing. Add [estimator] with, for example, kind = "search".')
        return self.plan.estimator

    @cached_property
    def model(self) -> Model:
        sources = Sources(self.plan.scenario, self.files, self.view.orbit, self.truth, self.streams)
        return build_model(self.plan, self.estimator, self.truth.geometry, self.truth.inertia, sources)

    @cached_property
    def guess(self) -> Guess:
        return build_guess(self.estimator, self.truth, self.streams)

    @cached_property
    def estimate(self) -> Estimate:
        if problem := shortage(self.observation, self.truth.geometry):
            return Estimate(message=f"nothing fits: {problem}")
        # Cameras are levelled as an observer would, since a refined body takes their steps for its own shape.
        seen = levelled(self.observation, self.truth.geometry) if self.estimator.refined else self.observation
        told = seen, self.model, self.guess
        start = time.process_time()
        estimate = solve(self.estimator, *told, self.streams.rng("estimator"))
        self.estimator_cpu_s = time.process_time() - start
        estimate, self.residuals = judged(estimate, self.estimator, seen, self.model)
        return estimate

    @cached_property
    def scored_truth(self) -> Truth:
        """In the axes of the estimator's body, which may be the same object laid along other axes."""
        turn = axes_turn(self.plan, self.files)
        return self.truth if turn is None else self.truth.in_axes_of(turn)

    @cached_property
    def symmetries(self) -> Symmetries:
        """An inertia that is estimated is relabelled with the faces, so only a known one must map onto itself.

        An estimator that is not told how the faces differ cannot tell them apart, so its own symmetries count.
        """
        estimator, table = self.plan.estimator, self.plan.scenario.object
        own = self.scored_truth.symmetries(of_inertia=bool(estimator and estimator.knows_inertia))
        if estimator is None or not (estimator.refined or table.finishes or table.has_untold_parts):
            return own
        return max(own, indistinguishable(estimator, self.model), key=lambda each: len(each.operations))

    def score(self, solution: Solution) -> Score:
        return score(
            solution, self.residuals[solution], self.scored_truth, self.symmetries, self.plan.scoring
        )

    @cached_property
    def scores(self) -> list[Score]:
        """One for each solution, best first."""
        return list(map(self.score, self.estimate.solutions))
