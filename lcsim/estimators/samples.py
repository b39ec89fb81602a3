"""An observation as the kernels take it, and how well a predicted curve agrees with it."""

from dataclasses import dataclass

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim._kernels.optics import photometry as columns
from lcsim.arrays import Bools, Floats, Ints
from lcsim.world.sensing.detectors import SMALLEST_NOISE_MAG
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import SUN_MAGNITUDE, Observation

LEAST_SAMPLES = 15
_FLOOR_BELOW_FAINTEST_MAG = 2.0


@dataclass(frozen=True, eq=False)
class Samples:
    """The kernels' sample table. A sample in Earth's umbra, unseen below the horizon, or lost, has no weight."""

    table: Floats
    in_counts: bool
    exposure: float

    @classmethod
    def of(
        cls,
        observation: Observation,
        geometry: Geometry,
        model_error_mag: float = 0.0,
        rows: slice = slice(None),
    ) -> "Samples":
        values, sigmas = observation.values[rows], observation.sigmas[rows]
        flux_factor = geometry.flux_factor[rows]
        table = np.zeros((len(values), columns.SAMPLE_COLUMNS))
        table[:, : columns.SECONDS] = geometry.directions[rows]
        table[:, columns.SECONDS], table[:, columns.VALUE] = observation.track.seconds[rows], values
        table[:, columns.CENSORED] = ~observation.detected[rows]
        if observation.solar_counts is None:
            per_magnitude: Floats | float = 1.0
            table[:, columns.SCALE] = SUN_MAGNITUDE - 2.5 * np.log10(
                np.where(flux_factor > 0, flux_factor, 1)
            )
            faintest = observation.values.max() + _FLOOR_BELOW_FAINTEST_MAG
            table[:, columns.FLOOR] = np.exp((table[:, columns.SCALE] - faintest) / MAGNITUDES_PER_E_FOLD)
            least = SMALLEST_NOISE_MAG
        else:
            per_magnitude = np.abs(values) / MAGNITUDES_PER_E_FOLD
            table[:, columns.SCALE] = observation.solar_counts * flux_factor
            least = (
                SMALLEST_NOISE_MAG * float(np.mean(np.abs(observation.values) / MAGNITUDES_PER_E_FOLD)) or 1.0
            )
        in_view = observation.detected.all() or (observation.detected | geometry.above_horizon)[rows]
        variances = np.where(sigmas > 0, sigmas, least) ** 2 + (model_error_mag * per_magnitude) ** 2
        table[:, columns.WEIGHT] = (flux_factor > 0) * in_view / np.sqrt(variances)
        return cls(table, observation.solar_counts is not None, observation.exposure)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: slice | Ints) -> "Samples":
        return Samples(self.table[rows], self.in_counts, self.exposure)

    def anchored_at_zero(self) -> "Samples":
        """With a weightless first sample at second 0, for states to hold at."""
        table = np.vstack([self.table[:1], self.table])
        table[0, [columns.SECONDS, columns.WEIGHT]] = 0
        return Samples(table, self.in_counts, self.exposure)

    @property
    def seconds(self) -> Floats:
        return self.table[:, columns.SECONDS]

    @property
    def weights(self) -> Floats:
        return self.table[:, columns.WEIGHT]

    @property
    def informative(self) -> Bools:
        """The samples that count towards the degrees of freedom."""
        return (self.weights > 0) & (self.table[:, columns.CENSORED] == 0)

    @property
    def directions(self) -> Floats:
        return self.table[:, : columns.SECONDS]

    def residuals(self, brightness: Floats) -> Floats:
        """Measured less predicted, in standard deviations. A non-detection agrees with anything fainter."""
        scale, values = self.table[:, columns.SCALE], self.table[:, columns.VALUE]
        if self.in_counts:
            excess, too_bright = values - scale * brightness, -1
        else:
            predicted = scale - 2.5 * np.log10(np.maximum(brightness, self.table[:, columns.FLOOR]))
            excess, too_bright = values - predicted, 1
        return self.weights * np.where(
            (self.table[:, columns.CENSORED] == 0) | (too_bright * excess > 0), excess, 0
        )

    def residuals_mag(self, brightness: Floats) -> Floats:
        """Of the informative samples. No prediction counts as more than 2 mag below the faintest of them."""
        scale, values = self.table[:, columns.SCALE], self.table[:, columns.VALUE]
        if not self.in_counts:
            predicted = scale - 2.5 * np.log10(np.maximum(brightness, self.table[:, columns.FLOOR]))
            return np.where(self.informative, values - predicted, np.nan)
        counts = np.where(self.informative & (values > 0), values, np.nan)
        floor = np.fmin.reduce(counts) * 10 ** (-0.4 * _FLOOR_BELOW_FAINTEST_MAG)
        return 2.5 * np.log10(np.maximum(scale * brightness, floor) / counts)

    def weighted_slopes(self, brightness: Floats) -> Floats:
        """The derivative of each predicted value with respect to brightness, in standard deviations."""
        if self.in_counts:
            slopes = self.table[:, columns.SCALE]
        else:
            floor = self.table[:, columns.FLOOR]
            slopes = (brightness >= floor) * -MAGNITUDES_PER_E_FOLD / np.maximum(brightness, floor)
        binding = (self.table[:, columns.CENSORED] == 0) | (self.residuals(brightness) != 0)
        return self.weights * slopes * binding


def shortage(observation: Observation, geometry: Geometry) -> str | None:
    """Why there is too little to estimate anything from, if so. An estimator would only hand back its guess."""
    usable = np.count_nonzero(observation.detected & (geometry.sunlit > 0))
    seen = f"{usable} of {len(observation)} samples are detections of a sunlit object"
    return f"only {seen}, and a fit needs {LEAST_SAMPLES}" if usable < LEAST_SAMPLES else None


def last_third(count: int) -> slice:
    """The samples on which a filter's last state is judged."""
    return slice(2 * count // 3, count)
