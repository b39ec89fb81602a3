"""Finding an observed object's spin, and saying what was found."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lcsim._kernels.constants import EARTH_GM_M3_S2
from lcsim.estimators.pipeline.proposals.periods import Limits
from lcsim.estimators.pipeline.weighing.regions import Region
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding
from lcsim.estimators.spin_axis.solve import find_spin
from lcsim.formats.source import Source
from lcsim.numerics import rms
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.studies.progress import announcer
from lcsim.studies.spin.coming_passes import most_helpful
from lcsim.studies.spin.observed import ObservedPasses
from lcsim.world.earth.time import DAY_S, iso

_DRIFT_NOTED_FROM_DEG = 10


@dataclass(frozen=True, eq=False)
class ObservedSpin:
    scenario: Scenario
    observed: ObservedPasses
    finding: SpinFinding

    @classmethod
    def find(
        cls, scenario: Scenario, files: Files, sources: Sequence[Source], limits: Limits
    ) -> "ObservedSpin":
        observed = ObservedPasses.read(scenario, files, sources)
        with np.errstate(all="ignore"):
            return cls(
                scenario, observed, find_spin(observed.passes(), limits, announcer("Seeking the axis"))
            )

    def _solution(self, region: Region) -> dict[str, Any]:
        per_speed, acceleration = region.period / region.speed.rad_s, region.fit.rotation.acceleration
        return region.facts | {
            "spin_period_sigma_s": per_speed * region.speed.sigma,
            "period_drift_s_per_day": None if acceleration is None else -per_speed * acceleration * DAY_S,
            "turns_counted": region.speed.counted,
            "residual_rms_mag": rms(self.finding.residuals_mag(region)),
        }

    def _passes(self) -> list[dict[str, Any]]:
        finding = self.finding
        residuals = finding.residuals_mag(finding.regions[0]) if finding.regions else None
        return [
            {
                "file": each.file,
                "start_utc": iso(each.curve.times[0]),
                "duration_s": float(np.ptp(each.curve.times)),
                "samples": len(each.sun),
                "residual_rms_mag": None if residuals is None else rms(residuals[rows]),
            }
            for each, rows in zip(self.observed.each, finding.passes.rows.values(), strict=True)
        ]

    def _coming_passes(self) -> list[dict[str, Any]]:
        finding, views = self.finding, [each.view for each in self.observed.each if each.view]
        if finding.determined or not finding.fits or not views:
            return []
        return most_helpful(views, self.scenario.observation, finding.regions, finding.passes)

    def _drift_notes(self) -> list[str]:
        """The gravity gradient turns the axis of a slender body in a flat spin by up to ⅜ GM / r³ ω."""
        views, regions = [each.view for each in self.observed.each if each.view], self.finding.regions
        if not (views and regions):
            return []
        day = views[0].track.epoch + np.linspace(0, DAY_S, 500)
        tide = EARTH_GM_M3_S2 * np.nanmean(np.linalg.norm(views[0].orbit.state(day)[0], axis=1) ** -3.0)
        turn_deg = np.degrees(3 / 8 * tide / regions[0].speed.rad_s * np.ptp(self.finding.passes.seconds))
        if not turn_deg > _DRIFT_NOTED_FROM_DEG:
            return []
        return [
            f"If the body is slender, the gravity gradient may have turned its axis by up to {min(turn_deg, 180):.0f}° "
            "between the first pass and the last. The axis given is then a mean, and its radius leaves that out."
        ]

    @cached_property
    def description(self) -> dict[str, Any]:
        """What `lcsim spin --json` prints."""
        finding = self.finding
        return {
            "determined": finding.determined,
            "verdict": finding.reason,
            "tumbles": finding.tumbles,
            "solutions": list(map(self._solution, finding.regions)),
            "epoch_utc": iso(self.observed.epoch + finding.passes.arc_seconds.mean()),
            "apparent_period_s": None if finding.tumbles else finding.apparent_period,
            "tumble_periods_s": finding.tumble_periods and list(finding.tumble_periods),
            "passes": self._passes(),
            "coming_passes": self._coming_passes(),
            "notes": [*self.observed.notes, *self._drift_notes()],
        }
