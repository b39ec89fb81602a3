"""For an estimator that needs more than a body, lines of sight and a guess of the attitude."""

from typing import Any, NamedTuple

from lcsim.arrays import Floats
from lcsim.estimators.forecast import SpinBelief
from lcsim.estimators.interface import Estimate, FilterHistory, Guess, Model
from lcsim.estimators.momentum import belief_of
from lcsim.estimators.settings import Estimator
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.measures import Row
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schema import registered
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.trials.grading.answers import answer_of
from lcsim.trials.grading.grades import Answer
from lcsim.trials.plan import Scoring
from lcsim.trials.scoring import Score
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.sensing.observation import Observation
from lcsim.world.truth import Truth

HARNESSES = {
    "joint-ukf": "lcsim.trials.joint.harness:JointHarness",
    "spin-axis": "lcsim.trials.spin_axis:SpinAxisHarness",
}


class Sources(NamedTuple):
    """What a model is made from. Real data have no truth, and may have no orbit."""

    scenario: Scenario
    files: Files
    orbit: Orbit | None
    truth: Truth | None
    streams: Streams


class Harness:
    """What one estimator is told, and how it is judged. This one leaves both as they are for every estimator."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def model(self, usual: Model, sources: Sources) -> Model:
        return usual

    def guess(self, usual: Guess, truth: Truth | None) -> Guess:
        return usual

    def prior(self, model: Any, guess: Guess) -> Unknowns:
        """The blocks whose priors the estimator weighs with the data. They hold at the first sample."""
        return Unknowns()

    def measure(self, truth: Truth, model: Any, estimate: Estimate, scores: list[Score]) -> Row:
        """The columns that the estimator declares."""
        return {}

    def own_scores(self, truth: Truth, estimate: Estimate, scoring: Scoring) -> tuple[Row, list[Row]]:
        """The trial's columns, and a row for each answer, where answers are not a `Solution` and have no `Score`."""
        return {}, []

    def answers(self, truth: Truth, estimate: Estimate, scores: list[Score]) -> list[Answer]:
        """The spins that it offers, best first, for the score card."""
        return list(map(answer_of, scores))

    def beliefs(self, estimate: Estimate, body_axis: Floats | None) -> list[tuple[float, SpinBelief]]:
        """The same spins with their weights, for a forecast. A body at rest has none."""
        return [
            (each.weight, belief_of(each, body_axis)) for each in estimate.solutions if each.state.rate.any()
        ]

    def fitted_curve(self, observation: Observation, estimate: Estimate) -> Row:
        """A replay's `mag_fit` and `residual_sigma`, for such answers."""
        return {}

    def series(self, truth: Truth, model: Any, history: FilterHistory) -> Row:
        """More columns for a replay's history."""
        return {}


class OwnHarness(Harness):
    """A user's function gets what every estimator gets."""

    def model(self, usual: Model, sources: Sources) -> Model:
        from lcsim.estimators.own import loading, settings, solve

        assert isinstance(self.estimator, settings.Own)
        return solve.OwnModel(**vars(usual), function=loading.load(self.estimator.reference, sources.files))


def harness_of(estimator: Estimator) -> Harness:
    if estimator.is_users:
        return OwnHarness(estimator)
    return (registered(HARNESSES, estimator.kind, "") if estimator.kind in HARNESSES else Harness)(estimator)
