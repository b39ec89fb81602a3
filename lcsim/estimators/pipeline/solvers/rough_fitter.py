"""One observation and a roughly known body, ready for fits in which the body is free too."""

import math
from dataclasses import replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Guess, Model
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.settings import BatchEstimator
from lcsim.estimators.pipeline.solvers import lobe_solver, lobes
from lcsim.estimators.pipeline.solvers.blocks import Finishes, Hinges, Sizes, material_priors
from lcsim.estimators.pipeline.solvers.body_fit import Freed, Start
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.freed import freed_materials
from lcsim.estimators.pipeline.solvers.lobe_solver import LobeSolver
from lcsim.estimators.unknowns.blocks import Gain, Materials
from lcsim.scenario.schema import KeyedError
from lcsim.world.body.body import Body
from lcsim.world.body.faces import faces_of
from lcsim.world.body.material_slopes import parameters_of
from lcsim.world.sensing.observation import Observation

MOST_FACES = 32
_SIZE_SIGMA_REL = 0.15
_HINGE_SIGMAS_RAD = (0.5, 2.0)
"""The priors of a hinge whose angle is stated, and of one whose angle is not."""
_PHASE_SLOPE_SIGMA = 1.5
_WEIGHT_SIGMA_SHARE = 0.5
"""The prior of a lobe's weight, as a share of the sum of its face's weights."""


class RoughFitter(Fitter):
    solver: LobeSolver

    def __init__(
        self,
        settings: BatchEstimator,
        observation: Observation,
        model: Model,
        guess: Guess = Guess(),
        rotation_type: type[Rotation] = Rotation,
    ) -> None:
        super().__init__(settings, observation, model, guess, rotation_type)
        self.has_free_gain = False  # the weights take its place
        self.faces = faces_of(model.body)
        if len(self.faces.names) > MOST_FACES:
            raise KeyedError(
                "estimator.refine",
                f"takes up to {MOST_FACES} named groups of facets, and the shape has {len(self.faces.names)}. "
                "Give like parts the same name.",
            )
        self.solver = LobeSolver(model, self.solver.max_rate, "hinges" in settings.refined)
        self.solver.gain, self.hinge_count = self.brightness_ratio(), len(self.solver.hinges)

    def with_any_angles(self, motions: Floats, rng: np.random.Generator) -> Floats:
        """Hypotheses for those motions. Half start each hinge at its stated angle, if it has one."""
        hinges = self.solver.hinges.values()
        angles = rng.uniform(0, math.tau, (len(motions), len(hinges)))
        is_stated = (rng.random(angles.shape) < 0.5) & np.array([hinge.is_known for hinge in hinges], bool)
        return self.solver.extended(motions, np.where(is_stated, [hinge.angle for hinge in hinges], angles))

    def start(self, row: Floats, motion: Rotation, *, each_face: bool) -> Start:
        """For the last fit of a hypothesis at the first sample, with the freedom that the settings give the body.

        Materials are free on `each_face`, as mixtures of lobes; or else only within the laws that they were given.
        """
        body, refined, angles = self.model.body, self.settings.refined, row[self.solver.angles]
        gain = self.solver.gain if self.settings.offset else 1.0
        freed = list(map(Freed, motion.blocks.values()))
        if self.solver.hinges and body.assembly:
            is_known = [hinge.is_known for hinge in self.solver.hinges.values()]
            to_stated = (body.assembly.angles - angles + math.pi) % math.tau - math.pi
            body = body.reassembled(body.assembly.posed(angles))
            freed.append(
                Freed(Hinges(body, prior=np.where(is_known, *_HINGE_SIGMAS_RAD)), to_stated * is_known)
            )
        if "size" in refined and not (each_face and _only_areas_change(body)):
            freed.append(Freed(Sizes(body, prior=_SIZE_SIGMA_REL)))
        if each_face:
            weights = np.zeros((len(self.faces.names), lobes.TERMS))
            weights[:, lobe_solver.TERMS] = row[self.solver.angles.stop :].reshape(len(weights), -1) / gain
            body = replace(
                body, materials=tuple(map(lobes.mixture, weights)), material_index=self.faces.of_facet
            )
            freed.append(self._finishes(weights, self.solver.gain / gain))
        else:
            freed += [_given_materials(body)] * ("materials" in refined)
            freed += [Freed(Gain(prior=10.0))] * self.settings.offset
        return Start.of(replace(motion.state(row, body), gain=gain, hinge_angles=tuple(angles)), freed)

    def _finishes(self, weights: Floats, brightness_ratio: float) -> Freed:
        usual = lobes.face_weights(self.model.body, self.faces.of_facet, list(range(lobes.TERMS)))
        sigma = _WEIGHT_SIGMA_SHARE * max(brightness_ratio, 1) * max(usual.sum(axis=1).mean(), 0.1)
        block = Finishes(
            self.faces.names, prior=np.append(np.full(weights.size, sigma), [_PHASE_SLOPE_SIGMA] * 2)
        )
        return Freed(block, np.append(usual - weights, [0, 0]), np.append(-weights, [-np.inf] * 2))


def _given_materials(body: Body) -> Freed:
    parameters = parameters_of(body)
    return freed_materials(Materials(parameters, prior=material_priors(body, parameters)), body)


def _only_areas_change(body: Body) -> bool:
    """Whether other sizes would leave every normal as it is and cast no shadow. The finishes then absorb them."""
    sizes = Sizes(body)
    stretched = sizes.stretched(body, np.linspace(0.01, 0.05, len(sizes.names)))
    return body.shape.is_convex and np.allclose(stretched.shape.normals, body.shape.normals, atol=1e-9)
