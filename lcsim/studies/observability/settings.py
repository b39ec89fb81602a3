"""The [observability] table, which gives each trial its Cramér-Rao bounds."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from lcsim.scenario.schema import Positive
from lcsim.trials.columns import Columns, Row
from lcsim.trials.plan import Study

if TYPE_CHECKING:
    from lcsim.studies.observability.information import Information
    from lcsim.trials.trial import Trial
    from lcsim.world.truth import Truth

Block = Literal["attitude", "inertia", "principal-axes", "materials", "offset", "orbit", "mass"]


class Observability(Study):
    unknowns: tuple[Block, ...] | None = None
    """Attitude and rate are always unknown. The default is whatever the estimator has to find."""
    angles_always: bool = False
    """Count angles even where the object is too faint to detect, as Linares does."""
    position_sigma_km: Positive | None = None
    velocity_sigma_km_s: Positive | None = None

    def columns(self) -> Columns:
        bounds = (
            "attitude_bound_deg",
            "rate_bound_rad_s",
            "rate_bound_rel",
            "position_bound_m",
            "mass_bound_rel",
        )
        counts: Columns = {"information_rank": int, "unknowns": int, "weakest_direction": str}
        return dict.fromkeys((*bounds, "information_bits", "rate_error_over_bound"), float) | counts

    def blocks(self, trial: "Trial") -> set[str]:
        from lcsim.world.shape.mass import is_spherical

        estimator, scenario = trial.plan.estimator, trial.plan.scenario
        if self.unknowns is not None:
            return set(self.unknowns)
        if states := getattr(estimator, "states", None):
            return set(states)
        inertia = trial.truth.inertia
        tumbles = (
            not is_spherical(inertia)
            if estimator is None or estimator.model == "auto"
            else estimator.model == "tumble"
        )
        form = "auto" if estimator is None else estimator.inertia
        tilted = np.any(inertia - np.diag(inertia.diagonal()))
        chosen = {
            "inertia": tumbles and form != "known",
            "principal-axes": tumbles and (form == "full" or (form == "auto" and tilted)),
            "offset": getattr(estimator, "offset", False),
            "materials": getattr(estimator, "fit_materials", False),
            "orbit": estimator is None and scenario.observation.angles,
            "mass": estimator is None and scenario.observation.angles and scenario.dynamics,
        }
        return {block for block, wanted in chosen.items() if wanted}

    def measure(self, trial: "Trial") -> Row:
        best = trial.scores[0] if trial.plan.estimator is not None and trial.scores else None
        information = self.information(trial.truth, self.blocks(trial), best.solution.sample if best else 0)
        attitude, rate = information.attitude_and_rate_bounds(trial.symmetries.axis)
        position, mass = information.block("position"), information.block("mass")
        row = {
            "attitude_bound_deg": np.degrees(attitude),
            "rate_bound_rad_s": rate,
            "rate_bound_rel": rate / np.linalg.norm(information.jacobian.state.rate),
            "position_bound_m": np.sqrt(np.trace(position)) if len(position) else None,
            "mass_bound_rel": np.sqrt(mass[0, 0]) / trial.truth.mass if len(mass) else None,
            "information_bits": information.bits,
            "information_rank": information.rank,
            "unknowns": len(information.unknowns),
            "weakest_direction": information.directions()[0].words,
        }
        if best is not None:
            row["rate_error_over_bound"] = np.linalg.norm(best.match.rate_errors[best.at_epoch]) / rate
        return row

    def information(self, truth: "Truth", blocks: set[str], sample: int = 0) -> "Information":
        from lcsim.studies.observability.information import Information
        from lcsim.studies.observability.jacobian import pass_jacobian

        jacobian = pass_jacobian(truth, blocks, sample, self.angles_always)
        for block, sigma in (("position", self.position_sigma_km), ("velocity", self.velocity_sigma_km_s)):
            jacobian = jacobian.with_prior(block, sigma and 1e3 * sigma)
        return Information(jacobian, truth, sample)
