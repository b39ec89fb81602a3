"""Finding an observed object's spin, and saying what was found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.forecast import BRAKING
from lcsim.estimators.pipeline.across_arcs import MOST_ALONE
from lcsim.estimators.pipeline.proposals.periods import Limits
from lcsim.estimators.pipeline.rotation.precessing import PrecessingRotation
from lcsim.estimators.pipeline.weighing.regions import Region
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding
from lcsim.estimators.spin_axis.solve import find_spin
from lcsim.formats.source import Source
from lcsim.numerics import rms
from lcsim.scenario.tables import Scenario
from lcsim.studies.confidence_facts import confidence_facts, held_out_sentence
from lcsim.studies.forecast.facts import precession_facts
from lcsim.studies.progress import announcer
from lcsim.studies.spin.coming_passes import most_helpful
from lcsim.studies.spin.observed import ObservedPass, ObservedPasses
from lcsim.studies.surroundings import observed_surroundings
from lcsim.trials.trial import Trial
from lcsim.world.earth.time import DAY_S, iso

_DRIFT_SIGMAS = 3.0
"""A smaller change of the period is not reported as a drift."""


@dataclass(frozen=True, eq=False)
class ObservedSpin:
    scenario: Scenario
    observed: ObservedPasses
    finding: SpinFinding
    alone: tuple[SpinFinding, ...] = ()
    """The own answers of the passes that could not be linked."""

    @classmethod
    def find(cls, trial: Trial, sources: Sequence[Source], limits: Limits) -> "ObservedSpin":
        """`trial` supplies the scenario."""
        scenario, progress = trial.plan.scenario, announcer("Seeking the axis")
        observed = ObservedPasses.read(scenario, trial.files, sources)
        orbits = [each.view.orbit for each in observed.each if each.view]
        surroundings = observed_surroundings(scenario, trial.files, trial.streams, orbits, observed.epoch)
        passes = replace(observed.passes(), surroundings=surroundings)
        with np.errstate(all="ignore"):
            finding = find_spin(passes, limits, progress)
            is_left = ~np.isin(
                passes.origin, finding.passes.origin if finding.fits or finding.tumbles else ()
            )
            arcs = np.unique(passes.arc[is_left])[-MOST_ALONE:] if passes.under_torque else ()
            alone = tuple(find_spin(passes.of_arcs(np.array([arc])), limits, progress) for arc in arcs)
        return cls(scenario, observed, finding, alone)

    @cached_property
    def fitted(self) -> list[tuple[ObservedPass, Floats | None]]:
        """The passes that the finding covers, each with the residuals of the best solution, in magnitudes."""
        finding, ends = self.finding, np.cumsum([len(each.sun) for each in self.observed.each])
        residuals = np.full(ends[-1], np.nan)
        residuals[finding.passes.origin] = finding.residuals_mag(finding.regions[0]) if finding.regions else 0
        pairs = zip(self.observed.each, np.split(residuals, ends[:-1]), strict=True)
        return [(each, own if finding.regions else None) for each, own in pairs if np.isfinite(own).all()]

    def _solution(self, finding: SpinFinding, region: Region) -> dict[str, Any]:
        rotation, belief, per_speed = region.fit.rotation, region.belief, region.period / region.speed.rad_s
        drift = None if rotation.acceleration is None else -per_speed * rotation.acceleration
        if (
            isinstance(rotation, PrecessingRotation)
            and abs(belief.braking) > _DRIFT_SIGMAS * belief.sigmas[BRAKING]
        ):
            drift = np.polyfit(rotation.arc_seconds, 2 * np.pi / rotation.arc_speeds, 1)[0]
        return region.facts | {
            "spin_period_sigma_s": per_speed * region.speed.sigma,
            "period_drift_s_per_day": None if drift is None else float(drift * DAY_S),
            "turns_counted": region.speed.counted,
            "residual_rms_mag": rms(finding.residuals_mag(region)),
            "precession": precession_facts(belief, self.observed.epoch, fitted=finding.passes.under_torque),
        }

    def _answer(self, finding: SpinFinding) -> dict[str, Any]:
        predictions = finding.confidence.evidence.predictions if finding.confidence else ()
        return {
            "determined": finding.determined,
            "verdict": f"{finding.reason} {held_out_sentence(predictions)}".strip(),
            **confidence_facts(finding.confidence, predictions, self.observed.epoch),
            "tumbles": finding.tumbles,
            "solutions": [self._solution(finding, region) for region in finding.regions],
            "epoch_utc": iso(self.observed.epoch + finding.passes.anchor_s),
            "apparent_period_s": None if finding.tumbles else finding.apparent_period,
        }

    def _passes(self) -> list[dict[str, Any]]:
        return [
            {
                "file": each.file,
                "start_utc": iso(each.curve.times[0]),
                "duration_s": float(np.ptp(each.curve.times)),
                "samples": len(each.sun),
                "residual_rms_mag": None if residuals is None else rms(residuals),
            }
            for each, residuals in self.fitted
        ]

    def _coming_passes(self) -> list[dict[str, Any]]:
        finding, views = self.finding, [each.view for each in self.observed.each if each.view]
        if finding.determined or not finding.fits or not views:
            return []
        return most_helpful(views, self.scenario.observation, finding.regions, finding.passes)

    @cached_property
    def description(self) -> dict[str, Any]:
        """What `lcsim spin --json` prints."""
        finding, answer = self.finding, self._answer(self.finding)
        if self.alone and not finding.fits:
            answer["verdict"] += " The passes could not be linked, so each one's own answer is given too."
        return answer | {
            "tumble_periods_s": finding.tumble_periods and list(finding.tumble_periods),
            "passes": self._passes(),
            "passes_alone": list(map(self._answer, self.alone)),
            "coming_passes": self._coming_passes(),
            "notes": list(self.observed.notes),
        }
