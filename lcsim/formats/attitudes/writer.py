"""Attitudes as a CCSDS Attitude Ephemeris Message, version 2, in KVN."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.earth.time import iso


def _without_jumps(quaternions: Floats) -> Floats:
    """Of q and -q, the one that is nearer to the row before, so that they can be interpolated."""
    flips = np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0
    return quaternions * (1 - 2 * (np.cumsum(np.append(0, flips)) % 2))[:, None]


def _segment(times: Floats, quaternions: Floats, rates: Floats, name: str) -> Iterator[str]:
    stamps = [iso(time).removesuffix("Z") for time in times]
    meta = {
        "OBJECT_NAME": name,
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": "EARTH",
        "REF_FRAME_A": "GCRF",
        "REF_FRAME_B": "SC_BODY_1",
        "TIME_SYSTEM": "UTC",
        "START_TIME": stamps[0],
        "STOP_TIME": stamps[-1],
        "ATTITUDE_TYPE": "QUATERNION/ANGVEL",
        "ANGVEL_FRAME": "SC_BODY_1",
    }
    yield from (
        "",
        "META_START",
        *(f"{key} = {value}" for key, value in meta.items()),
        "META_STOP",
        "",
        "DATA_START",
    )
    for stamp, row in zip(stamps, np.hstack([_without_jumps(quaternions), np.degrees(rates)]), strict=True):
        yield " ".join([stamp, *(f"{value:.10f}" for value in row)])
    yield "DATA_STOP"


def write_aem(
    path: Path,
    times: Floats,
    quaternions: Floats,
    rates: Floats,
    *,
    parts: Sequence[slice],
    name: str,
    comment: str,
) -> None:
    """With a segment for each of the `parts`, so that nothing is interpolated across a gap.

    `times` are POSIX and rise. The quaternions take the body to GCRS, with the scalar last, and the rates are in the
    body's frame, in rad/s. The standard has the same quaternions, and rates in degrees.
    """
    name = re.sub(r"[^ -~]", "?", " ".join(name.split()))[:100] or "UNKNOWN"
    lines = [
        "CCSDS_AEM_VERS = 2.0",
        *(f"COMMENT {line}" for line in textwrap.wrap(comment, 100)),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = LCSIM",
        *(line for rows in parts for line in _segment(times[rows], quaternions[rows], rates[rows], name)),
    ]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="ascii", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another path.") from None
