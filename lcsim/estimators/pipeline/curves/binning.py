"""Coarser copies of a light curve, in linear brightness, for the early stages of a fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim._kernels.optics import photometry as columns
from lcsim.arrays import Floats, Ints
from lcsim.estimators.gaps import GapRule
from lcsim.estimators.samples import Samples
from lcsim.numerics import typical_brightness


@dataclass(frozen=True, eq=False)
class LinearCurve:
    """Measured brightness B and its variance, for the sunlit samples. A non-detection is half the limit."""

    seconds: Floats
    directions: Floats
    brightness: Floats
    variances: Floats
    site: Ints
    exposure: float
    blur_share: float = 0.0
    """The mean share of the variances that binning added."""

    @classmethod
    def of(cls, samples: Samples, site: Ints) -> "LinearCurve":
        table = samples.table[samples.weights > 0]
        values, scale, sigmas = table[:, columns.VALUE], table[:, columns.SCALE], 1 / table[:, columns.WEIGHT]
        if samples.in_counts:
            brightness, sigmas = values / scale, sigmas / scale
        else:
            relative = sigmas / MAGNITUDES_PER_E_FOLD
            # Noise that is even in magnitudes raises the mean brightness, which the last term undoes.
            brightness = np.exp((scale - values) / MAGNITUDES_PER_E_FOLD - np.minimum(relative, 0.5) ** 2 / 2)
            sigmas = brightness * relative
        unseen = table[:, columns.CENSORED] != 0
        brightness = np.where(unseen, brightness / 2, brightness)
        variances = sigmas**2 + unseen * brightness**2
        seconds, directions = table[:, columns.SECONDS], table[:, : columns.SECONDS]
        return cls(seconds, directions, brightness, variances, site[samples.weights > 0], samples.exposure)

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, rows: slice | np.ndarray) -> "LinearCurve":
        parts = self.seconds, self.directions, self.brightness, self.variances, self.site
        return LinearCurve(*(part[rows] for part in parts), self.exposure)  # type: ignore[call-arg, arg-type]

    def scaled(self, factors: Floats) -> "LinearCurve":
        return replace(self, brightness=factors * self.brightness, variances=factors**2 * self.variances)

    @cached_property
    def typical(self) -> float:
        return typical_brightness(self.brightness) or 1e-12

    @cached_property
    def cadence(self) -> float:
        steps = np.diff(self.seconds[self.site == self.site[0]])
        return float(np.median(steps)) if len(steps) else 1.0

    def passes(self, least_gap: float) -> list[slice]:
        """The runs of samples between gaps longer than `least_gap` seconds."""
        return GapRule(least_s=least_gap).passes(self.seconds)

    def main_pass(self, least_gap: float) -> "LinearCurve":
        """Of those with nearly the most samples, the one nearest to another: turns are counted outwards from it."""
        passes = self.passes(least_gap)
        sizes, starts = np.array([(rows.stop - rows.start, self.seconds[rows.start]) for rows in passes]).T
        gaps = np.diff(starts, prepend=-np.inf, append=np.inf)
        to_nearest = np.fmin(np.minimum(gaps[:-1], gaps[1:]), 1e18)
        return self[passes[int(np.where(sizes >= 0.9 * sizes.max(), to_nearest, np.inf).argmin())]]

    def binned(self, width: float) -> "LinearCurve":
        """Each site's means over `width` seconds. The blur that this causes is taken out, and half of it is
        added to the noise."""
        if width < 1.5 * self.cadence:
            return self
        sites = int(self.site.max()) + 1
        slots = (self.seconds - self.seconds[0] + self.cadence / 2) // (
            round(width / self.cadence) * self.cadence
        )
        keys, which, counts = np.unique(slots * sites + self.site, return_inverse=True, return_counts=True)

        def mean(values: Floats) -> Floats:
            return np.bincount(which, values) / counts

        seconds, brightness, site = mean(self.seconds), mean(self.brightness), (keys % sites).astype(np.int64)
        spread = mean((self.seconds - seconds[which]) ** 2)
        directions = np.column_stack([mean(component) for component in self.directions.T]).reshape(-1, 2, 3)
        directions = (directions / np.linalg.norm(directions, axis=2, keepdims=True)).reshape(-1, 6)
        blur = np.zeros(len(keys))
        for own in (np.flatnonzero(site == each) for each in range(sites)):
            slopes = np.diff(brightness[own]) / np.diff(seconds[own])
            blur[own[1:-1]] = np.diff(slopes) / (seconds[own[2:]] - seconds[own[:-2]]) * spread[own[1:-1]]
        variances = mean(self.variances) / counts + (blur / 2) ** 2
        curve = LinearCurve(seconds, directions, brightness - blur, variances, site, self.exposure)
        return replace(
            curve[np.argsort(seconds, kind="stable")], blur_share=float(np.mean(blur**2 / 4 / variances))
        )

    def samples(self, model_error: float, dark_share: float = 0.5) -> Samples:
        """For the kernels, allowing for a relative `model_error`.

        A `dark_share` of that is relative to the typical brightness, which keeps dark samples from dominating.
        """
        table = np.zeros((len(self), columns.SAMPLE_COLUMNS))
        table[:, : columns.SECONDS], table[:, columns.SECONDS] = self.directions, self.seconds
        table[:, columns.VALUE], table[:, columns.SCALE] = self.brightness / self.typical, 1 / self.typical
        allowance = model_error * ((1 - dark_share) * np.abs(self.brightness) + dark_share * self.typical)
        table[:, columns.WEIGHT] = self.typical / np.sqrt(self.variances + allowance**2)
        return Samples(table, True, self.exposure)
