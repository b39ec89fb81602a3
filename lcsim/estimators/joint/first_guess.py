"""The joint filter's first guess of the rotation, from a blind search, when it is given none."""

from dataclasses import replace

import numpy as np

from lcsim.estimators.interface import Estimate, Guess, Model
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import JointUkf
from lcsim.estimators.joint.sweeps import night_ends
from lcsim.estimators.search.solve import guess_from_search
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation


def searched_guess(
    settings: JointUkf, observation: Observation, model: JointModel, rng: np.random.Generator
) -> tuple[Guess, Estimate | None]:
    """Or, second, the search's failure. The search knows no torque, so it is given only the first night."""
    rows = slice(night_ends(observation.track)[0])
    track = observation.track[rows]
    columns = {name: getattr(observation, name)[rows] for name in ("values", "sigmas", "detected")}
    night = replace(observation, track=track, angles=None, **columns)
    seen = Model(
        model.body, Geometry(track, model.geometry.positions[rows]), model.inertia, model.noise_allowance
    )
    unknown = "full" if "principal_axes" in model.blocks else "ratios"
    searching = settings.model_copy(update={"inertia": "known" if settings.knows_inertia else unknown})
    guess, failure = guess_from_search(searching, night, seen, rng)
    return guess, failure and replace(failure, rejected=None)
