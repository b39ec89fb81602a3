"""A convex body of free facets, which needs no model of the object. Its starts are spin axes with their periods."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.pipeline import Pipeline
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.estimators.pipeline.solvers.convex.body import GLOSSY, Surface
from lcsim.estimators.pipeline.solvers.convex.fit import fit_from
from lcsim.estimators.pipeline.stages.new_arcs import with_every_arc
from lcsim.estimators.pipeline.tuning import Tuning
from lcsim.estimators.pipeline.weighing.regions import Candidate, same_region
from lcsim.estimators.pipeline.weighing.spin_finding import SpinFinding, finding_of
from lcsim.threads import shared_out

_SAME_RAD = np.radians(3)
"""Fits whose axes are nearer to each other are one."""


class Starts(NamedTuple):
    """Rotations, with their odds before the data, and the few samples that their quick fits see."""

    rotations: list[AxialRotation]
    odds: float
    passes: Passes
    surface: Surface = GLOSSY


def least_cost(candidates: Iterable[Candidate]) -> float:
    return min(each.fit.cost for each in candidates)


@dataclass(eq=False)
class FreeFacets(Pipeline[Starts, list[Candidate], SpinFinding]):
    blank: SpinFinding
    """What is known before any fit, with all the passes."""
    final: Passes
    """The samples of the final fits."""
    is_linked: bool
    """Whether the passes are one arc, so that the turns between them are counted."""
    tuning: Tuning
    progress: Callable[[str], None]
    fits: list[Candidate] = field(default_factory=list)

    def grow(self, starts: Starts) -> list[Candidate]:
        """A body is grown from a ball for each."""
        steps = self.tuning.facets.quick_steps * (2 if self.is_linked else 1)
        fits = shared_out(
            lambda start: fit_from(starts.passes, start, steps, starts.surface), starts.rotations
        )
        return [Candidate(fit, starts.odds) for fit in fits]

    def with_twins(self, pool: list[Candidate]) -> list[Candidate]:
        """The best again, and with each arc in turn half a turn on. A nearly symmetric body looks the same so."""
        fit, odds = min(pool, key=lambda each: each.fit.cost)
        rotation, arcs = fit.rotation, fit.passes.present_arcs
        half_turns = np.pi * np.eye(len(rotation.phases))[arcs if len(arcs) > 2 else arcs[1:]]
        twins = [rotation, *(replace(rotation, phases=rotation.phases + each) for each in half_turns)]
        return pool + self.grow(Starts(twins, odds, fit.passes, fit.model.body.surface))

    def link(self, pool: list[Candidate]) -> list[Candidate]:
        finalists = self.cheapest(pool, self.tuning.facets.finalists)
        return shared_out(lambda each: each._replace(fit=with_every_arc(each.fit, self.final)), finalists)

    def polish(self, pool: list[Candidate]) -> None:
        """Then with new bodies near the best axis, and with a drifting period."""
        self.progress(f"refining the best {len(pool)}")
        found = self.final_fits(pool)
        self.fits += [*found, *self.regrown(found), *self._drifting(found)]

    def weigh(self, has_converged: bool) -> SpinFinding:
        return finding_of(self.blank, self.fits, self.tuning, linked=self.is_linked)

    def final_fits(self, pool: list[Candidate]) -> list[Candidate]:
        return shared_out(
            lambda each: each._replace(fit=each.fit.improved(self.tuning.facets.final_steps)), pool
        )

    def cheapest(self, candidates: Iterable[Candidate], count: int) -> list[Candidate]:
        """Up to `count` hopeful ones that differ from each other."""
        ranked, kept = sorted(candidates, key=lambda each: each.fit.cost), list[Candidate]()
        for each in ranked:
            is_hopeful = (
                len(kept) < count
                and each.fit.cost <= self.tuning.facets.hopeful_fit_ratio * ranked[0].fit.cost
            )
            if is_hopeful and not any(same_region(each.fit, other.fit, _SAME_RAD) for other in kept):
                kept.append(each)
        return kept

    def best_and_rival(self, candidates: list[Candidate]) -> list[Candidate]:
        """The best, and then the best in another region if that is close."""
        first, *others = self.cheapest(candidates, len(candidates))
        most = self.tuning.facets.close_rival_ratio * first.fit.cost
        return [
            first,
            *(each for each in others if each.fit.cost < most and not same_region(each.fit, first.fit)),
        ][:2]

    def regrown(self, candidates: list[Candidate]) -> Iterator[Candidate]:
        """Three new bodies about the best axis, since a body that has grown to suit one axis holds the fit there.

        The best rival gets as many tries, or the best would gain by luck alone.
        """
        hop, steps = self.tuning.facets.hop_rad, self.tuning.facets.final_steps
        for best in self.best_and_rival(candidates):
            for way in np.linspace(0, 2 * np.pi, 3, endpoint=False):
                start = best.fit.rotation.tilted(hop * np.cos(way), hop * np.sin(way))
                new = best._replace(fit=fit_from(best.fit.passes, start, steps, best.fit.model.body.surface))
                best = min(best, new, key=lambda each: each.fit.cost)
                yield new

    def _drifting(self, candidates: list[Candidate]) -> Iterator[Candidate]:
        """The best three of the steady ones, with an acceleration set free."""
        for fit, odds in self.cheapest(
            (
                each
                for each in candidates
                if each.fit.rotation.acceleration is None and not self.final.under_torque
            ),
            3,
        ):
            freed = fit.with_rotation(replace(fit.rotation, acceleration=0.0))
            yield Candidate(freed.improved(self.tuning.facets.quick_steps), odds)
