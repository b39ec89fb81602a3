"""Observed files as passes, each with its own lines of sight."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError, warn
from lcsim.estimators.gaps import BETWEEN_PASSES
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.formats.curves.curve import LightCurve
from lcsim.formats.source import Source
from lcsim.scenario.checks import doubts
from lcsim.scenario.observed import noise_of, read_curves, stated_geometry, view_of
from lcsim.scenario.schedule import View
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.words import plural
from lcsim.world.sensing.geometry import Geometry

MOST_PASSES = 500
_LEAST_IN_A_PASS, _LEAST_SAMPLES = 5, 30


class ObservedPass(NamedTuple):
    file: str
    curve: LightCurve
    """Its samples in full sunlight."""
    reduced_mag: Floats
    """At a fixed range, if that is known."""
    sigmas: Floats
    sun: Floats
    observer: Floats
    has_range: bool
    orbit: Floats | None
    """Positions and velocities."""
    view: View | None
    """None if the curve carries its own geometry."""


def _rows_of_passes(curve: LightCurve) -> Iterator[Ints]:
    """A pass has one site and one track, and no long gap. A DAMIT curve stays whole, as it has one zero point."""
    labels = [
        np.zeros(len(curve.times), str) if each is None else each
        for each in (curve.site_labels, curve.track_labels)
    ]
    groups = np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        passes = [slice(None)] if curve.format == "DAMIT" else BETWEEN_PASSES.passes(curve.times[rows])
        yield from (rows[own] for own in passes)


def _observed_pass(scenario: Scenario, files: Files, name: str, curve: LightCurve) -> ObservedPass:
    geometry: Geometry | None = stated_geometry(scenario, curve, name)
    view = None
    if geometry is None:
        view = view_of(scenario, files, curve, name)
        geometry = Geometry.of_orbit(view.track, view.orbit)
        for doubt in doubts(curve, view.orbit, geometry):
            warn(f"{name}: {doubt}")
    reduced = curve.mag if curve.normalised_range_m else curve.mag - 5 * np.log10(geometry.range)
    lit, has_range = (
        np.flatnonzero(geometry.sunlit == 1),
        bool(curve.normalised_range_m or np.ptp(geometry.range)),
    )
    columns = reduced, noise_of(curve, scenario), geometry.sun, geometry.observer
    reduced, sigmas, sun, observer = (each[lit] for each in columns)
    orbit = None if (states := geometry.states) is None else states[lit]
    return ObservedPass(name, curve[lit], reduced, sigmas, sun, observer, has_range, orbit, view)


@dataclass(frozen=True, eq=False)
class ObservedPasses:
    each: tuple[ObservedPass, ...]
    """In order of time."""
    notes: tuple[str, ...]
    epoch: float
    """The POSIX time from which `passes` count their seconds."""
    exposure_s: float

    @classmethod
    def read(cls, scenario: Scenario, files: Files, sources: Sequence[Source]) -> "ObservedPasses":
        if not 0 < len(sources) <= MOST_PASSES:
            raise InputError(f"Give from 1 to {MOST_PASSES} light curves, not {len(sources)}.")
        curves = read_curves(scenario, sources, every_track=True)
        parts = [
            (source.name, curve, rows)
            for source, curve in zip(sources, curves, strict=True)
            for rows in _rows_of_passes(curve)
            if len(rows) >= _LEAST_IN_A_PASS
        ]
        if len(parts) > MOST_PASSES:
            raise InputError(
                f"The files hold {len(parts):,} passes, and the limit is {MOST_PASSES}. Give fewer."
            )
        found = (_observed_pass(scenario, files, name, curve[rows]) for name, curve, rows in parts)
        kept = sorted(
            (each for each in found if len(each.sun) >= _LEAST_IN_A_PASS),
            key=lambda each: each.curve.times[0],
        )
        if (samples := sum(len(each.sun) for each in kept)) < _LEAST_SAMPLES:
            raise InputError(
                f"The files have {plural(samples, 'sample')} in full sunlight and in passes of {_LEAST_IN_A_PASS} or "
                f"more, and a spin needs {_LEAST_SAMPLES}. Check the files, their times and the orbit."
            )
        several = len(sources) > 1
        notes = [
            f"{s.name}: " * several + note
            for s, curve in zip(sources, curves, strict=True)
            for note in curve.notes
        ]
        if left_out := sum(len(curve.times) for curve in curves) - samples:
            notes.append(
                f"Left out {plural(left_out, 'sample')} in Earth's shadow or in passes of under {_LEAST_IN_A_PASS}."
            )
        if not all(each.has_range for each in kept):
            notes.append(
                "A file gives no range, so each pass may brighten and fade freely. A `range_km` column would help."
            )
        return cls(tuple(kept), tuple(notes), float(kept[0].curve.times[0]), scenario.observation.exposure_s)

    def passes(self) -> Passes:
        def joined(name: str) -> Floats:
            return np.concatenate([getattr(each, name) for each in self.each])

        seconds = np.concatenate([each.curve.times for each in self.each]) - self.epoch
        number = np.repeat(np.arange(len(self.each)), [len(each.sun) for each in self.each])
        passes = Passes.of(
            seconds, joined("reduced_mag"), joined("sigmas"), (joined("sun"), joined("observer")), number
        )
        orbit = None if any(each.orbit is None for each in self.each) else joined("orbit")
        free_trends = not all(each.has_range for each in self.each)
        return replace(passes, free_trends=free_trends, orbit=orbit, exposure=self.exposure_s)
