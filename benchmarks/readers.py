"""Reading time against file size: ten times the samples should cost about ten times the time."""

import itertools
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sgp4.io import fix_checksum

from benchmarks.harness import Row, best_time
from lcsim.estimators.period.finder import find_period
from lcsim.formats.curves.reader import read_lightcurve
from lcsim.formats.curves.writer import write_curve
from lcsim.formats.orbits.reader import read_orbit
from lcsim.formats.source import Source
from lcsim.world.earth.time import iso
from lcsim.world.orbit.orbits import KeplerOrbit

USUAL = 3000
START = 1.74e9

Work = Callable[[], object]


def _samples(count: int) -> tuple[np.ndarray, np.ndarray]:
    elapsed = 0.1 * np.arange(count)
    noise = np.random.default_rng(0).normal(0, 0.05, count)
    return START + elapsed, 7 + np.sin(2 * elapsed) + 0.3 * np.sin(elapsed) + noise


def _curve(suffix: str, count: int) -> Work:
    times, mag = _samples(count)
    table = pd.DataFrame({"time_utc": pd.to_datetime(times, unit="s", utc=True), "mag": mag})
    table = table.assign(range_km=1200.5, azimuth_deg=100.25, elevation_deg=40.75)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"curve{suffix}"
        write_curve(table, path, object_name="probe", sites={}, tle=None)
        return partial(read_lightcurve, Source.read(path))


def _catalogue(count: int) -> Work:
    lines = (
        "1 {:05}U 21007B   25073.50000000  .00001200  00000-0  31000-3 0  123",
        "2 {:05}  63.2000   8.5000 0123000  45.0000 200.2500 13.90000000  777",
    )
    text = "\n".join(fix_checksum(line.format(number)) for number in range(1, count + 1) for line in lines)
    names = map(str, itertools.count())  # a file that has been read is remembered
    return lambda: read_orbit(Source(next(names), text.encode()), object_id=count)


def _ephemeris(count: int) -> Work:
    times = START + 60.0 * np.arange(count)
    states = np.hstack(KeplerOrbit(START, (7e6, 0, 0), (0, 5e3, 5.7e3)).state(times)) / 1e3
    rows = (" ".join([iso(time), *map(str, state)]) for time, state in zip(times, states, strict=True))
    head = "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\nTIME_SYSTEM = UTC\nMETA_STOP"
    return partial(read_orbit, Source("ephemeris", "\n".join([head, *rows]).encode()))


def run() -> list[Row]:
    cases: dict[str, Callable[[int], Work]] = {
        "Read CSV": partial(_curve, ".csv"),
        "Read Parquet": partial(_curve, ".parquet"),
        "Read TDM as KVN": partial(_curve, ".tdm"),
        "Read TDM as XML": partial(_curve, ".xml"),
        "Read TLE catalogue": _catalogue,
        "Read OEM": _ephemeris,
        "Find period": lambda count: partial(find_period, *_samples(count)),
    }
    rows = []
    for name, prepare in cases.items():
        usual, large = best_time(prepare(USUAL), repeats=2), best_time(prepare(10 * USUAL), repeats=2)
        baseline = f"{USUAL:,} records"
        rows.append(Row(f"{name}, {10 * USUAL:,} records", large, "s", baseline, large / usual))
    return rows
