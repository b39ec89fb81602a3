"""One trial laid open: its truth and its estimate at every sample."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcsim.arrays import Floats
from lcsim.estimators.interface import FilterHistory, Solution
from lcsim.estimators.residuals import samples_for
from lcsim.measures import Row
from lcsim.scenario.bodies import build_body
from lcsim.trials.columns import series_of
from lcsim.trials.harness import harness_of
from lcsim.trials.trial import Trial
from lcsim.world.body.body import Body
from lcsim.world.body.twins import History, Match, compare, nearest_twin
from lcsim.world.earth.time import to_datetime64
from lcsim.world.motion import Trajectory
from lcsim.world.sensing.observation import magnitude_of


class Course(NamedTuple):
    """The estimated motion from the first sample on, and how it differs from the nearest twin of the truth."""

    motion: Trajectory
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
            self.solution = trial.estimate.closest
            self.filtered = trial.estimate.history() if trial.estimate.history else None

    @cached_property
    def course(self) -> Course | None:
        trial, truth = self.trial, self.trial.scored_truth
        if self.filtered is not None:
            sound = np.isfinite(np.hstack([self.filtered.quaternions, self.filtered.rates])).all(axis=1)
            if not (count := int(np.cumprod(sound).sum())):
                return None
            motion = Trajectory.of(self.filtered.quaternions[:count], self.filtered.rates[:count])
        elif self.solution is not None:
            motion = trial.residuals[self.solution].trajectory
        else:
            return None
        rows = slice(0, motion.count)
        estimated, true = History.of(motion, rows), History.of(truth.trajectory, rows)
        if self.solution is None:
            frame = truth.geometry.bisector_frame(motion.count // 2)
            return Course(motion, nearest_twin(estimated, true, trial.symmetries, frame))
        twin = trial.score(self.solution).match.twin
        return Course(motion, compare(estimated, true, twin, trial.symmetries.axis))

    @property
    def modelled_body(self) -> Body:
        """In one piece: a model may have each facet shrunk or grown to a guess of its area."""
        return build_body(self.trial.plan.scenario.object, self.trial.files, self.trial.estimator)

    def history(self) -> pd.DataFrame:
        """A row for each sample, if any was observed. A column that a filter left short covers the first ones."""
        if not self.observed:
            return pd.DataFrame()
        columns = self._observed() | self._rates("true", self.trial.truth.trajectory)
        if "estimate" in vars(self.trial):
            columns |= harness_of(self.trial.estimator).fitted_curve(
                self.trial.observation, self.trial.estimate
            )
        if self.course is not None:
            motion, match = self.course
            columns |= self._predicted(motion) | self._rates("estimated", motion)
            columns |= self._rate_frames("twin", *match.history)
            columns |= self._attitude_errors(match) | self._inertia()
        if self.course is not None and self.filtered is not None:
            columns |= harness_of(self.trial.estimator).series(
                self.trial.truth, self.trial.model, self.filtered
            )
        return pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})

    def _observed(self) -> Row:
        observation = self.trial.observation
        return {
            "time_utc": pd.DatetimeIndex(to_datetime64(observation.track.times), tz="UTC"),
            "time_s": observation.track.seconds - observation.track.seconds[0],
            "site": np.array(self.trial.view.site_names)[observation.track.site_index],
            "mag": observation.magnitudes,
            "mag_err": observation.magnitude_sigmas,
            "mag_true": magnitude_of(self.trial.truth.flux),
        }

    def _predicted(self, motion: Trajectory) -> Row:
        """The solution's curve comes from its residuals, so it holds whatever else the estimator adjusted."""
        observation, model, columns = self.trial.observation, self.trial.model, Row()
        samples = samples_for(self.trial.estimator, observation, model.geometry)
        if self.solution is not None:
            residuals = np.full(len(samples), np.nan)
            residuals[self.solution.window] = self.trial.residuals[self.solution].brightness
            residuals[~samples.informative] = np.nan
            values = observation.values - residuals / np.where(samples.informative, samples.weights, np.nan)
            counts = observation.solar_counts
            columns |= {
                "mag_fit": magnitude_of(values / counts) if counts else values,
                "residual_sigma": residuals,
            }
        if self.filtered is not None and not self.filtered.blocks:  # nothing else adjusts its curve
            brightness = model.body.brightness(motion, samples.directions[: motion.count], samples.exposure)
            columns["mag_filter"] = magnitude_of(brightness * model.geometry.flux_factor[: motion.count])
        return columns

    @cached_property
    def observation_frames(self) -> Floats:
        geometry = self.trial.truth.geometry
        return np.array([geometry.observation_frame(sample) for sample in range(len(geometry.track))])

    def _rates(self, whose: str, motion: Trajectory) -> Row:
        quaternions = series_of(f"{whose}_quaternion_{{}}", motion.quaternions, "xyzw")
        return quaternions | self._rate_frames(whose, *History.of(motion))

    def _rate_frames(self, whose: str, attitudes: Floats, rates: Floats) -> Row:
        seen = np.einsum("nij,njk,nk->ni", self.observation_frames[: len(rates)], attitudes, rates)
        return series_of(f"{whose}_rate_body_{{}}_rad_s", rates) | series_of(
            f"{whose}_rate_obs_{{}}_rad_s", seen
        )

    def _attitude_errors(self, match: Match) -> Row:
        if self.filtered is not None:
            sigmas = self.filtered.attitude_sigmas[: len(match.attitude_errors)]
        else:
            assert self.solution is not None
            solution, seconds = self.solution, self.trial.observation.track.seconds
            sigmas = solution.unknowns.attitude_sigmas(solution.state, solution.covariance, seconds)
        errors = series_of("attitude_error_{}_deg", np.degrees(match.attitude_errors))
        return errors | series_of("attitude_sigma_{}_deg", np.degrees(sigmas))

    def _inertia(self) -> Row:
        """The second and third principal moments over the first. The true ones are matched to them by size."""
        count, columns = len(self.trial.observation), {}
        if self.filtered is not None and self.filtered.inertia_ratios is not None:
            assert self.filtered.inertia_sigmas is not None
            ratios = self.filtered.inertia_ratios
            columns = series_of("inertia_ratio_{}_sigma", self.filtered.inertia_sigmas, "23")
        elif self.solution is not None and "inertia" in self.solution.unknowns.rows:
            assert self.solution.inertia is not None
            moments = np.linalg.eigvalsh(self.solution.inertia)
            ratios = np.tile(moments[1:] / moments[0], (count, 1))
        else:
            return {}
        true = np.linalg.eigvalsh(self.trial.truth.inertia)[np.argsort(np.argsort([1, *ratios[-1]]))]
        true_ratios = series_of("true_inertia_ratio_{}", np.tile(true[1:] / true[0], (count, 1)), "23")
        return true_ratios | series_of("estimated_inertia_ratio_{}", ratios, "23") | columns
