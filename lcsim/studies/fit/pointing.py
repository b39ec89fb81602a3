"""The rival to every spin: the scenario's body, steered by a pointing law with a fixed offset, or holding still."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.estimators.interface import Model
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.solvers.blocks import material_priors
from lcsim.estimators.pipeline.weighing.steering import steered_fit
from lcsim.estimators.residuals import MOST_MODEL_ERROR, chi2_limit
from lcsim.estimators.samples import Samples
from lcsim.numerics import rms
from lcsim.world.body.body import Body
from lcsim.world.body.material_slopes import LIMITS, Parameter, parameters_of, with_values
from lcsim.world.body.tracking import TrackingBody
from lcsim.world.dynamics.steered import in_frames_of_laws
from lcsim.world.motion import Trajectory
from lcsim.world.rotation import from_rotation_vector
from lcsim.world.sensing.observation import Observation

_SAMPLES = 150
_RANDOM_OFFSETS = 200
"""They are rated beside the 24 that lay the body's axes along the law's. A body that tracks the Sun gets a tenth."""
_FITTED_STARTS = 6
_PANEL_STARTS_RAD = np.radians([-24, -16, -8, 8, 16, 24])
_PANEL_SIGMA_RAD = 0.5
_AS_GOOD_CHI2 = 6.0
"""Of fits that are so close, the one with the least offset is given."""
_STEERED_LEAVES = 0.15
"""A law is worth fitting if free facets, steered, leave under twice the noise plus this much log-brightness."""


@dataclass(frozen=True, eq=False)
class Pointing:
    law: str
    offset: Floats
    """A body-frame rotation vector from the law's attitude, as `attitude.pointing_offset_deg` takes it."""
    panels: Floats
    """For each hinge: its offset from facing the Sun if it tracks that, and else from its stated angle."""
    sigmas: Floats
    """Of the offset and then the panels, in radians. They hold if the fit `is_noise`."""
    residuals_mag: Floats
    is_noise: bool
    other_laws: tuple[str, ...]
    """Those that fit as well."""

    @property
    def rms_mag(self) -> float:
        return rms(self.residuals_mag)

    @property
    def facts(self) -> dict[str, Any]:
        sigmas = np.degrees(self.sigmas).tolist() if self.is_noise else None
        return {
            "law": self.law,
            "offset_deg": np.degrees(self.offset).tolist(),
            "offset_sigma_deg": sigmas and sigmas[:3],
            "panel_offsets_deg": np.degrees(self.panels).tolist(),
            "panel_offset_sigmas_deg": sigmas and sigmas[3:],
            "other_laws": list(self.other_laws),
            "residual_rms_mag": self.rms_mag,
        }


@lru_cache(maxsize=16)
def _with_panels(body: Body, offsets: tuple[float, ...]) -> Body:
    if (assembly := body.assembly) is None or not offsets:
        return body
    pieces = list(assembly.pieces)
    for (number, hinge), offset in zip(assembly.hinges.items(), offsets, strict=True):
        moved = (
            {"sun_offset": hinge.sun_offset + offset} if hinge.tracks_sun else {"angle": hinge.angle + offset}
        )
        pieces[number] = replace(pieces[number], hinge=hinge._replace(**moved))  # type: ignore[arg-type]
    assembly, tracks = (
        replace(assembly, pieces=tuple(pieces)),
        any(h.tracks_sun for h in assembly.hinges.values()),
    )
    return (TrackingBody if tracks else Body)(
        assembly.shape, body.materials, body.material_index, body.shadows, assembly
    )


