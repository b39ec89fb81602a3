"""Spin axes from a scan of flat spins, for a stage and for any body that turns too slowly to be folded."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.period.lines import periodogram
from lcsim.estimators.pipeline.brightness.facets import FreeFacets, Starts, least_cost
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.proposals.cones import Start, linked_starts
from lcsim.estimators.pipeline.proposals.flat_scan import scan_arc
from lcsim.estimators.pipeline.proposals.periods import Limits, fold
from lcsim.estimators.pipeline.rotation.axial import AxialRotation
from lcsim.estimators.pipeline.solvers.convex.round_body import ROUND
from lcsim.estimators.pipeline.weighing.regions import Candidate
from lcsim.estimators.spin_prior import OF_A_STAGE
from lcsim.threads import shared_out

_SLOW_TURNS = np.array([0.75, 1.5, 3.0, 6.0])
"""In a pass: the edges of the bands of speed that are scanned without a period."""
_SLOW_SHARE = 0.25
"""They are scanned if at least this share of the flicker is as slow as they would make it."""
_STEP_RAD = 0.4
"""Neighbouring speeds differ by this much turn in a pass."""

Band = dict[int, Floats]
"""The speeds to try for each arc."""


def _longest_passes(passes: Passes) -> dict[int, Passes]:
    """One for each arc."""
    shortest_first = sorted(passes.rows.values(), key=lambda rows: np.ptp(passes.seconds[rows]))
    return {int(passes.arc[rows.start]): passes[rows] for rows in shortest_first}


def _slow_share(arc: Passes, fastest: float) -> float:
    """Of the flicker's power, in the first four harmonics of speeds up to that."""
    spectrum = periodogram(arc.seconds, arc.flicker, 0.5 / (np.median(np.diff(arc.seconds)) or 1))
    return float(
        spectrum.power[spectrum.frequencies < 4 * fastest / (2 * np.pi)].sum() / spectrum.power.sum()
    )


def _slow_bands(arcs: dict[int, Passes], limits: Limits) -> Iterator[Band]:
    """An octave each, so that a period always has its half and its double for rivals."""
    duration = max(float(arc.durations[0]) for arc in arcs.values()) or 1.0
    edges = 2 * np.pi * _SLOW_TURNS / duration
    if np.median([_slow_share(arc, edges[-1]) for arc in arcs.values()]) > _SLOW_SHARE:
        for low, high in pairwise(edges):
            speeds = np.arange(0.9 * low, 1.1 * high, _STEP_RAD / duration)
            if len(speeds := speeds[[limits.allow(2 * np.pi / speed) for speed in speeds]]):
                yield dict.fromkeys(arcs, speeds)


def _band_about(passes: Passes, arcs: dict[int, Passes], period: float) -> Band:
    """The sidereal speed differs from the apparent one by the rate of the bisector's longitude."""
    segments, band = fold(passes, period), {}
    for number, arc in arcs.items():
        reach = np.ceil((2 * arc.sweeps[0] + 1) / _STEP_RAD)
        speeds = segments.speeds[segments.middles.rows[arc.number[0]].start]
        speeds = speeds + np.arange(-reach, reach + 1) * _STEP_RAD / (arc.durations[0] or 1.0)
        band[number] = speeds[speeds > 0]
    return band


def flat_spin_starts(
    passes: Passes, periods: Iterable[float], limits: Limits, count: int
) -> list[AxialRotation]:
    """The best of each band of speeds, and then the best of all. `periods` are apparent ones that may be a turn."""
    arcs = _longest_passes(passes)

    def best_in(band: Band) -> list[Start]:
        scans = {number: scan_arc(arc, band[number]) for number, arc in arcs.items()}
        return list(islice(linked_starts(passes, scans, OF_A_STAGE), count))

    bands = [*_slow_bands(arcs, limits), *(_band_about(passes, arcs, period) for period in periods)]
    ranked = [(rank > 0, start) for own in shared_out(best_in, bands) for rank, start in enumerate(own)]
    return [start.rotation for _, start in sorted(ranked, key=lambda each: (each[0], each[1].score))[:count]]


def round_pool(body: FreeFacets, starts: list[AxialRotation], quick: Passes) -> list[Candidate]:
    """Bodies of revolution, grown from the first few starts, and from all if one of those is promising."""
    tuning = body.tuning.facets
    pool = body.grow(Starts(starts[: tuning.first_flat_spins], 1.0, quick, ROUND))
    if min(each.fit.unexplained() for each in pool) < tuning.promising_unexplained:
        pool += body.grow(Starts(starts[tuning.first_flat_spins :], 1.0, quick, ROUND))
        for best in body.best_and_rival(pool):
            pool += body.with_twins([best])[1:]
    return [each for each in pool if each.fit.cost < 3 * least_cost(pool)]
