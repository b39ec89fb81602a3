"""The estimators by name. Each is a package: `settings.py` is quick to import, and `solve.py` does the work."""

from typing import TYPE_CHECKING

from lcsim.estimators.settings import Estimator
from lcsim.scenario.schema import module_beside

if TYPE_CHECKING:
    from numpy.random import Generator

    from lcsim.estimators.interface import Estimate, Guess, Model
    from lcsim.world.sensing.observation import Observation

ESTIMATORS = {
    "ukf": "lcsim.estimators.ukf.settings:Ukf",
    "least-squares": "lcsim.estimators.least_squares.settings:LeastSquares",
    "search": "lcsim.estimators.search.settings:Search",
    "joint-ukf": "lcsim.estimators.joint.settings:JointUkf",
    "spin-axis": "lcsim.estimators.spin_axis.settings:ShapeFree",
}


def solve(
    settings: Estimator, observation: "Observation", model: "Model", guess: "Guess", rng: "Generator"
) -> "Estimate":
    return module_beside(settings, "solve").solve(settings, observation, model, guess, rng)
