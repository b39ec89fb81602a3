"""The [observation] table. docs/campaigns.md gives the meaning of its times, and docs/sky.md that of the rest."""

from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, model_validator

from lcsim.errors import suggestion
from lcsim.scenario.schema import (
    Count,
    Elevation,
    Fraction,
    Instant,
    KeyedError,
    NonNegative,
    Number,
    Positive,
    Table,
    folded,
)

_PRESET_KEYS = ("aperture_m", "pixel_arcsec", "fwhm_arcsec", "read_noise_e", "full_well_e", "sky_mag_arcsec2")
TELESCOPES = {
    "7cm": (0.07, 16.0, 32.0, 2.0, 30_000, 20.5),
    "40cm": (0.4, 1.0, 4.0, 3.0, 80_000, 20.0),
    "1m": (1.0, 0.5, 2.0, 5.0, 100_000, 21.0),
}
"""Typical of a wide-field lens, a tracking telescope near a town, and one at a dark site. None is a real one."""
COUNT_KEYS = {"preset", "aperture_m", "photon_energy_ev", "gain"}
"""The telescope's keys that matter with `noise_counts`."""


class Telescope(Table):
    preset: Literal["7cm", "40cm", "1m"] | None = None
    aperture_m: Positive = 1
    photon_energy_ev: Positive = 2.27
    gain: Positive = 4.8
    throughput: Annotated[Positive, Field(le=1)] = 0.4
    pixel_arcsec: Positive = 1
    fwhm_arcsec: Positive = 3
    sky_mag_arcsec2: Annotated[Number, Field(ge=0, le=40)] = 20
    read_noise_e: NonNegative = 3
    dark_current_e_s: NonNegative = 0
    full_well_e: Positive | None = None
    min_snr: Annotated[Number, Field(ge=1)] = 5
    scintillation: StrictBool = True

    @model_validator(mode="before")
    @classmethod
    def _filled_from_the_preset(cls, given: Any) -> Any:
        table = {"preset": given} if isinstance(given, str) else given
        if not isinstance(table, dict) or (name := folded(table.get("preset"))) is None:
            return table
        if not isinstance(name, str) or name not in TELESCOPES:
            raise KeyedError("", f"{name!r} is not a preset. {suggestion(str(name), TELESCOPES)}")
        return dict(zip(_PRESET_KEYS, TELESCOPES[name], strict=True)) | table | {"preset": name}


class Clouds(Table):
    share: Annotated[NonNegative, Field(lt=1)] = 0.2
    duration_s: Positive = 120


class Outliers(Table):
    share: Fraction = 0.01
    sigma_mag: Annotated[Positive, Field(le=10)] = 1


class ObservationTable(Table):
    file: str | None = None
    start: Instant | None = None
    duration_s: Annotated[Positive, Field(le=30 * 86400)] = 300
    cadence_s: Positive = 0.5
    exposure_s: NonNegative = 0
    passes: Annotated[Count, Field(le=1000)] = 1
    pass_spacing_s: Positive | None = None
    separate_nights: StrictBool = False
    within_days: Positive | None = None
    sites: Literal["all", "any"] = "all"
    cameras: Annotated[Count, Field(le=30)] = 1

    noise_mag: NonNegative | None = None
    noise_counts: NonNegative | None = None
    telescope: Telescope = Telescope()
    limiting_mag: Number | None = None
    saturation_mag: Number | None = None
    noise_floor_mag: NonNegative = 0
    extinction_mag: Annotated[NonNegative, Field(le=3)] = 0
    extinction_error_mag: Annotated[Number, Field(ge=-1, le=1)] = 0
    zero_point_sigma_mag: Annotated[NonNegative, Field(le=10)] = 0
    clouds: Clouds | None = None
    outliers: Outliers | None = None
    clock_error_s: Annotated[Number, Field(ge=-600, le=600)] = 0
    earthshine: StrictBool = False
    earth_albedo: Fraction = 0.3

    angles: Literal["azel", "radec"] | None = None
    noise_arcsec: Positive = 1
    directions: Literal["geometric", "astrometric", "apparent"] = "geometric"
    pressure_hpa: Annotated[NonNegative, Field(le=1100)] | None = None
    temperature_c: Annotated[Number, Field(ge=-90, le=60)] = 10
    ut1_minus_utc_s: Annotated[Number, Field(ge=-1, le=1)] = 0

    search_days: Annotated[Count, Field(le=3660)] | None = None
    min_duration_s: Positive | None = None
    min_elevation_deg: Elevation = 10
    min_peak_elevation_deg: Elevation = 20
    max_phase_deg: Annotated[Number, Field(gt=0, le=180)] = 90
    max_sun_elevation_deg: Elevation = -6

    @property
    def has_camera(self) -> bool:
        """Whether the noise follows from the telescope, as it does if no figure is given for it."""
        return "telescope" in self.model_fields_set and self.noise_mag is None and self.noise_counts is None

    @model_validator(mode="after")
    def _consistent(self) -> "ObservationTable":
        if self.noise_counts is not None and self.noise_mag is not None:
            raise ValueError("give noise_mag or noise_counts, not both")
        if (self.noise_counts is not None or self.has_camera) and not self.exposure_s:
            raise KeyedError("exposure_s", "is needed to turn light into counts. Add it, in seconds.")
        if (self.min_duration_s or 0) > self.duration_s:
            raise KeyedError("min_duration_s", "cannot exceed duration_s.")
        if self.passes > 1 and self.start and (self.pass_spacing_s or 86400) <= self.duration_s:
            raise KeyedError("pass_spacing_s", "runs from start to start, so it must exceed duration_s.")
        spaced = (self.passes - 1) * (self.pass_spacing_s or (86400 if self.start else 0))
        least = spaced + (self.duration_s if self.start else self.min_duration_s or self.duration_s)
        if self.within_days and not self.file and least > 86400 * self.within_days:
            raise KeyedError(
                "within_days",
                f"is too short, since the passes need at least {least / 86400:.3g} days. Raise it.",
            )
        if self.file and (
            clash := self.model_fields_set & {"start", "duration_s", "cadence_s", "passes", "cameras"}
        ):
            raise KeyedError(
                min(clash), "cannot go with `file`, which gives the sample times. Remove one of them."
            )
        return self
