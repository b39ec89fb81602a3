"""An observed light curve, and the options that settle what its file leaves open."""

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lcsim.arrays import Floats, Ints
from lcsim.world.earth.site import Site
from lcsim.world.orbit.orbits import Orbit
from lcsim.world.sensing.directions import Directions

Labels: TypeAlias = NDArray[np.str_]

MAX_ROWS = 2_000_000
TO_THE_MIDDLE = {"START": 0.5, "END": -0.5}
"""The exposures to add to a time that is of an exposure's edge."""


@dataclass(frozen=True)
class CurveOptions:
    """What a file does not say about itself. An option overrides the file."""

    columns: Mapping[str, str | int] = field(default_factory=dict)  # role: column name, or number from 1
    epoch: float | None = None  # what seconds count from, or the date of times of day
    time_system: str | None = None
    band: str | None = None
    track: str | int | None = None
    select: Mapping[str, str | float] = field(
        default_factory=dict
    )  # column name: the value of the rows to read
    normalised_range_km: float | None = None  # 0 says that the magnitudes are apparent
    day_first: bool | None = None
    decimal_comma: bool | None = None
    need_dates: bool = True  # False accepts times without an epoch, which is enough to find a period
    every_track: bool = False  # True reads them all, unless `track` names one; False reads the largest
    marked_object: str | None = None  # the one of a video's objects that its preamble marks as the target
    every_band: bool = False  # True reads them all, unless `band` names one, and leaves cameras as they are


class Taken(NamedTuple):
    """A column that was read."""

    role: str
    name: str
    unit: str
    """As the file states it, or ""."""


@dataclass(frozen=True, eq=False)
class LightCurve:
    """Samples in order of time. Angles are in radians, and NaN where a row lacks them.

    `sightlines` keep the lengths that the file gives them.
    """

    times: Floats
    mag: Floats
    format: str
    mag_err: Floats | None = None
    calibrated: bool = True  # False when the zero point is arbitrary, as for flux or counts
    normalised_range_m: float | None = None  # None for apparent magnitudes
    dated: bool = True  # False when only differences of times mean anything; see `need_dates`
    azimuth: Floats | None = None
    elevation: Floats | None = None
    right_ascension: Floats | None = None
    declination: Floats | None = None
    radec_frame: str | None = None  # as the file names it, for `frames.to_gcrs`; None if it does not
    directions: Directions | None = None  # the kind of the angles, if the file tells
    range_m: Floats | None = None
    sightlines: Floats | None = None  # (n, 2, 3) in GCRS, from the object to the Sun and to the observer
    track_labels: Labels | None = None  # see `every_track`
    site_labels: Labels | None = None
    sites_are_sensors: bool = False  # the labels name instruments, which may all stand in one place
    site: Site | None = None  # None if the file gives none, or several
    sites: Mapping[str, Site] = field(default_factory=dict)  # by label, where the file places them
    orbit: Orbit | None = None
    object_id: int | None = None
    object_name: str = ""
    band: str | None = None
    stated_period_s: float | None = None
    missing_times: Floats = field(default_factory=lambda: np.empty(0))  # rows without a magnitude
    missing_site_labels: Labels | None = None
    notes: tuple[str, ...] = ()
    band_labels: Labels | None = None  # if there are several; see `every_band`. `band` is then the commonest.
    camera_labels: Labels | None = None  # the same
    columns: tuple[Taken, ...] = ()
    clock: str = "UTC"  # that of the file. `times` are in UTC.
    rows_in_file: int = 0
    source_name: str = ""

    def of_one_site(self) -> tuple[Floats, Floats, Floats | None]:
        """Times, magnitudes and errors from the site with most samples. Its non-detections follow, as NaN."""
        rows, missing = np.ones(len(self.times), bool), self.missing_times
        if self.site_labels is not None and self.missing_site_labels is not None:
            rows, missing = (
                self.site_labels == self.main_site,
                missing[self.missing_site_labels == self.main_site],
            )
        blanks = np.full(len(missing), np.nan)
        errors = None if self.mag_err is None else np.r_[self.mag_err[rows], blanks]
        return np.r_[self.times[rows], missing], np.r_[self.mag[rows], blanks], errors

    @property
    def main_site(self) -> str | None:
        return (
            None if self.site_labels is None else str(Counter(self.site_labels.tolist()).most_common(1)[0][0])
        )

    @property
    def zero_point_groups(self) -> Ints:
        """For each sample, a number that it shares with those of the same band, camera and sensor."""
        sensors = self.site_labels if self.sites_are_sensors else None
        return numbered(len(self.times), self.band_labels, self.camera_labels, sensors)

    def __getitem__(self, rows: Ints) -> "LightCurve":
        """Those samples alone."""
        columns: dict[str, Any] = {
            name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)
        }
        return replace(
            self, **{name: each[rows] for name, each in columns.items() if not name.startswith("missing")}
        )


def numbered(count: int, *labels: Labels | None) -> Ints:
    """A number from zero for each distinct combination of the labels of `count` rows."""
    codes = np.zeros(count, np.int64)
    for column in (each for each in labels if each is not None):
        names, own = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(names) + own, return_inverse=True)[1]
    return codes


def spelt_alike(labels: Sequence[str]) -> list[str]:
    """Names that differ only in letter case take the first of their spellings."""
    spellings: dict[str, str] = {}
    own = {label: spellings.setdefault(label.casefold(), label) for label in dict.fromkeys(labels)}
    return [own[label] for label in labels]


def option(key: str, example: str = "") -> str:
    """An option as it is typed on the command line and in a scenario."""
    flag = f"--{key.replace('_', '-')} {example}".strip()
    return f"{flag} (`{key}` in [data])"


def column_option(role: str, example: str = "NAME") -> str:
    return f"--column {shlex.quote(f'{role}={example}')} (`columns` in [data])"


def select_option(column: str, value: str = "VALUE") -> str:
    return f"--select {shlex.quote(f'{column}={value}')} (`select` in [data])"
