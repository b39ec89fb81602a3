"""The runner and the store: scaling, overhead, and what the driver needs for a million trials.

Scaling uses the quickstart's real trials. The rest use stand-ins, since real ones would hide the driver: rows as
wide as the quickstart's, with every float random so that nothing compresses, through the real runner, Ray and
store. Each run has a fresh process, for its peak memory. Rates leave out the first fifth of a run, and so start-up.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import lcsim
from benchmarks.harness import Row
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.cells import Cell
from lcsim.campaign.execution.runner import Options, run_campaign
from lcsim.campaign.progress import Progress
from lcsim.campaign.store.store import Store
from lcsim.trials.record import Record

TRIAL_S = 0.02
_WARM_UP = 0.2
_ONE_CELL = {"object": {"shape": "box"}, "orbit": {"preset": "leo"}, "estimator": {"kind": "ukf"}}
_DRAWN = {
    "observation.noise_mag": (0.01, 0.1),
    "observation.duration_s": (100, 600),
    "attitude.spin_period_s": (10, 100),
    "estimator.guess.attitude_error_deg": (0, 30),
    "estimator.guess.rate_error_rel": (0, 0.1),
    **{f"object.material.{key}": (0.1, 0.5) for key in ("diffuse", "specular")},
    "observation.cadence_s": (0.5, 2),
}


class StandIn(Campaign):
    """Each trial spins for `cost_s` of CPU, and gives one real trial's rows with new numbers in them."""

    def __init__(self, real: Campaign, models: dict[str, Record], cost_s: float) -> None:
        super().__init__(real.document, real.files, real.origin)
        self._arguments, self._rng = (real, models, cost_s), np.random.default_rng()
        self._floats = [
            [name for name, kind in columns.items() if kind is float and name not in self.axes]
            for columns in (self.columns, self.solution_columns)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def record(self, cell: Cell, replicate: int, failure: str | None = None) -> Record:
        _, models, cost_s = self._arguments
        until = time.thread_time() + cost_s
        model, identity = models[cell.id], {"trial_id": cell.trial_id(replicate), "replicate": replicate}
        trial, solution = (
            dict(zip(names, self._rng.random(len(names)).tolist(), strict=True), **identity)
            for names in self._floats
        )
        solutions = [
            row | solution | {"covariance": self._rng.random(len(row["covariance"]))}
            for row in model.solutions[:1]
        ]
        while time.thread_time() < until:
            pass
        return Record(model.trial | trial, solutions)


class Measured(NamedTuple):
    """Seconds are for each trial."""

    wall_s: float
    driver_cpu_s: float
    all_cpu_s: float
    peak_mb: float
    files: int
    summary_s: float
    read_s: float


class _Reading(NamedTuple):
    done: int
    clocks: np.ndarray


def _clocks() -> np.ndarray:
    """Wall time, the driver's CPU time, and that of the driver with all of Ray's processes."""
    import psutil  # Ray ships it

    others = 0.0
    for child in psutil.Process().children(recursive=True):
        others += sum(child.cpu_times()[:2]) if child.is_running() else 0.0
    return np.array([time.perf_counter(), time.process_time(), time.process_time() + others])


def _peak_mb() -> float:
    """On Linux getrusage would include the peak of the process that started this one."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _wall_s(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _measure(
    load: Callable[[], Campaign], models: dict[str, Record], cost_s: float | None, workers: int
) -> Measured:
    """The driver loads its own campaign, as a real one does."""
    import pandas as pd
    import ray

    campaign = load() if cost_s is None else StandIn(load(), models, cost_s)
    ray.cloudpickle.register_pickle_by_value(sys.modules[__name__])
    readings: list[_Reading] = []

    def watch(progress: Progress) -> None:
        if progress.done == progress.total or (not readings and progress.done >= _WARM_UP * progress.total):
            readings.append(_Reading(progress.done, _clocks()))

    with tempfile.TemporaryDirectory() as out:
        run_campaign(campaign, Store(out), Options(workers), watch)
        peak_mb = _peak_mb()
        first, last = readings
        return Measured(
            *((last.clocks - first.clocks) / (last.done - first.done)).tolist(),
            peak_mb,
            len(list(Path(out, "trials").iterdir())),
            _wall_s(lambda: lcsim.summary(out)),
            _wall_s(lambda: pd.read_parquet(Path(out, "trials"))),
        )


def measure(trials: int, workers: int, cost_s: float | None = None, draws: Path | None = None) -> Measured:
    """Without `cost_s`, the trials are real. With `draws`, there is one cell, and a trial for each row."""
    if draws is None:
        load = partial(Campaign.load, "quickstart", trials=trials // len(Campaign.load("quickstart").cells))
    else:
        load = partial(Campaign.load, _ONE_CELL | {"draws": {"file": str(draws)}})
    campaign = load()
    models = {cell.id: campaign.record(cell, 0) for cell in campaign.cells}  # also compiles
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_measure, load, models, cost_s, workers).result()


def scaling(trials: int = 6400) -> list[Row]:
    one, two = (1 / measure(trials * workers, workers).wall_s for workers in (1, 2))
    return [Row("Quickstart on two workers", two, "trials/s", "one worker", two / one)]


def overhead(trials: int = 3200) -> list[Row]:
    """By the clock, one worker leaves the driver a core; in CPU time, every process of Ray's is counted."""
    cost = measure(trials, 1, TRIAL_S)
    return [
        Row(f"20 ms stand-in trial, {name}", 1e3 * seconds, "ms", "the trial alone", seconds / TRIAL_S)
        for name, seconds in (
            ("wall time on one worker", cost.wall_s),
            ("CPU time with the driver and all of Ray", cost.all_cpu_s),
        )
    ]


def driver(trials: int = 1_000_000) -> list[Row]:
    few, many = measure(trials // 10, 2, 0.0), measure(trials, 2, 0.0)
    size, tenth, ceiling = f"{trials:,} stand-in trials", f"{trials // 10:,} trials", 1 / many.driver_cpu_s
    return [
        Row(
            f"Driver's peak memory, {size}",
            many.peak_mb,
            "MB",
            tenth,
            many.peak_mb / few.peak_mb,
        ),
        Row(f"Files in trials/, {size}", many.files, "files", tenth, many.files / few.files),
        Row(
            "Driver's ceiling",
            ceiling,
            "trials per CPU second",
            "one core on 20 ms trials",
            ceiling * TRIAL_S,
        ),
        Row(
            f"Summary of {size}",
            many.summary_s,
            "s",
            "pandas.read_parquet",
            many.summary_s / many.read_s,
        ),
    ]


def own_draws(trials: int = 1_000_000) -> list[Row]:
    """From a CSV file with eight keys at full precision."""
    import pandas as pd

    peaks, rng = [], np.random.default_rng(0)
    for count in (trials // 10, trials):
        with tempfile.TemporaryDirectory() as folder:
            table = pd.DataFrame({key: rng.uniform(*ends, count) for key, ends in _DRAWN.items()})
            table.to_csv(file := Path(folder, "draws.csv"), index=False)
            peaks.append(measure(count, 2, 0.0, file).peak_mb)
    name = f"Driver's peak memory, {trials:,} rows of draws"
    return [Row(name, peaks[1], "MB", f"{trials // 10:,} rows", peaks[1] / peaks[0])]


def run() -> list[Row]:
    return scaling() + overhead() + driver() + own_draws()
