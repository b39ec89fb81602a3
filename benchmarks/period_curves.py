"""Made-up light curves with known periods, from formulas that share nothing with the period finder."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from lcsim.arrays import Floats, Ints


class Curve(NamedTuple):
    seconds: Floats
    mag: Floats
    """NaN where the object was too faint."""
    period_s: float | None
    camera: Ints | None = None
    """Of each sample, if the file says."""


def _clock(rng: np.random.Generator, cycles: float, per_cycle: float) -> tuple[Floats, Floats, float]:
    """Times, the turns made by each, and the mean period. The period drifts by up to 1%, as the view moves."""
    period = float(np.exp(rng.uniform(np.log(3), np.log(100))))
    seconds = np.arange(int(cycles * per_cycle)) * period / per_cycle
    along = seconds / seconds[-1]
    return (
        seconds,
        seconds / period + rng.random() + rng.uniform(-0.005, 0.005) * cycles * along * (along - 1),
        period,
    )


def _wander(rng: np.random.Generator, count: int, share: float) -> Floats:
    """Of unit variance, and smooth over that share of the curve."""
    values = gaussian_filter1d(rng.normal(size=3 * count), share * count, mode="wrap")
    return values[:count] / values.std()


def _observed(rng: np.random.Generator, mag: Floats, noise: tuple[float, float] = (0.02, 0.12)) -> Floats:
    along = np.linspace(-1, 1, len(mag))
    trend = 8 + rng.uniform(-0.6, 0.6) * along + rng.uniform(0, 0.6) * along**2
    return trend + mag + rng.uniform(*noise) * rng.normal(size=len(mag))


def _box(rng: np.random.Generator, turns: Floats, gloss: float) -> Floats:
    """A spinning box whose faces differ, seen from a direction that moves by 10°."""
    faces = Rotation.random(random_state=rng.integers(2**31)).apply(np.vstack([np.eye(3), -np.eye(3)]))
    spin = Rotation.from_rotvec(np.outer(2 * np.pi * turns, [0, 0, 1])).inv()
    latitude = rng.uniform(-0.6, 0.6) + np.linspace(0, 0.17, len(turns))
    half_phase = rng.uniform(0.1, 0.6)
    sun, observer = (
        spin.apply(
            np.column_stack(
                [np.cos(latitude) * np.cos(side), np.cos(latitude) * np.sin(side), np.sin(latitude)]
            )
        )
        for side in (half_phase, -half_phase)
    )
    lit, seen = np.maximum(sun @ faces.T, 0), np.maximum(observer @ faces.T, 0)
    bisector = (sun + observer) / np.linalg.norm(sun + observer, axis=1, keepdims=True)
    lobes = gloss * np.maximum(bisector @ faces.T, 0) ** 20
    return -2.5 * np.log10((lit * seen * (1 + lobes)) @ rng.uniform(0.2, 1, 6) + 0.01)


def _peaks(turns: Floats, phases: Floats, widths: Floats) -> Floats:
    """(samples, peaks), each of height 1."""
    return np.exp(-0.5 * (((turns[:, None] - phases + 0.5) % 1 - 0.5) / widths) ** 2)


def smooth(rng: np.random.Generator) -> Curve:
    seconds, turns, period = _clock(rng, rng.uniform(5, 25), rng.uniform(12, 40))
    return Curve(seconds, _observed(rng, _box(rng, turns, 0), (0.01, 0.06)), period)


def glinting(rng: np.random.Generator) -> Curve:
    seconds, turns, period = _clock(rng, rng.uniform(5, 20), per_cycle := rng.uniform(25, 60))
    count = rng.integers(1, 5)
    heights = rng.uniform(2, 20, count) * np.exp(0.3 * _wander(rng, len(turns), 0.2))[:, None]
    glints = np.sum(
        heights * _peaks(turns, rng.random(count), rng.uniform(0.5, 1.5, count) / per_cycle), axis=1
    )
    return Curve(seconds, _observed(rng, _box(rng, turns, 2) - 2.5 * np.log10(1 + glints)), period)


def flashes_only(rng: np.random.Generator) -> Curve:
    """Some flashes are missed, some objects flash twice a turn, and half the files omit their blank rows."""
    seconds, turns, period = _clock(rng, rng.uniform(6, 25), per_cycle := rng.uniform(60, 250))
    phases = np.array([0.5, rng.uniform(0.65, 0.9)])[: 1 + (rng.random() < 0.25)]
    is_seen = rng.random(int(turns[-1]) + 1) > rng.choice([0, 0.2])
    flux = _peaks(turns, phases, np.full(len(phases), rng.uniform(0.8, 3) / per_cycle)).sum(axis=1)
    flux *= (is_seen * np.exp(rng.normal(0, 0.25, len(is_seen))))[turns.astype(int)]
    mag = 6 - 2.5 * np.log10(flux + 1e-4) + rng.normal(0, 0.1, len(flux))
    mag[mag > rng.uniform(8, 10)] = np.nan
    kept = np.isfinite(mag) | (rng.random() < 0.5)
    return Curve(seconds[kept], mag[kept], period)


def few_cycles(rng: np.random.Generator) -> Curve:
    """A box; or a sharp peak of 2 mag in each cycle, with a shape that changes between them."""
    seconds, turns, period = _clock(rng, rng.uniform(2.05, 4.2), rng.uniform(35, 130))
    if rng.random() < 0.5:
        return Curve(seconds, _observed(rng, _box(rng, turns, rng.uniform(0, 5)), (0.01, 0.05)), period)
    peak = np.exp(-np.abs((turns + 0.5) % 1 - 0.5) / rng.uniform(0.02, 0.06))
    heights = 2 + 0.2 * _wander(rng, len(turns), 0.2)
    return Curve(
        seconds, _observed(rng, 0.2 * _wander(rng, len(turns), 0.03) - heights * peak, (0.02, 0.08)), period
    )


def stabilised(rng: np.random.Generator) -> Curve:
    """No period: wandering, with a few flares at random. Some have cloud, or sink below the limit."""
    count = int(rng.uniform(100, 700))
    mag = rng.uniform(0, 0.6) * _wander(rng, count, np.exp(rng.uniform(np.log(0.01), np.log(0.2))))
    for _ in range(rng.integers(0, 5)):
        mag -= rng.uniform(0.5, 4) * np.exp(
            -np.abs(np.linspace(0, 1, count) - rng.random()) / rng.uniform(0.003, 0.03)
        )
    mag, loss = _observed(rng, mag), rng.random()
    if loss < 0.2:
        mag[mag > np.quantile(mag, rng.uniform(0.3, 0.9))] = np.nan
    elif loss < 0.4:
        mag[_wander(rng, count, 0.01) > 0.8] = np.nan
    return Curve(np.arange(count) * rng.choice([0.1, 1.0]), mag, None)


def _either(
    rng: np.random.Generator, seconds: Floats, per_cycle: tuple[float, float]
) -> tuple[Floats, float | None]:
    """Half are a spinning box, with that many samples in a cycle. The others only fade or wander, with little noise."""
    if rng.random() < 0.5:
        period = float(np.ptp(seconds) / len(seconds) * rng.uniform(*per_cycle))
        return _observed(
            rng, _box(rng, seconds / period + rng.random(), rng.uniform(0, 2)), (0.01, 0.06)
        ), period
    along = (seconds - seconds[0]) / np.ptp(seconds)
    wander = np.interp(along, np.linspace(0, 1, 500), _wander(rng, 500, rng.uniform(0.05, 0.3)))
    steady = 8 + rng.uniform(-2, 2) * along + rng.choice([0, 0.2]) * wander
    return steady + np.exp(rng.uniform(np.log(0.003), np.log(0.1))) * rng.normal(size=len(seconds)), None


def overlapping_cameras(rng: np.random.Generator) -> Curve:
    """Up to four record frames 0.1 s apart, each with a delay and a zero point. Half the files name them."""
    frames, count = int(rng.uniform(200, 600)), rng.integers(2, 5)
    edges = np.linspace(0, frames, count + 1)
    overlap, delays = rng.uniform(0.05, 1) * frames / count, rng.choice([0.006, 0.1]) * rng.random(count)
    own = [
        np.arange(max(edges[k] - overlap, 0), min(edges[k + 1] + overlap, frames)).round()
        for k in range(count)
    ]
    camera = np.repeat(np.arange(count), list(map(len, own)))
    seconds = (
        0.1 * np.concatenate(own) + delays[camera] + rng.choice([0, 0.001]) * rng.normal(size=len(camera))
    ).round(3)
    camera, seconds = camera[order := np.argsort(seconds)], seconds[order]
    mag, period = _either(rng, seconds, (25, 60))
    return Curve(
        seconds, mag + rng.normal(0, 0.12, count)[camera], period, camera if rng.random() < 0.5 else None
    )


def rounded_times(rng: np.random.Generator) -> Curve:
    """Stamped to whole seconds. Some cameras jitter, and some drop a few frames."""
    count, step = int(rng.uniform(150, 500)), rng.choice([1.1, 1.25, 1.5, rng.uniform(1, 2.5)])
    seconds = step * np.arange(count) + rng.random() + rng.choice([0, 0.02]) * rng.normal(size=count)
    mag, period = _either(rng, seconds, (6, 25))
    kept = rng.random(count) > rng.choice([0, 0, 0.02])
    return Curve(np.floor(seconds[kept]), mag[kept], period)


def rounded_magnitudes(rng: np.random.Generator) -> Curve:
    seconds, step = 0.5 * np.arange(int(rng.uniform(200, 600))), rng.choice([0.05, 0.1, 0.1, 0.25])
    mag, period = _either(rng, seconds, (12, 40))
    return Curve(seconds, (step * np.round(mag / step)).round(2), period)


def fading(rng: np.random.Generator) -> Curve:
    """A noisy fragment that is below the limit for 30% to 70% of the time. Half the files omit those rows."""
    seconds, turns, period = _clock(rng, rng.uniform(4, 14), rng.uniform(40, 130))
    depth = rng.uniform(0.8, 2.5) / max(np.ptp(box := _box(rng, turns, rng.uniform(0, 3))), 0.3)
    mag = _observed(rng, depth * box, (0.15, 0.25))
    mag[mag > np.quantile(mag, rng.uniform(0.3, 0.7))] = np.nan
    kept = np.isfinite(mag) | (rng.random() < 0.5)
    return Curve(seconds[kept], mag[kept], period)


KINDS: dict[str, Callable[[np.random.Generator], Curve]] = {
    "smooth": smooth,
    "glinting": glinting,
    "flashes only": flashes_only,
    "two to four cycles": few_cycles,
    "stabilised, with no period": stabilised,
    "overlapping cameras": overlapping_cameras,
    "rounded times": rounded_times,
    "rounded magnitudes": rounded_magnitudes,
    "fading below the limit": fading,
}
