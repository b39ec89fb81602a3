"""The uncertainty of the drag that follows from an attitude solution's covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lcsim.arrays import Floats
from lcsim.estimators.sigma_points import sigma_pattern
from lcsim.estimators.unknowns.blocks import Attitude
from lcsim.estimators.unknowns.inertia import Inertia, ratio_changes, traceless_changes
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.formats.fit_result import Fitted
from lcsim.measures import Row
from lcsim.world import rotation
from lcsim.world.drag.models import Flow, Resolved
from lcsim.world.drag.prediction import Prediction, drag_coefficients
from lcsim.world.dynamics.periodic import Tumble

_PROBE_SIGMAS = 1e-5
"""The step of a finite difference."""
_SIGMA_SETS = 4
"""See `sigma_points_along`."""
_THINNEST_MOMENT = 1e-3
"""As a share of the sum of the three. A member is held to it."""


class Spread(NamedTuple):
    """The drag coefficient along one arc, and the relative 1σ of the speed that the arc loses."""

    seconds: Floats
    mean: Floats
    sigma: Floats
    drag_sigma_rel: float

    def figures(self, method: str) -> Row:
        defined = self.sigma[np.isfinite(self.sigma)]
        rms = float(np.sqrt(np.mean(defined**2))) if len(defined) else np.nan
        return {f"drag_coefficient_sigma_{method}": rms, f"drag_sigma_{method}_rel": self.drag_sigma_rel}


def _inertia_block(inertia: Floats | None, names: Sequence[str]) -> Inertia:
    """Of those `names` that are unknowns of the inertia. The rest of a fit's unknowns do not bear on its drag."""
    if inertia is None:
        return Inertia({})
    mean = np.trace(inertia) / 3
    departures, axes = np.linalg.eigh(inertia - mean * np.eye(3))
    shapes = traceless_changes("full") | traceless_changes(
        "axisymmetric", axes[:, np.argmax(np.abs(departures))]
    )
    known = {name: mean * change for name, change in shapes.items()} | ratio_changes(inertia)
    return Inertia({name: known[name] for name in names if name in known})


