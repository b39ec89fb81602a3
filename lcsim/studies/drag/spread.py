"""The uncertainty of the drag that follows from an attitude solution's covariance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lcsim.arrays import Floats
from lcsim.estimators.batch.hypotheses import Unknowns
from lcsim.estimators.sigma_points import sigma_pattern
from lcsim.formats.fit_result import Fitted
from lcsim.trials.columns import Row
from lcsim.world import rotation
from lcsim.world.drag.models import Flow, Resolved
from lcsim.world.drag.prediction import Prediction, drag_coefficients
from lcsim.world.dynamics.periodic import Tumble

_PROBE_SIGMAS = 1e-5
_SIGMA_SETS = 4
_THINNEST_MOMENT = 1e-3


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


def inertia_changes(inertia: Floats) -> dict[str, Floats]:
    """The change of `inertia` for a unit of each unknown that an estimator may give it."""
    mean = np.trace(inertia) / 3
    departures, axes = np.linalg.eigh(inertia - mean * np.eye(3))
    axial = Unknowns("axisymmetric", axis=axes[:, np.argmax(np.abs(departures))])
    changes = Unknowns("full").inertia_changes | axial.inertia_changes
    ratios = {
        "inertia_ratio_y": np.diag([0, inertia[0, 0], 0]),
        "inertia_ratio_z": np.diag([0, 0, inertia[0, 0]]),
    }
    return {name: mean * change for name, change in changes.items()} | ratios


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
    changes: Floats
    """(unknowns after the sixth, 3, 3), of the inertia."""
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
        known = {} if model.tumble.inertia is None else inertia_changes(model.tumble.inertia)
        extra = dict(enumerate(fitted.unknowns[: len(fitted.covariance) - 6], 6))
        kept = [*range(6), *(index for index, name in extra.items() if name in known)]
        return cls(
            model,
            fitted.covariance[np.ix_(kept, kept)],
            np.array([known[extra[index]] for index in kept[6:]]).reshape(-1, 3, 3),
            replace(flow, seconds=flow.seconds[steps], upstream=flow.upstream[steps]),
            impulse / impulse.sum(),
        )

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
        quaternion = rotation.turned(rotation.turned(tumble.quaternion, error[:3] - roll), roll)
        rate = tumble.rate + error[3:6] - rotation.cross(tumble.rate, roll)
        rate = rate @ rotation.matrix_of(rotation.from_rotation_vector(roll))
        inertia = tumble.inertia
        if inertia is not None and len(self.changes):
            moments, axes = np.linalg.eigh(inertia + np.tensordot(error[6:], self.changes, 1))
            inertia = axes * np.maximum(moments, _THINNEST_MOMENT * np.trace(inertia)) @ axes.T
        return Tumble(tumble.epoch, quaternion, rate, inertia)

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
