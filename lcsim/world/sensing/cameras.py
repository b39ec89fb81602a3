"""Several fixed cameras at a site, whose fields an object crosses one after another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcsim.world.sensing.geometry import Track
from lcsim.world.sensing.passes import Window

_OVERLAP = 0.5
"""How long two neighbours both record, as a share of the time from one camera's first sample to the next one's."""


def shared_among_cameras(
    track: Track, windows: Sequence[Window], count: int, cadence: float, rng: np.random.Generator
) -> Track:
    """Each of `count` cameras takes a stretch of every window, and counts as a site of its own.

    They are not triggered together: each but the first samples earlier than it, by a random part of the cadence.
    """
    starts, spans = np.transpose(windows)
    window = np.maximum(np.searchsorted(starts - track.epoch, track.seconds, side="right") - 1, 0)
    along = (track.seconds - (starts - track.epoch)[window]) / spans[window] * (count + _OVERLAP)
    cameras, rows = np.nonzero(
        [(along >= camera - 1e-9) & (along <= camera + 1 + _OVERLAP + 1e-9) for camera in range(count)]
    )
    leads = cadence * np.append(0, rng.random(count - 1))
    seconds = track.seconds[rows] - leads[cameras]
    order = np.argsort(seconds, kind="stable")
    sites = tuple(replace(site, camera=camera) for camera in range(count) for site in track.sites)
    site_index = cameras * len(track.sites) + track.site_index[rows]
    return Track.starting_at_zero(track.epoch, seconds[order], sites, site_index[order])
