"""The joint filter's first guess of the orbit and the body: off the truth in a simulation, else the scenario's.

What is estimated reaches the filter only through its guess, and the lines of sight follow the guessed orbit.
"""

from dataclasses import replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Model
from lcsim.estimators.joint.model import JointModel, Principal, principal_frame
from lcsim.estimators.joint.settings import BLOCKS, FACET_BLOCKS, JointUkf
from lcsim.estimators.unknowns import blocks as kinds
from lcsim.estimators.unknowns.blocks import MAX_FACET_STATES
from lcsim.estimators.unknowns.inertia import PrincipalAxes, PrincipalMoments
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.scenario.bodies import inertia_matrix
from lcsim.scenario.build import build_centre_of_mass, build_inertia
from lcsim.scenario.schema import KeyedError
from lcsim.trials.harness import Sources
from lcsim.trials.scoring import inertia_error
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.body.surface import finish_of, with_facet_values
from lcsim.world.dynamics.coupled import CoupledState, Dynamics
from lcsim.world.orbit.orbits import KeplerOrbit
from lcsim.world.sensing.geometry import Geometry

_DEFAULT_SIGMAS = {"position": 1.0, "velocity": 1e-3} | dict.fromkeys(("mass", *FACET_BLOCKS), 0.3)
"""In the units of their keys."""
_UNITS = {"position": "km", "velocity": "km_s"}
_STATED_INERTIA_SIGMA, _UNKNOWN_INERTIA_SIGMA, _DEFAULT_AXES_SIGMA_DEG = 0.05, 0.5, 10.0
_ZONALS_OF_REAL_ORBITS = 4
_DIRECTIONS_TRIED = 32


class _Guesser:
    """Each method gives part of the guess, and notes the block of what is estimated, with its prior."""

    def __init__(self, settings: JointUkf, sources: Sources) -> None:
        self.settings, self.table, self.blocks = settings, settings.guesses, settings.blocks
        self.truth, self.streams = sources.truth, sources.streams
        self.found: dict[str, kinds.Block] = {"attitude": kinds.Attitude()}

    def error_and_sigma(self, name: str) -> tuple[float, float]:
        """There is no error to add to a scenario's own values, which are guesses already."""
        unit = _UNITS.get(name, "rel")
        error, sigma = (getattr(self.table, f"{name}_{part}_{unit}") for part in ("error", "sigma"))
        sigma = sigma or error or _DEFAULT_SIGMAS[name]
        if self.truth is None:
            return 0.0, sigma
        return (min(sigma, 0.9 if unit == "rel" else np.inf) if error is None else error), sigma

    def direction(self, name: str) -> Floats:
        return rotation.uniform_direction(self.streams.uniform(f"guess {name}", 2))

    def factor(self, name: str) -> tuple[float, float]:
        """One plus or minus the relative error, and its sigma."""
        error, sigma = self.error_and_sigma(name)
        return 1 + error * np.sign(self.direction(name)[2]), sigma

    def orbit(self, state: Floats) -> Floats:
        if "orbit" not in self.blocks:
            return state
        errors, sigmas = 1e3 * np.array([self.error_and_sigma(name) for name in _UNITS]).T
        self.found["orbit"] = kinds.Orbit(prior=sigmas.repeat(3))
        return state + errors.repeat(3) * np.concatenate([self.direction(name) for name in _UNITS])

    def mass(self, stated: float) -> float:
        factor = 1.0
        if "mass" in self.blocks:
            factor, sigma = self.factor("mass")
            self.found["mass"] = kinds.Mass(prior=sigma)
        return self.table.mass_kg or factor * stated

    def inertia(self, stated: Floats) -> Principal:
        """The sum of the moments, which matters only to a torque, is taken as known."""
        table, total = self.table, np.trace(stated)
        if self.settings.model == "spin":
            return principal_frame(np.eye(3) * total / 3)
        actual = principal_frame(stated)
        if table.inertia:
            moments, axes = principal_frame(inertia_matrix(table.inertia))
        elif self.truth is None or self.settings.knows_inertia:
            moments, axes = actual
        else:
            moments, axes = principal_frame(np.eye(3))
            moments = moments if "inertia" in self.blocks else actual.moments
        if "principal_axes" in self.blocks:
            error = table.principal_axes_error_deg
            if error is not None and self.truth:
                axes = rotation.turned(actual.axes, np.radians(error) * self.direction("principal axes"))
            sigma = table.principal_axes_sigma_deg or error or _DEFAULT_AXES_SIGMA_DEG
            self.found["principal_axes"] = PrincipalAxes(axes, prior=np.radians(sigma))
        if "inertia" in self.blocks:
            if table.inertia_error_rel is not None and self.truth:
                moments = self._misjudged(actual.moments, table.inertia_error_rel)
            usual = _STATED_INERTIA_SIGMA if np.ptp(moments) > 1e-9 * total else _UNKNOWN_INERTIA_SIGMA
            sigma = table.inertia_sigma_rel or table.inertia_error_rel or usual
            self.found["inertia"] = PrincipalMoments(axes, prior=sigma)
        return Principal(moments * total / moments.sum(), axes)

    def _misjudged(self, moments: Floats, error: float) -> Floats:
        """Two moments changed by `error` in all, in a direction that puts Linares's ratios at least as far off."""
        for angle in 2 * np.pi * self.streams.uniform("guess inertia", _DIRECTIONS_TRIED):
            guessed = moments * (1 + error * np.array([0, np.cos(angle), np.sin(angle)]))
            if not inertia_error(np.diag(guessed), np.diag(moments)) < error:
                break
        return guessed

    def body(self, believed: Body) -> Body:
        """Each block is off by one factor on every facet, and by a random one of its own on each."""
        blocks, count = [block for block in FACET_BLOCKS if block in self.blocks], len(believed.shape)
        if not blocks:
            return believed
        finish = finish_of(believed)
        _refuse_unsuitable(finish.albedos, blocks)
        comparable = self.truth is not None and len(self.truth.body.shape) == count
        areas, albedos, _ = finish_of(self.truth.body) if self.truth and comparable else finish
        values = {"albedo_area": albedos * areas, "area": areas, "albedo": albedos}
        guessed = {"area": finish.areas, "albedo": finish.albedos}
        for block in blocks:
            (factor, sigma), own_sigma = self.factor(block), self.table.facet_sigma_rel
            scatter = own_sigma * self.streams.rng(f"guess {block} facets").standard_normal(count)
            guessed[block] = values[block] * factor * np.exp(scatter * (self.truth is not None))
            self.found[block] = kinds.Facets(
                block, blocks, count, prior=sigma**2 + own_sigma**2 * np.eye(count)
            )
        if "albedo_area" in blocks:
            derived, other = ("albedo", "area") if "area" in blocks else ("area", "albedo")
            guessed[derived] = guessed["albedo_area"] / guessed[other]
        return with_facet_values(believed, guessed["area"], guessed["albedo"])