@dataclass(frozen=True, eq=False)
class _Problem:
    """One law. The unknowns are the offset, one for each hinge, and then any constants of the materials."""

    law: str
    body: Body
    samples: Samples
    directions: Floats
    """In the law's frame."""
    parameters: list[Parameter]
    has_free_gain: bool

    @property
    def hinges(self) -> int:
        return len(self.body.assembly.hinges) if self.body.assembly else 0

    @property
    def usual(self) -> Floats:
        return np.r_[np.zeros(3 + self.hinges), [each.value(self.body) for each in self.parameters]]

    def brightness(self, unknowns: Floats) -> Floats:
        offset, panels, constants = np.split(unknowns, [3, 3 + self.hinges])
        body, count = _with_panels(self.body, tuple(panels)), len(self.directions)
        body = with_values(body, self.parameters, constants) if self.parameters else body
        motion = Trajectory.of(np.tile(from_rotation_vector(offset), (count, 1)), np.zeros((count, 3)))
        brightness = body.brightness(motion, self.directions)
        if not self.has_free_gain:
            return brightness
        return brightness * np.exp(
            -np.nanmean(self.samples.residuals_mag(brightness)) / MAGNITUDES_PER_E_FOLD
        )

    def misfits(self, unknowns: Floats) -> Floats:
        priors = np.r_[np.full(self.hinges, _PANEL_SIGMA_RAD), material_priors(self.body, self.parameters)]
        return np.append(
            self.samples.residuals(self.brightness(unknowns)), (unknowns - self.usual)[3:] / priors
        )

    def cost(self, unknowns: Floats) -> float:
        return float(np.sum(self.misfits(unknowns) ** 2))

    def fitted(self, start: Floats) -> Any:
        """SciPy's result, from the best of a few angles for all the panels."""
        turns = np.outer(
            np.append(0, _PANEL_STARTS_RAD), np.isin(np.arange(len(start)), range(3, 3 + self.hinges))
        )
        start = min(start + turns[: None if self.hinges else 1], key=self.cost)
        limits = [(-np.inf, np.inf)] * (3 + self.hinges) + [LIMITS[each.field] for each in self.parameters]
        return least_squares(
            self.misfits, start, bounds=np.transpose(limits), x_scale="jac", ftol=1e-3, max_nfev=15
        )


def _starts(problem: _Problem) -> Iterator[Floats]:
    tracks = problem.body.assembly and any(
        hinge.tracks_sun for hinge in problem.body.assembly.hinges.values()
    )
    random = Rotation.random(_RANDOM_OFFSETS // (10 if tracks else 1), rng=np.random.default_rng(0))
    for offset in np.vstack([Rotation.create_group("O").as_rotvec(), random.as_rotvec()]):
        yield np.append(offset, problem.usual[3:])


def may_be_steered(observation: Observation, model: Model) -> bool:
    """Whether any body at all could give this curve without spinning. It is quick to tell."""
    passes = Passes.simulated(observation, model.geometry)
    return (
        passes is not None and steered_fit(passes)[1].mean_square ** 0.5 < 2 * passes.noise + _STEERED_LEAVES
    )


def fit_pointing(
    observation: Observation, model: Model, *, calibrated: bool, lenient: bool
) -> Pointing | None:
    """The best law, if it fits. A `lenient` fit frees the materials and the zero point, and may leave model error."""
    samples, geometry = Samples.of(observation, model.geometry), model.geometry
    few = np.flatnonzero(samples.informative)[:: -(-np.count_nonzero(samples.informative) // _SAMPLES)]
    views = in_frames_of_laws(geometry.directions, geometry.states)
    freed = parameters_of(model.body) if lenient else [], lenient or not calibrated
    problems = [_Problem(law, model.body, samples[few], own[few], *freed) for law, own in views.items()]
    starts = [(problem, start) for problem in problems for start in _starts(problem)]
    starts.sort(key=lambda pair: pair[0].cost(pair[1]))
    unturned = [(problem, problem.usual) for problem in problems]
    fits = [(problem, problem.fitted(start)) for problem, start in (*unturned, *starts[:_FITTED_STARTS])]
    least = 2 * min(fit.cost for _, fit in fits)
    good = [pair for pair in fits if 2 * pair[1].cost <= least + _AS_GOOD_CHI2 * max(least / len(few), 1)]
    problem, best = min(good, key=lambda pair: np.linalg.norm(pair[1].x[: 3 + pair[0].hinges]))
    whole, angles = replace(problem, samples=samples, directions=views[problem.law]), 3 + problem.hinges
    best = whole.fitted(best.x)
    left, dof = samples.residuals_mag(whole.brightness(best.x)), int(samples.informative.sum()) - len(best.x)
    is_noise = bool(2 * best.cost <= chi2_limit(dof, model.noise_allowance))
    reduced = (observation.magnitudes - 5 * np.log10(geometry.range))[samples.informative]
    allowed = np.hypot(rms(observation.magnitude_sigmas), MOST_MODEL_ERROR * np.nanstd(reduced))
    if not (is_noise or (lenient and rms(left) <= allowed)):
        return None
    sigmas = np.sqrt(np.linalg.inv(best.jac.T @ best.jac + 0.3 * np.eye(len(best.x))).diagonal()[:angles])
    others = tuple(dict.fromkeys(each.law for each, _ in good if each.law != problem.law))
    offset = Rotation.from_rotvec(best.x[:3]).as_rotvec()
    return Pointing(problem.law, offset, best.x[3:angles], sigmas, left, is_noise, others)
