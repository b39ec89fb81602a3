"""The rival that does not spin at all: a body of free facets that is steered, or that holds still."""

from dataclasses import replace

import numpy as np

from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.estimators.pipeline.solvers.convex.body import GLOSSY
from lcsim.estimators.pipeline.solvers.convex.fit import ConvexFit, ConvexModel
from lcsim.world.dynamics.steered import in_frames_of_laws

_SAMPLES = 600
_STEPS = 12


def steered_fit(passes: Passes) -> tuple[str, ConvexFit]:
    """The best pointing law, and its fit. Free facets can take up any fixed offset from a law."""
    passes, fits = passes.thinned(_SAMPLES), {}
    orbit = None if passes.orbit is None else passes.orbit[passes.origin]
    at_rest = AxialRotation(np.eye(3), 0.0, np.zeros(len(passes.arc_seconds)))
    for law, directions in in_frames_of_laws(np.hstack([passes.sun, passes.observer]), orbit).items():
        seen = replace(passes, sun=directions[:, :3], observer=directions[:, 3:])
        fits[law] = ConvexFit(seen, ConvexModel.start(seen, at_rest, GLOSSY)).improved(_STEPS, turns=False)
    return min(fits.items(), key=lambda each: each[1].cost)