def sigma_points_along(direction: Floats) -> Floats:
    """Equally weighted rows of zero mean and unit covariance, which lie near normal quantiles along `direction`.

    They are a few of Julier's sets, each reflected, which leaves its mean and covariance as they are.
    """
    size, count = len(direction), len(direction) * _SIGMA_SETS
    julier = sigma_pattern(size)[0][:, : 2 * size].T
    sets = []
    for quantiles in ndtri(0.5 + (np.arange(count) + 0.5) / (2 * count)).reshape(size, _SIGMA_SETS).T:
        normal = quantiles / np.linalg.norm(quantiles) + np.copysign(1, direction @ quantiles) * direction
        sets.append(julier - 2 * np.outer(julier @ normal, normal) / (normal @ normal))
    return np.vstack(sets)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Attitudes about a solution, all flown through the same air."""

    model: Resolved
    covariance: Floats
    unknowns: Unknowns
    flow: Flow
    impulse: Floats
    """Each sample's share of the arc's dynamic pressure."""

    @classmethod
    def of(cls, fitted: Fitted, model: Resolved, prediction: Prediction, period: float) -> "Ensemble | None":
        """Along the arc of the first orbit that has most drag. None without a covariance, or without air."""
        flown = [(arc.flow, arc.samples) for arc in prediction.arcs if arc.flow and arc.samples]
        flown = [(flow, samples) for flow, samples in flown if samples.duration[::2].any()]
        if fitted.covariance is None or not np.isfinite(fitted.covariance).all() or not flown:
            return None
        early = [(flow, samples) for flow, samples in flown if flow.seconds[0] < period] or flown[:1]
        flow, samples = max(early, key=lambda each: each[1].duration @ each[1].density)
        steps = 2 * np.flatnonzero(samples.duration[::2])
        impulse = (samples.duration * samples.density * samples.speed**2)[steps]
        extra = fitted.unknowns[: len(fitted.covariance) - 6]
        block = _inertia_block(model.tumble.inertia, extra)
        kept = [*range(6), *(6 + extra.index(name) for name in block.names)]
        flow = replace(flow, seconds=flow.seconds[steps], upstream=flow.upstream[steps])
        covariance = fitted.covariance[np.ix_(kept, kept)]
        return cls(model, covariance, Unknowns(Attitude(), block), flow, impulse / impulse.sum())

    @cached_property
    def _root(self) -> Floats:
        """Of the covariance, which may be singular."""
        scale = np.sqrt(np.maximum(self.covariance.diagonal(), 1e-60))
        variances, axes = np.linalg.eigh(self.covariance / np.outer(scale, scale))
        return scale[:, None] * axes * np.sqrt(np.maximum(variances, 0))

    @cached_property
    def _roll(self) -> tuple[Floats, float]:
        """The body axis about which the attitude is least known, and the share of that turn which the rate follows."""
        variances, axes = np.linalg.eigh(self.covariance[:3, :3])
        axis = axes[:, -1]
        swing = rotation.cross(self.model.tumble.rate, axis)
        followed = swing @ self.covariance[3:6, :3] @ axis / max(variances[-1] * (swing @ swing), 1e-200)
        return axis, float(np.clip(followed, 0, 1))

    def member(self, error: Floats) -> Tumble:
        """A body of revolution rolls with its rate, which changes no motion. That part is applied as an exact turn."""
        tumble, (axis, followed) = self.model.tumble, self._roll
        roll = followed * (error[:3] @ axis) * axis
        unrolled = error - np.concatenate([roll, rotation.cross(tumble.rate, roll), 0 * error[6:]])
        member = self.unknowns.apply(tumble, unrolled)
        if member.inertia is not None and "inertia" in self.unknowns.rows:
            moments, axes = np.linalg.eigh(member.inertia)
            member = replace(
                member, inertia=axes * np.maximum(moments, _THINNEST_MOMENT * moments.sum()) @ axes.T
            )
        rate = member.rate @ rotation.matrix_of(rotation.from_rotation_vector(roll))
        return replace(member, quaternion=rotation.turned(member.quaternion, roll), rate=rate)

    def _drag(self, deviates: Floats) -> Floats:
        """The drag coefficient at each sample, then the effective Cd·A of the arc."""
        drag_area, area = replace(self.model, tumble=self.member(self._root @ deviates)).areas(self.flow)
        return np.append(drag_coefficients(drag_area, area), drag_area @ self.impulse)

    def _spread(self, deviates: Floats, lost_freedoms: int) -> Spread:
        mean = squares = np.zeros(len(self.impulse) + 1)
        for count, drag in enumerate(map(self._drag, deviates), 1):  # Welford's running variance
            change = drag - mean
            mean = mean + change / count
            squares = squares + change * (drag - mean)
        sigma = np.sqrt(squares / (len(deviates) - lost_freedoms))
        return Spread(self.flow.seconds, mean[:-1], sigma[:-1], float(sigma[-1] / mean[-1]))

    def monte_carlo(self, members: int, rng: np.random.Generator) -> Spread:
        return self._spread(rng.standard_normal((members, len(self.covariance))), 1)

    def _steepest_deviate(self) -> Floats:
        """The unit direction in which the drag coefficients change most."""
        size = len(self.covariance)
        centre = self._drag(np.zeros(size))
        slopes = np.nan_to_num([self._drag(probe) - centre for probe in _PROBE_SIGMAS * np.eye(size)])[:, :-1]
        return np.linalg.eigh(slopes @ slopes.T)[1][:, -1]

    def unscented(self) -> Spread:
        """Hours after a fit, the phase of the tumble rules the drag and is far from linear in the errors."""
        return self._spread(sigma_points_along(self._steepest_deviate()), 0)

    def spreads(self, members: int | None, rng: np.random.Generator) -> dict[str, Spread]:
        """By method. There is no Monte Carlo without `members`."""
        return {"unscented": self.unscented()} | (
            {"monte_carlo": self.monte_carlo(members, rng)} if members else {}
        )
