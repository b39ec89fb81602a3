"""One trial laid open: its truth and its estimate at every sample."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lcsim.arrays import Floats
from lcsim.estimators.interface import FilterHistory, Solution
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.samples import Samples
from lcsim.estimators.unknowns.vector import attitude_sigmas
from lcsim.scenario.bodies import build_body
from lcsim.trials.scoring import history_at, score
from lcsim.trials.trial import Trial
from lcsim.world.body.body import Body
from lcsim.world.body.twins import Match, compare, nearest_twin
from lcsim.world.earth.time import to_datetime64
from lcsim.world.motion import Motion
from lcsim.world.sensing.observation import magnitude_of

Series = dict[str, Any]
"""Columns of the history. One that is shorter than the pass covers its first samples."""


def _vector(pattern: str, values: Floats, letters: str = "xyz") -> Series:
    return {pattern.format(letter): values[:, place] for place, letter in enumerate(letters)}


class Course(NamedTuple):
    """The estimated motion from the first sample on, and how it differs from the nearest twin of the truth."""

    motion: Motion
    match: Match


class TrialHistory:
    """Of a trial that has been run. It shows whichever stages were reached, and starts none."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.observed = "observation" in vars(trial)
        self.solution: Solution | None = None
        """The best one or, if none fits, the closest miss."""
        self.filtered: FilterHistory | None = None
        if "estimate" in vars(trial):
            estimate = trial.estimate
            self.solution = estimate.solutions[0] if estimate.solutions else estimate.rejected
            self.filtered = estimate.history() if estimate.history else None

    @cached_property
    def course(self) -> Course | None:
        trial, truth = self.trial, self.trial.truth
        if self.filtered is not None:
            sound = np.isfinite(np.hstack([self.filtered.quaternions, self.filtered.rates])).all(axis=1)
            if not (count := int(np.cumprod(sound).sum())):
                return None
            motion = Motion.of(self.filtered.quaternions[:count], self.filtered.rates[:count])
        elif self.solution is not None:
            motion = self.solution.motion
        else:
            return None
        rows = slice(0, motion.count)
        estimated, true = history_at(motion, rows), history_at(truth.motion, rows)
        if self.solution is None:
            frame = truth.geometry.bisector_frame(motion.count // 2)
            return Course(motion, nearest_twin(estimated, true, trial.symmetries, frame))
        twin = score(self.solution, truth, trial.symmetries, trial.plan.scoring).match.twin
        return Course(motion, compare(estimated, true, twin, trial.symmetries.axis))

    @property
    def modelled_body(self) -> Body:
        """In one piece: the joint filter's own has each facet shrunk or grown to its guess of the area."""
        if not isinstance(self.trial.model, JointModel):
            return self.trial.model.body
        return build_body(
            self.trial.estimator.over(self.trial.plan.scenario.object), self.trial.files, "estimator"
        )

    def history(self) -> pd.DataFrame:
        """A row for each sample; none if the trial never got as far as observing."""
        if not self.observed:
            return pd.DataFrame()
        columns = self._observed() | self._rates("true", self.trial.truth.motion)
        if self.course is not None:
            motion, match = self.course
            columns |= self._predicted(motion) | self._rates("estimated", motion)
            columns |= self._rate_frames("twin", *match.history)
            columns |= self._attitude_errors(match) | self._inertia() | self._joint_states()
        return pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})

    def _observed(self) -> Series:
        observation = self.trial.observation
        return {
            "time_utc": pd.DatetimeIndex(to_datetime64(observation.track.times), tz="UTC"),
            "time_s": observation.track.seconds - observation.track.seconds[0],
            "site": np.array(self.trial.view.site_names)[observation.track.site_index],
            "mag": observation.magnitudes,
            "mag_err": observation.magnitude_sigmas,
            "mag_true": magnitude_of(self.trial.truth.flux),
        }

    def _predicted(self, motion: Motion) -> Series:
        """The solution's curve comes from its residuals, so it holds whatever else the estimator adjusted."""
        observation, model, columns = self.trial.observation, self.trial.model, Series()
        samples = Samples.of(observation, model, self.trial.estimator.model_error_mag)
        if self.solution is not None:
            residuals = np.full(len(samples), np.nan)
            residuals[self.solution.window] = self.solution.residuals
            residuals[~samples.informative] = np.nan
            values = observation.values - residuals / np.where(samples.informative, samples.weights, np.nan)
            counts = observation.solar_counts
            columns |= {
                "mag_fit": magnitude_of(values / counts) if counts else values,
                "residual_sigma": residuals,
            }
        if self.filtered is not None and not isinstance(model, JointModel):
            brightness = samples[: motion.count].brightness(model, motion)
            columns["mag_filter"] = magnitude_of(brightness * model.geometry.flux_factor[: motion.count])
        return columns

    @cached_property
    def observation_frames(self) -> Floats:
        geometry = self.trial.truth.geometry
        return np.array([geometry.observation_frame(sample) for sample in range(len(geometry.track))])

    def _rates(self, whose: str, motion: Motion) -> Series:
        quaternions = _vector(f"{whose}_quaternion_{{}}", motion.quaternions, "xyzw")
        return quaternions | self._rate_frames(whose, *history_at(motion, slice(None)))

    def _rate_frames(self, whose: str, attitudes: Floats, rates: Floats) -> Series:
        seen = np.einsum("nij,njk,nk->ni", self.observation_frames[: len(rates)], attitudes, rates)
        return _vector(f"{whose}_rate_body_{{}}_rad_s", rates) | _vector(f"{whose}_rate_obs_{{}}_rad_s", seen)

    def _attitude_errors(self, match: Match) -> Series:
        if self.filtered is not None:
            sigmas = self.filtered.attitude_sigmas[: len(match.attitude_errors)]
        else:
            assert self.solution is not None
            seconds = self.trial.observation.track.seconds
            sigmas = attitude_sigmas(self.solution, seconds - seconds[self.solution.sample])
        errors = _vector("attitude_error_{}_deg", np.degrees(match.attitude_errors))
        return errors | _vector("attitude_sigma_{}_deg", np.degrees(sigmas))

    def _inertia(self) -> Series:
        """The second and third principal moments over the first. The true ones are matched to them by size."""
        count, columns = len(self.trial.observation), {}
        if self.filtered is not None and self.filtered.inertia_ratios is not None:
            assert self.filtered.inertia_sigmas is not None
            ratios = self.filtered.inertia_ratios
            columns = _vector("inertia_ratio_{}_sigma", self.filtered.inertia_sigmas, "23")
        elif self.solution is not None and any("inertia" in name for name in self.solution.unknowns):
            assert self.solution.inertia is not None
            moments = np.linalg.eigvalsh(self.solution.inertia)
            ratios = np.tile(moments[1:] / moments[0], (count, 1))
        else:
            return {}
        true = np.linalg.eigvalsh(self.trial.truth.inertia)[np.argsort(np.argsort([1, *ratios[-1]]))]
        true_ratios = _vector("true_inertia_ratio_{}", np.tile(true[1:] / true[0], (count, 1)), "23")
        return true_ratios | _vector("estimated_inertia_ratio_{}", ratios, "23") | columns

    def _joint_states(self) -> Series:
        model, truth, columns = self.trial.model, self.trial.truth, Series()
        if self.filtered is None or not isinstance(model, JointModel):
            return {}
        if "orbit" in self.filtered.blocks:
            states, sigmas = self.filtered.blocks["orbit"]
            columns |= _vector("position_error_{}_m", states[:, :3] - truth.geometry.positions[: len(states)])
            columns |= _vector("position_sigma_{}_m", sigmas)
        if "mass" in self.filtered.blocks:
            logarithm, sigma = self.filtered.blocks["mass"]
            columns["true_mass_kg"] = np.full(len(self.trial.observation), truth.mass)
            columns |= {
                "estimated_mass_kg": model.mass * np.exp(logarithm[:, 0]),
                "mass_sigma_rel": sigma[:, 0],
            }
        return columns
