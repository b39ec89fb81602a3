"""The attitudes that an estimator cannot tell apart, whatever the data."""

from lcsim.estimators.interface import Model
from lcsim.estimators.settings import Estimator
from lcsim.world.body.faces import relabellings
from lcsim.world.body.symmetry import Symmetries, symmetries_of

CHI2_OF_TWO_AT_95 = 5.991


def indistinguishable(settings: Estimator, model: Model) -> Symmetries:
    """The symmetries of its body. If it refines the body, one face can also be made to stand for another."""
    found = relabellings(model.body) if settings.refined else symmetries_of(model.body)
    return found if model.inertia is None else found.keeping(model.inertia)
