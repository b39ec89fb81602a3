"""The groups of samples that share a zero point: one for each file, band and camera."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Ints
from lcsim.formats.curves.curve import Labels, LightCurve

_MODELS_BANDS = ("", "V")
"""The model's magnitudes are visual ones, and a band without a name is taken as that."""


class Group(NamedTuple):
    file: int
    band: str
    camera: str
    """Or the sensor."""
    samples: int
    is_fixed: bool
    """Whether its stated zero point is kept. Every other group is brought to the model of those."""


def _label(labels: Labels | None, row: int) -> str:
    return "" if labels is None else str(labels[row])


def zero_point_groups(curves: Sequence[LightCurve]) -> tuple[list[Group], list[Ints]]:
    """The groups, and for each curve the group of each sample.

    A fixed group is calibrated, in V or else in the commonest band, and the largest such in its file.
    """
    groups, numbers = list[Group](), []
    for file, curve in enumerate(curves):
        numbers.append(len(groups) + (own := curve.zero_point_groups))
        for row, samples in zip(*np.unique(own, return_index=True, return_counts=True)[1:], strict=True):
            band = curve.band or "" if curve.band_labels is None else _label(curve.band_labels, row)
            sensor = _label(curve.site_labels if curve.sites_are_sensors else None, row)
            camera = " ".join(filter(None, [sensor, _label(curve.camera_labels, row)]))
            groups.append(Group(file, band, camera, int(samples), curve.calibrated))
    counts = Counter[str]()
    for group in groups:
        counts[group.band] += group.samples * group.is_fixed
    bands = [band for band in _MODELS_BANDS if counts[band]] or [counts.most_common(1)[0][0]]
    largest = {
        group.file: group
        for group in sorted(groups, key=lambda each: each.samples)
        if group.is_fixed and group.band in bands
    }
    return [group._replace(is_fixed=largest.get(group.file) is group) for group in groups], numbers
