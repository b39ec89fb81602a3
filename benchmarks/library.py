"""The forward model as users reach it, and writing a labelled set of curves."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from scipy.spatial.transform import Rotation

import lcsim
from benchmarks.forward import MATERIAL, numpy_brightness
from benchmarks.harness import Row, best_time
from lcsim.arrays import Floats

BOX = {"shape": "box", "material": {"exponent": MATERIAL.exponent}}
SAMPLES, STATES, CURVES = 200_000, 2000, 100_000
_STEP_RAD = 0.02
_SHAPES = Path(__file__).parents[1] / "examples" / "shapes.toml"


def _brightness() -> Row:
    rng, body = np.random.default_rng(0), lcsim.Body(BOX)
    rows = [
        each / np.linalg.norm(each, axis=1, keepdims=True)
        for each in (rng.normal(size=(SAMPLES, n)) for n in (4, 3, 3))
    ]
    columns = [np.ascontiguousarray(each.T) for each in rows]
    np.testing.assert_allclose(
        lcsim.brightness(body, *rows), numpy_brightness(*columns), rtol=1e-6, atol=1e-9
    )
    ours, theirs = (
        best_time(lambda: lcsim.brightness(body, *rows), 9),
        best_time(lambda: numpy_brightness(*columns), 5),
    )
    return Row(
        "`lcsim.brightness`: a box, at random attitudes",
        SAMPLES / ours / 1e6,
        "M samples/s",
        "speed of NumPy",
        theirs / ours,
    )


def _numpy_curves(problem: lcsim.Problem, quaternions: Floats, rates: Floats, moments: Floats) -> Floats:
    """Brightness, by Runge-Kutta steps that are as exact as ours, for all the states at once."""

    def slope(state: Floats) -> Floats:
        vector, scalar, rate = state[:3], state[3], state[4:]
        turning = (scalar * rate + np.cross(vector, rate, axis=0)) / 2
        return np.vstack(
            [turning, -np.sum(vector * rate, axis=0) / 2, np.cross(moments * rate, rate, axis=0) / moments]
        )

    state, curves, fastest = np.vstack([quaternions.T, rates.T]), [], np.linalg.norm(rates, axis=1).max()
    for span, sun, observer in zip(
        np.diff(problem.seconds, prepend=0), problem.to_sun, problem.to_observer, strict=True
    ):
        steps = int(np.ceil(span * fastest / _STEP_RAD))
        for step in [span / max(steps, 1)] * steps:
            second = slope(state + step / 2 * (first := slope(state)))
            third = slope(state + step / 2 * second)
            state = state + step / 6 * (first + 2 * second + 2 * third + slope(state + step * third))
        curves.append(
            numpy_brightness(state[:4], *(np.tile(each[:, None], len(rates)) for each in (sun, observer)))
        )
    return np.transpose(curves)


def _predict() -> Row:
    problems, rng = [], np.random.default_rng(0)
    scenario = {"object": BOX, "orbit": {"preset": "leo"}, "observation": {"duration_s": 149.5}, "trials": 1}
    with tempfile.TemporaryDirectory() as folder:
        lcsim.run(scenario, folder, estimator=lambda problem, _: problems.append(problem), in_process=True)
    problem, quaternions = problems[0], Rotation.random(STATES, rng).as_quat()
    rates = Rotation.random(STATES, rng).apply([1, 0, 0]) * rng.uniform(0.1, 0.3, (STATES, 1))
    moments = rng.uniform(2, 4, (STATES, 3))
    levels = problem.predict(quaternions, rates, moments) + 2.5 * np.log10(
        _numpy_curves(problem, quaternions, rates, moments.T)
    )
    np.testing.assert_allclose(levels - levels[0], 0, atol=1e-2)
    ours = best_time(lambda: problem.predict(quaternions, rates, moments), 7)
    theirs = best_time(lambda: _numpy_curves(problem, quaternions, rates, moments.T))
    return Row(
        "`problem.predict`: 2,000 tumbling boxes",
        levels.size / ours / 1e6,
        "M samples/s",
        "speed of NumPy",
        theirs / ours,
    )


def _written(folder: Path, curves: int) -> tuple[float, float, float]:
    """Wall seconds; and peak MB of the driver, and of it with every process that it starts."""
    command = [
        sys.executable,
        "-m",
        "lcsim",
        "run",
        _SHAPES,
        "--out",
        folder,
        "--trials",
        str(curves // 4),
        "--workers",
        "2",
    ]
    start, driver, peaks = (
        time.monotonic(),
        psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
        np.zeros(2),
    )
    while driver.poll() is None:
        with contextlib.suppress(psutil.Error):
            shares = [each.memory_full_info().pss for each in (driver, *driver.children(recursive=True))]
            peaks = np.maximum(peaks, [driver.memory_info().rss, sum(shares)])
        time.sleep(1)
    seconds = time.monotonic() - start
    assert len(pd.read_parquet(folder / "curves", columns=["mag"])) == 300 * curves
    return seconds, peaks[0] / 1e6, peaks[1] / 1e6


def _dataset() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_written(Path(folder, str(curves)), curves) for curves in (CURVES // 10, CURVES))
    names = "on two cores", "the driver's peak memory", "with Ray and the workers"
    return [
        Row(
            f"100,000 labelled curves of 300 samples: {name}",
            value,
            unit,
            "10,000 curves",
            value / base,
        )
        for name, value, base, unit in zip(names, many, few, ("s", "MB", "MB"), strict=True)
    ]


def run() -> list[Row]:
    return [_brightness(), _predict(), *_dataset()]
