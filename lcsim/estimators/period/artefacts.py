"""What repeats in a record and not in the object: the frames of overlapping cameras, and rounded magnitudes."""

import numpy as np

from lcsim.arrays import Bools, Floats
from lcsim.numerics import resolution

_MOST_CAMERAS = 6
_RECURRING, _WITHIN = 0.85, 0.04
"""A frame time is one after which this share of the samples have another, to within this share of it."""
_OVERLAPPING = 0.1
"""Cameras overlap if this share of the steps are well under a frame."""
_ROUNDINGS_MAG = (1.0, 0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01)


def frame_s(times: Floats) -> float:
    """The time between the frames of each camera, if several take turns. Otherwise 0."""
    steps = np.diff(times)
    for ahead in range(1, min(_MOST_CAMERAS + 1, len(times))):
        for frame in np.quantile(times[ahead:] - times[:-ahead], [0.5, 0.9]).tolist():
            first, last = (np.searchsorted(times, times + frame * (1 + way * _WITHIN)) for way in (-1, 1))
            if np.mean(last > first) > _RECURRING:
                return frame if np.mean(steps < 0.75 * frame) > _OVERLAPPING else 0.0
    return 0.0


def frame_starts(times: Floats, frame: float) -> Bools:
    """Whether each sample begins a frame, which then takes in one sample of every other camera."""
    starts, following, row = (
        np.zeros(len(times), bool),
        np.searchsorted(times, times + (1 - _WITHIN) * frame),
        0,
    )
    while row < len(times):
        starts[row], row = True, following[row]
    return starts


def rounding_mag(mag: Floats) -> float:
    """The step that they were rounded to, or 0. Rounding turns a steady fade into a sawtooth of that height."""
    return resolution(mag - mag[0], _ROUNDINGS_MAG) if len(np.unique(mag)) > 2 else 0.0
