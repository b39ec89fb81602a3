"""One or more observed files as one observation. Each keeps its own orbit, sites and zero points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lcsim.arrays import Bools, Floats, Ints
from lcsim.errors import InputError, warn
from lcsim.estimators.period.finder import find_period
from lcsim.estimators.samples import shortage
from lcsim.formats.curves.curve import LightCurve
from lcsim.formats.curves.levels import levels_of, merged_views, one_view
from lcsim.formats.source import Source
from lcsim.scenario.checks import doubts, measured_directions
from lcsim.scenario.observed import noise_of, read_curves, stated_geometry, view_of
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.sensing.build import build_directions
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.studies.fit.zero_points import Group, zero_point_groups
from lcsim.words import listed
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.sensing.directions import Directions
from lcsim.world.sensing.geometry import Geometry, StatedGeometry, Track
from lcsim.world.sensing.observation import Angles, Observation

MOST_FILES = 200
_SAME_INSTANT = 0.01
"""As a share of a long step."""


def _angles(curve: LightCurve, scenario: Scenario) -> Angles | None:
    """The kind that the scenario asks for, else RA and Dec, else azimuth and elevation."""
    found = {}
    if curve.azimuth is not None and curve.elevation is not None:
        found["azel"] = np.column_stack([curve.azimuth, curve.elevation])
    if (lines := measured_directions(curve)) is not None:
        found["radec"] = np.column_stack(longitude_latitude(lines))
    wanted = scenario.observation.angles
    if wanted and wanted not in found:
        ignored = " ".join(note for note in curve.notes if "ignored" in note)
        raise KeyedError(
            "observation.angles",
            f'is "{wanted}", but the light curve has no such columns. Remove it. {ignored}'.strip(),
        )
    kind = wanted or ("radec" if "radec" in found else "azel")
    if not found:
        return None
    usual = Directions("astrometric") if kind == "radec" and curve.format.startswith("TDM") else None
    directions = build_directions(scenario.observation, curve.directions or usual)
    return Angles(kind, found[kind], np.radians(scenario.observation.noise_arcsec / 3600), directions)


def _observation(curve: LightCurve, scenario: Scenario, geometry: Geometry) -> Observation:
    apparent = curve.mag + (
        5 * np.log10(geometry.range / curve.normalised_range_m) if curve.normalised_range_m else 0
    )
    noise, detected = noise_of(curve, scenario), np.ones(len(apparent), bool)
    exposure = scenario.observation.exposure_s
    return Observation(geometry.track, apparent, noise, detected, exposure, angles=_angles(curve, scenario))


def _with_cameras_apart(track: Track, groups: Ints) -> Track:
    """Groups that record the same instants at one site each count as a site, so that each has a cadence."""
    steps = np.diff(track.seconds)[np.diff(track.site_index) == 0]
    if not len(steps) or np.quantile(steps, 0.3) > _SAME_INSTANT * np.quantile(steps, 0.95):
        return track
    pairs, index = np.unique(np.column_stack([track.site_index, groups]), axis=0, return_inverse=True)
    return replace(track, sites=tuple(track.sites[site] for site, _ in pairs), site_index=index.ravel())


def _joined(
    parts: Sequence[Observation], geometries: Sequence[Geometry], groups: Sequence[Ints]
) -> tuple[Observation, Geometry, Ints]:
    """In order of time, with the group of each sample. Angles are kept if all have the same kind."""
    epoch = min(part.track.epoch for part in parts)
    seconds = np.concatenate([part.track.epoch - epoch + part.track.seconds for part in parts])
    order, sites = (
        np.argsort(seconds, kind="stable"),
        list(dict.fromkeys(site for part in parts for site in part.track.sites)),
    )

    def joined(values: Iterable[Any]) -> Any:
        return np.concatenate(list(values))[order]

    site_index = joined(
        np.array(list(map(sites.index, part.track.sites)))[part.track.site_index] for part in parts
    )
    origin, angles = joined(groups), parts[0].angles
    track = _with_cameras_apart(Track(epoch, seconds[order], tuple(sites), site_index), origin)
    if angles and all(part.angles and part.angles.kind == angles.kind for part in parts):
        if any(part.angles and part.angles.directions != angles.directions for part in parts):
            warn(f"The files' angles are not all of one kind, and are all taken as {angles.directions.kind}.")
        angles = replace(angles, values=joined(part.angles.values for part in parts if part.angles))
    else:
        angles = None
    values = {
        name: joined(getattr(part, name) for part in parts) for name in ("values", "sigmas", "detected")
    }
    observation = replace(parts[0], track=track, angles=angles, **values)
    if isinstance(geometries[0], StatedGeometry):
        directions, ranges = (
            joined(each.directions for each in geometries),
            joined(each.range for each in geometries),
        )
        return replace(observation, angles=None), StatedGeometry(track, directions, ranges), origin
    positions = joined(each.positions for each in geometries)
    return (
        observation,
        Geometry(track, positions, lambda: joined(each.velocities for each in geometries)),
        origin,
    )


def _stated_geometries(
    scenario: Scenario, sources: Sequence[Source], curves: Sequence[LightCurve]
) -> list[Geometry]:
    """Those that the files carry: one for each, or none."""
    stated = [
        stated_geometry(scenario, curve, source.name) for curve, source in zip(curves, sources, strict=True)
    ]
    if any(stated) and not all(stated):
        raise InputError(
            f"{sources[stated.index(None)].name} does not carry its own geometry, as other files do. "
            "Give the scenario an [orbit] and a [site], which then serve for all."
        )
    return list(filter(None, stated))


def _with_known_scale(curve: LightCurve) -> LightCurve:
    """With no orbit and no range, a magnitude says nothing of size."""
    has_range = curve.range_m is not None or curve.normalised_range_m is not None
    return replace(curve, calibrated=curve.calibrated and has_range)


@dataclass(frozen=True, eq=False)
class Observed:
    curves: tuple[LightCurve, ...]
    observation: Observation
    geometry: Geometry
    groups: tuple[Group, ...]
    group_of_sample: Ints
    orbit: Orbit | None
    """That of the earliest file. None if the files carry their own geometry."""
    doubts: tuple[str, ...]
    shifts_mag: Floats
    """What has been added to each group's magnitudes."""

    @classmethod
    def read(cls, scenario: Scenario, files: Files, sources: Sequence[Source]) -> "Observed":
        """Groups whose zero point is free are first levelled with the others."""
        if not 0 < len(sources) <= MOST_FILES:
            raise InputError(f"Give from 1 to {MOST_FILES} light curves, not {len(sources)}.")
        curves = read_curves(scenario, sources)
        orbits, doubted = list[Orbit](), list[str]()
        if geometries := _stated_geometries(scenario, sources, curves):
            curves = tuple(map(_with_known_scale, curves))
        else:
            for source, curve in zip(sources, curves, strict=True):
                view, where = (
                    view_of(scenario, files, curve, source.name),
                    f"{source.name}: " * (len(sources) > 1),
                )
                orbits.append(view.orbit)
                geometries.append(Geometry.of_orbit(view.track, view.orbit))
                doubted += [where + doubt for doubt in doubts(curve, view.orbit, geometries[-1])]
        for doubt in doubted:
            warn(doubt)
        parts = [_observation(curve, scenario, each) for curve, each in zip(curves, geometries, strict=True)]
        groups, numbers = zero_point_groups(curves)
        observation, geometry, origin = _joined(parts, geometries, numbers)
        if problem := shortage(observation, geometry):
            names = listed([source.name for source in sources])
            raise InputError(f"{names}: {problem}. Check the file, its times and the orbit.")
        found = cls(
            curves,
            observation,
            geometry,
            tuple(groups),
            origin,
            orbits[groups[origin[0]].file] if orbits else None,
            tuple(doubted),
            np.zeros(len(groups)),
        )
        reduced = observation.values - 5 * np.log10(geometry.range)
        offsets = levels_of(observation.track.seconds, reduced, origin).offsets_mag
        return found.shifted(-found.zero_point_errors(offsets[origin]))

    @property
    def calibrated(self) -> bool:
        """Whether any file is."""
        return any(curve.calibrated for curve in self.curves)

    @property
    def file_shifts_mag(self) -> list[float]:
        """What has been added to the largest group of each file."""
        by_size = sorted(
            zip(self.groups, self.shifts_mag.tolist(), strict=True), key=lambda each: each[0].samples
        )
        largest = {group.file: shift for group, shift in by_size}
        return [largest[file] for file in range(len(self.curves))]

    def period(self) -> float | None:
        """The apparent one, in the longest file and any that share its time and place."""
        curve = max(merged_views(self.curves), key=lambda each: len(each.times))
        return find_period(*one_view(curve)[:2]).period_s

    def zero_point_errors(self, magnitudes: Floats) -> Floats:
        """The median of each group whose zero point is free, less that of the fixed ones, or else of the largest."""
        is_fixed = np.array([group.is_fixed for group in self.groups])
        is_fixed[np.bincount(self.group_of_sample).argmax()] |= not is_fixed.any()

        def median(own: Bools) -> float:
            values = magnitudes[own & np.isfinite(magnitudes)]
            return float(np.median(values)) if len(values) else np.nan

        medians = np.array([median(self.group_of_sample == index) for index in range(len(is_fixed))])
        return np.nan_to_num(medians - median(is_fixed[self.group_of_sample])) * ~is_fixed

    def part(self, rows: slice) -> "Observed":
        """Those samples, with the first of them at second 0."""
        observation, geometry = self.observation.part(rows), self.geometry.part(rows)
        return replace(
            self, observation=observation, geometry=geometry, group_of_sample=self.group_of_sample[rows]
        )

    def shifted(self, shifts_mag: Floats) -> "Observed":
        observation = replace(
            self.observation, values=self.observation.values + shifts_mag[self.group_of_sample]
        )
        return replace(self, observation=observation, shifts_mag=self.shifts_mag + shifts_mag)
