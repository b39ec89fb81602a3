"""For an estimator that needs more than a body, lines of sight and a guess of the attitude."""

from typing import TYPE_CHECKING

from lcsim.estimators.settings import Estimator
from lcsim.scenario.schema import registered
from lcsim.scenario.tables import Scenario
from lcsim.trials.columns import Columns, Row

if TYPE_CHECKING:
    from lcsim.estimators.interface import Guess, Model
    from lcsim.trials.guess import Sources
    from lcsim.trials.trial import Trial
    from lcsim.world.truth import Truth

HARNESSES = {"joint-ukf": "lcsim.trials.joint.harness:JointHarness"}
"""By kind of estimator. To add one, subclass `Harness` in a new file and list it here."""


class Harness:
    """What one estimator is told, and how it is judged. This one leaves both as they are for every estimator.

    Subclasses import their numerics inside their methods, so that checking a file stays quick.
    """

    takes_errors_as_sigmas = False
    """Whether a guess stated as an error from the truth may serve real data, as an uncertainty."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def check(self, scenario: Scenario) -> None:
        """Raise a `KeyedError` if the estimator's settings do not suit the scenario."""

    def columns(self) -> Columns:
        return {}

    def model(self, usual: "Model", sources: "Sources") -> "Model":
        return usual

    def guess(self, usual: "Guess", truth: "Truth | None") -> "Guess":
        return usual

    def measure(self, trial: "Trial") -> Row:
        return {}


def harness_of(estimator: Estimator) -> Harness:
    if estimator.kind not in HARNESSES:
        return Harness(estimator)
    return registered(HARNESSES, estimator.kind, "estimator.kind")(estimator)
