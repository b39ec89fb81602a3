"""Scoring the estimator `spin-axis`, which gives regions of the sky and no attitude."""

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.confidence import SIGMAS_AT_95, heaviest
from lcsim.estimators.forecast import SpinBelief
from lcsim.estimators.interface import Estimate
from lcsim.estimators.pipeline.weighing.regions import Region
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding
from lcsim.estimators.spin_axis.solve import SpinEstimate
from lcsim.measures import Row
from lcsim.numerics import rms
from lcsim.trials.grading.grades import Answer
from lcsim.trials.harness import Harness
from lcsim.trials.plan import Scoring
from lcsim.trials.scoring import Score
from lcsim.world.sensing.observation import Observation
from lcsim.world.sphere import separation, unit
from lcsim.world.truth import Truth

_MARGIN_S = 3600.0
"""Passes that are farther from those that were linked are not scored."""


def _finding(estimate: Estimate) -> SpinFinding | None:
    return estimate.finding if isinstance(estimate, SpinEstimate) else None


def _answer(region: Region, truth: Truth) -> Answer:
    """The errors are the RMS over the samples, since a torque may move the angular momentum between them."""
    seconds, linked = truth.geometry.track.seconds, region.fit.passes.seconds
    rows = slice(*np.searchsorted(seconds, [linked.min() - _MARGIN_S, linked.max() + _MARGIN_S]))
    spins, (speed, sigma, _) = region.spins_at(seconds[rows]), region.speed
    turns = np.linalg.norm(truth.trajectory.rates[rows], axis=1) / np.linalg.norm(spins, axis=1)
    errors = rms(separation(unit(spins), unit(truth.momenta[rows]))), rms(turns - 1)
    axis, margin = region.fit.rotation.axis, SIGMAS_AT_95 * sigma / abs(speed)
    return Answer(region.weight, axis, region.radius, speed, margin, *errors)


def _scored(region: Region, truth: Truth, scoring: Scoring) -> Row:
    answer = _answer(region, truth)
    axis_error, period_error = float(np.degrees(answer.axis_error)), answer.period_error_rel
    is_right = axis_error <= scoring.attitude_tolerance_deg
    return region.facts | {
        "spin_axis_error_deg": axis_error,
        "spin_period_error_rel": period_error,
        "spin_axis_right": is_right,
        "within_tolerance": bool(is_right and period_error <= scoring.rate_tolerance_rel),
    }


class SpinAxisHarness(Harness):
    def own_scores(self, truth: Truth, estimate: Estimate, scoring: Scoring) -> tuple[Row, list[Row]]:
        if (finding := _finding(estimate)) is None or not finding.regions:
            return {
                "determined": False,
                "estimated_model": "tumble" if finding and finding.tumbles else None,
            }, []
        answers = [_scored(region, truth, scoring) for region in finding.regions]
        for rank, answer in enumerate(answers, 1):
            outcome = "wrong" if not finding.fits else "truth" if answer["within_tolerance"] else "other_fit"
            answer |= {"rank": rank, "twin": "other" if rank > 1 else "best", "outcome": outcome}
        region = heaviest(np.array([answer["weight"] for answer in answers]))
        holds = np.array([each["spin_axis_error_deg"] <= each["axis_radius_95_deg"] for each in answers])
        columns = {
            key: value for key, value in answers[0].items() if key not in ("rank", "twin", "weight")
        } | {
            "determined": finding.determined,
            "fits": finding.fits,
            "recovered": answers[0]["outcome"] == "truth",
            "turns_counted": finding.regions[0].speed.counted,
            "estimated_model": "spin",
            "solutions": len(answers),
            "truth_among_solutions": any(answer["outcome"] == "truth" for answer in answers),
            "truth_in_95_set": bool(holds[region].any()),
            "residual_rms_mag": rms(finding.residuals_mag(finding.regions[0])),
        }
        kept = {
            "rank",
            "twin",
            "outcome",
            "weight",
            "spin_axis_error_deg",
            *self.estimator.solution_columns(),
        }
        return columns, [{key: answer[key] for key in kept} for answer in answers]

    def answers(self, truth: Truth, estimate: Estimate, scores: list[Score]) -> list[Answer]:
        return (
            [_answer(region, truth) for region in finding.regions] if (finding := _finding(estimate)) else []
        )

    def beliefs(self, estimate: Estimate, body_axis: Floats | None) -> list[tuple[float, SpinBelief]]:
        return (
            [(each.weight, each.belief) for each in finding.regions]
            if (finding := _finding(estimate))
            else []
        )

    def fitted_curve(self, observation: Observation, estimate: Estimate) -> Row:
        if (finding := _finding(estimate)) is None or not finding.regions:
            return {}
        residuals = np.full(len(observation), np.nan)
        residuals[finding.passes.origin] = finding.residuals_mag(finding.regions[0])
        in_sigmas = residuals / observation.magnitude_sigmas
        return {"mag_fit": observation.magnitudes - residuals, "residual_sigma": in_sigmas}
