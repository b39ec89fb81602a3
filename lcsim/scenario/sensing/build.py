"""From the [observation] table to one trial's sensor, with its weather drawn."""

from dataclasses import fields, replace

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Floats
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.sensing.table import ObservationTable
from lcsim.world.sensing import air
from lcsim.world.sensing.detectors import Camera, Counts, Detector, Magnitudes
from lcsim.world.sensing.directions import Directions
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import flux_of, solar_counts
from lcsim.world.sensing.sensor import Astrometry, Conditions, Sensor, drawn_clouds, drawn_zero_points

DEFAULT_NOISE_MAG = 0.05
DEFAULT_LIMITING_MAG = 20.0


def build_directions(plan: ObservationTable, told: Directions | None = None) -> Directions:
    """Each key that the table states overrides what a file has `told`."""
    stated = {"kind" if key == "directions" else key: value for key, value in plan.stated.items()}
    return replace(
        told or Directions(),
        **{each.name: stated[each.name] for each in fields(Directions) if each.name in stated},
    )


def _camera(plan: ObservationTable) -> Camera:
    scope = plan.telescope
    camera = Camera(
        solar_electrons=scope.throughput
        * solar_counts(scope.aperture_m, plan.exposure_s, scope.photon_energy_ev, 1),
        sky_mag_arcsec2=scope.sky_mag_arcsec2,
        pixel_arcsec=scope.pixel_arcsec,
        fwhm_arcsec=scope.fwhm_arcsec,
        dark_electrons=scope.dark_current_e_s * plan.exposure_s,
        read_noise=scope.read_noise_e,
        full_well=scope.full_well_e or np.inf,
        min_snr=scope.min_snr,
        limit=np.inf if plan.limiting_mag is None else plan.limiting_mag,
    )
    if camera.background >= camera.full_well:
        raise KeyedError(
            "observation.exposure_s", "is so long that the sky alone fills the pixels. Shorten it."
        )
    return camera


def _detector(plan: ObservationTable, observed_noise: Floats | None) -> Detector:
    if plan.has_camera:
        return _camera(plan)
    if plan.noise_counts is not None:
        scope = plan.telescope
        counts = solar_counts(scope.aperture_m, plan.exposure_s, scope.photon_energy_ev, scope.gain)
        return Counts(plan.noise_counts, plan.limiting_mag, counts)
    usual = DEFAULT_NOISE_MAG if observed_noise is None else observed_noise
    limit = DEFAULT_LIMITING_MAG if plan.limiting_mag is None else plan.limiting_mag
    return Magnitudes(usual if plan.noise_mag is None else plan.noise_mag, limit)


def _conditions(plan: ObservationTable, geometry: Geometry, streams: Streams) -> Conditions:
    """Each effect has its own random stream, so that turning one on leaves the others as they were."""
    track, twinkles = geometry.track, plan.has_camera and plan.telescope.scintillation
    air_masses: Floats | float = 0.0
    jitter: Floats | float = plan.noise_floor_mag
    if twinkles or plan.extinction_mag or plan.extinction_error_mag:
        air_masses = through = air.air_mass(geometry.azimuth_elevation()[1])
        if twinkles:
            twinkle = air.scintillation(plan.telescope.aperture_m, plan.exposure_s, through, track.heights)
            jitter = np.hypot(jitter, MAGNITUDES_PER_E_FOLD * np.minimum(twinkle, 1))
    error = plan.extinction_error_mag * air_masses
    if np.any(jitter):
        error = error + jitter * streams.rng("jitter").standard_normal(len(track))
    if plan.zero_point_sigma_mag:
        error = error + drawn_zero_points(track, plan.zero_point_sigma_mag, streams.rng("zero points"))
    if plan.outliers is not None:
        is_hit = streams.rng("outliers").random(len(track)) < plan.outliers.share
        error = error + is_hit * streams.rng("outlier sizes").normal(0, plan.outliers.sigma_mag, len(track))
    conditions = Conditions(plan.extinction_mag * air_masses, jitter, error)
    if plan.clouds is None:
        return conditions
    return replace(
        conditions,
        clouded=drawn_clouds(track, plan.clouds.share, plan.clouds.duration_s, streams.rng("clouds")),
    )


def build_sensor(
    plan: ObservationTable, geometry: Geometry, streams: Streams, observed_noise: Floats | None
) -> Sensor:
    """`observed_noise` is that of any file that gave the sample times. It serves where the table gives none."""
    detector = _detector(plan, observed_noise)
    brightest = np.inf if plan.saturation_mag is None else float(flux_of(plan.saturation_mag))
    return Sensor(
        detector,
        plan.exposure_s,
        _conditions(plan, geometry, streams),
        min(brightest, detector.brightest) if isinstance(detector, Camera) else brightest,
        plan.angles and Astrometry(plan.angles, float(np.radians(plan.noise_arcsec / 3600))),
        build_directions(plan),
    )
