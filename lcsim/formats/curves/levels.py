"""The zero points of bands and cameras, from the steps in brightness where the samples pass from one to another."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.formats.curves.curve import LightCurve
from lcsim.world.earth.time import DAY_S

LEAST_CHANGES = 4
"""Two groups take turns if the samples pass between them so many times."""
_GAP_STEPS = 5.0
"""A step this many times the usual one says nothing of zero points."""
_WEIGHT_OF_MEDIANS = 1e-6
"""Beside that of a step, so that they decide only between groups that never meet."""


class Levels(NamedTuple):
    """A value for each group."""

    offsets_mag: Floats
    """Over the largest group."""
    family: Ints
    """Groups with the same number take turns, or are linked by others that do. Their offsets are well known."""


def levels_of(times: Floats, mag: Floats, group: Ints) -> Levels:
    """For samples in order of time, whose groups are numbered from zero without skipping."""
    count, gaps = int(group.max()) + 1, np.diff(times)
    if count == 1:
        return Levels(np.zeros(1), np.zeros(1, np.int64))
    usual = np.quantile(gaps[gaps > 0], 0.9) if gaps.any() else 0
    changes = np.flatnonzero((np.diff(group) != 0) & (gaps <= _GAP_STEPS * usual))
    before, after, steps = group[changes], group[changes + 1], mag[changes + 1] - mag[changes]
    links = np.bincount(before * count + after, minlength=count**2).reshape(count, count)
    links = links + links.T
    medians = np.array([np.median(mag[group == each]) for each in range(count)])
    offsets = np.linalg.solve(
        np.diag(links.sum(axis=1) + _WEIGHT_OF_MEDIANS) - links,
        np.bincount(after, steps, count) - np.bincount(before, steps, count) + _WEIGHT_OF_MEDIANS * medians,
    )
    family = np.arange(count)
    for one, other in zip(*np.nonzero(links >= LEAST_CHANGES), strict=True):
        family[family == family[other]] = family[one]
    return Levels(offsets - offsets[np.bincount(group).argmax()], family)


def levelled(curve: LightCurve) -> LightCurve:
    """As if one band of one camera had taken every sample. Those of one instant become their mean."""
    if not (group := curve.zero_point_groups).any():
        return curve
    mag = curve.mag - levels_of(curve.times, curve.mag, group).offsets_mag[group]
    _, first, instant = np.unique(curve.times, return_index=True, return_inverse=True)
    weights = np.ones(len(mag)) if curve.mag_err is None else curve.mag_err**-2.0
    total = np.bincount(instant, weights)
    return replace(
        curve[first],
        mag=np.bincount(instant, weights * mag) / total,
        mag_err=None if curve.mag_err is None else 1 / np.sqrt(total, dtype=float),
        band_labels=None,
        camera_labels=None,
    )


def families(curve: LightCurve) -> list[LightCurve]:
    """Each set of its bands and cameras that take turns, levelled."""
    group = curve.zero_point_groups
    family = levels_of(curve.times, curve.mag, group).family[group]
    return [levelled(curve[np.flatnonzero(family == each)]) for each in np.unique(family)]


def by_zero_point(curve: LightCurve) -> list[LightCurve]:
    group = curve.zero_point_groups
    return [curve[np.flatnonzero(group == each)] for each in np.unique(group)]


def is_one_place(curve: LightCurve) -> bool:
    """Sensors count as cameras, unless the file places them apart."""
    return curve.sites_are_sensors and len(set(curve.sites.values())) <= 1


def one_view(curve: LightCurve) -> tuple[Floats, Floats, Floats | None]:
    """As `of_one_site`, with bands and cameras levelled."""
    if is_one_place(curve):
        curve = replace(levelled(curve), site_labels=None)
    elif curve.site_labels is not None:
        curve = levelled(curve[np.flatnonzero(curve.site_labels == curve.main_site)])
    return levelled(curve).of_one_site()


def _share_a_view(one: LightCurve, other: LightCurve) -> bool:
    """Whether they are of different bands, from one place and at one time."""
    alike = ("site", "normalised_range_m")
    return bool(
        one.band != other.band
        and np.ptp(one.times) < DAY_S
        and one.times[0] < other.times[-1]
        and other.times[0] < one.times[-1]
        and all(getattr(one, name) == getattr(other, name) for name in alike)
        and (one.main_site or "").casefold() == (other.main_site or "").casefold()
        and not any(np.any(each.site_labels != each.main_site) for each in (one, other))
    )


def _stacked(curves: Sequence[LightCurve]) -> LightCurve:
    """Each of them counts as a camera. A column that any lacks is left out."""
    parts = [vars(levelled(each)) for each in curves]
    order = np.argsort(np.concatenate([part["times"] for part in parts]), kind="stable")
    columns: dict[str, Any] = {
        name: None
        if any(part[name] is None for part in parts)
        else np.concatenate([part[name] for part in parts])
        for name, values in parts[0].items()
        if isinstance(values, np.ndarray)
    }
    columns["camera_labels"] = np.repeat(
        np.arange(len(parts)), [len(part["times"]) for part in parts]
    ).astype(str)
    columns |= {"band_labels": None, "track_labels": None}
    return replace(curves[0], **columns)[order]


def merged_views(curves: Sequence[LightCurve]) -> list[LightCurve]:
    """Curves that hold the bands of one pass become one curve, in the place of the first."""
    sets: list[list[LightCurve]] = []
    for curve in curves:
        if (own := next((each for each in sets if _share_a_view(each[0], curve)), None)) is None:
            sets.append([curve])
        else:
            own.append(curve)
    return [each[0] if len(each) == 1 else _stacked(each) for each in sets]