def _refuse_unsuitable(albedos: Floats, blocks: list[str]) -> None:
    if len(albedos) * len(blocks) > MAX_FACET_STATES:
        raise KeyedError(
            "estimator.states",
            f"asks for {len(albedos) * len(blocks):,} states for the facets, and the limit is {MAX_FACET_STATES}. "
            "Give the estimator a simpler `shape`.",
        )
    if blocks != ["area"] and not albedos.all():
        raise KeyedError(
            "estimator.states",
            "albedo and albedo-area are those of diffuse reflection, and a facet has none. Set `diffuse` above 0.",
        )


def _dynamics(settings: JointUkf, sources: Sources) -> Dynamics:
    table = settings.dynamics or sources.scenario.dynamics
    if table is not None:
        return table.build()
    degree = 0 if isinstance(sources.orbit, KeplerOrbit) else _ZONALS_OF_REAL_ORBITS
    return Dynamics.gravity(degree)


def joint_model(settings: JointUkf, usual: Model, sources: Sources) -> JointModel:
    truth, table, geometry = sources.truth, sources.scenario.object, usual.geometry
    if truth is not None:
        velocities, inertia, centre = truth.orbit_states[:, 3:], truth.inertia, truth.centre_of_mass
    elif sources.orbit is None:
        raise KeyedError(
            "orbit", 'is missing, and "joint-ukf" needs one even if the curve has its own geometry.'
        )
    else:
        velocities, centre = (
            sources.orbit.state(geometry.track.times)[1],
            build_centre_of_mass(table, usual.body.shape),
        )
        inertia = build_inertia(table, usual.body.shape, sources.streams)
    guesser, dynamics = _Guesser(settings, sources), _dynamics(settings, sources)
    moments, axes = guesser.inertia(inertia * (1 if dynamics.feels_inertia_scale else 3 / np.trace(inertia)))
    turn = rotation.matrix_of(axes)
    guessed = CoupledState(
        axes,
        np.zeros(3),
        inertia=turn * moments @ turn.T,
        body=guesser.body(usual.body),
        epoch=geometry.track.epoch,
        orbit=guesser.orbit(np.append(geometry.positions[0], velocities[0])),
        mass=guesser.mass(table.mass_kg),
        centre_of_mass=centre,
        dynamics=dynamics,
    )
    if "orbit" in settings.blocks:
        coasting = replace(guessed, dynamics=dynamics.of_point_mass)
        orbit = coasting.at(geometry.track.seconds).orbit
        assert orbit is not None
        geometry, velocities = Geometry.of_states(geometry.track, orbit), orbit[:, 3:]
    return JointModel(
        guessed.body,
        geometry,
        guessed.inertia if settings.knows_inertia else None,
        usual.noise_allowance,
        blocks=settings.blocks,
        unknowns=Unknowns(*(guesser.found[kind] for kind in BLOCKS if kind in guesser.found)),
        guessed=guessed,
        velocities=velocities,
        moments=moments,
        principal_axes=axes,
    )
