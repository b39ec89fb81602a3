"""The attitudes that an estimator cannot tell apart, whatever the data."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Model
from lcsim.estimators.settings import Estimator
from lcsim.world.body.faces import relabellings
from lcsim.world.body.symmetry import Symmetries, symmetries_of

CHI2_OF_TWO_AT_95 = 5.991
_SPACING_RAD = np.radians(14)
"""The radius that three equal rivals get. It was set so that simulated 95% regions hold the truth."""


def indistinguishable(settings: Estimator, model: Model) -> Symmetries:
    """The symmetries of its body. If it refines the body, one face can also be made to stand for another."""
    found = relabellings(model.body) if settings.refined else symmetries_of(model.body)
    return found if model.inertia is None else found.keeping(model.inertia)


def rival_spacing(weights: Floats) -> float:
    """The least 95% radius, in radians, of each of several solutions whose weights sum to 1.

    Where start after start ends at another solution that is as good, those between them are no worse. So the radius
    grows with the number of equal rivals, beyond the two that a mirror image explains.
    """
    return float(_SPACING_RAD * np.sqrt(max(1 / float(weights @ weights) - 2, 0)))
