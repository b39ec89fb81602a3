"""First guesses of a period: the periodogram's lines, and the combs that they form."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from lcsim.arrays import Floats

_OVERSAMPLING = 6
"""Frequencies for each independent one."""
_GRID_POINTS_PER_CYCLE = 8
MOST_CYCLES = 200_000
"""Which bounds the grid, at about 80 MB."""
_COMB_TEETH = 24
"""The most harmonics that are summed."""


class Spectrum(NamedTuple):
    """Power from zero frequency in equal steps, and the same over the smooth continuum beneath it."""

    frequencies: Floats
    power: Floats
    contrast: Floats


def periodogram(times: Floats, values: Floats, highest_hz: float) -> Spectrum:
    """The squared amplitude of each sinusoid, by an FFT of the samples shared out on a fine grid.

    It stops short of `highest_hz` if that would make more than `MOST_CYCLES` in the span.
    """
    highest_hz = min(highest_hz, MOST_CYCLES / (float(times[-1] - times[0]) or 1.0))
    step = 1 / (_GRID_POINTS_PER_CYCLE * highest_hz)
    cell, share = np.divmod((times - times[0]) / step, 1.0)
    size = fft.next_fast_len(_OVERSAMPLING * (int(cell[-1]) + 2), real=True)
    index = cell.astype(np.int64)
    grid = np.bincount(index, values * (1 - share), size) + np.bincount(index + 1, values * share, size)
    frequencies = fft.rfftfreq(size, step)[: size // _GRID_POINTS_PER_CYCLE + 2]
    power = np.abs(2 * fft.rfft(grid)[: len(frequencies)] / len(times)) ** 2
    return Spectrum(frequencies, power, power / _continuum(power))


def _continuum(power: Floats) -> Floats:
    """Medians over bands that widen with frequency, scaled to the mean of an exponential distribution."""
    edges = [0]
    while edges[-1] < len(power):
        edges.append(edges[-1] + max(10 * _OVERSAMPLING, edges[-1] // 2))
    edges[-1] = len(power)
    starts = [min(start, max(0, len(power) - 10 * _OVERSAMPLING)) for start in edges[:-1]]
    bands = list(zip(starts, edges[1:], strict=True))
    levels = np.log([np.median(power[start:stop]) / np.log(2) + 1e-300 for start, stop in bands])
    return np.exp(np.interp(np.arange(len(power)), np.mean(bands, axis=1), levels))


def peaks(axis: Floats, height: Floats, low: float, high: float, count: int) -> list[float]:
    """Where the highest separate peaks in a range lie."""
    top = (height == ndimage.maximum_filter1d(height, 3 * _OVERSAMPLING + 1)) & (height > 0)
    found = np.flatnonzero(top & (axis >= low) & (axis <= high))
    return [float(axis[index]) for index in found[np.argsort(-height[found])[:count]]]


def comb(spectrum: Spectrum, low_hz: float, high_hz: float, count: int) -> list[float]:
    """Fundamentals whose harmonics together stand highest, which finds glints with no strong single line."""
    fine = np.arange(4 * len(spectrum.power)) / 4
    excess = np.log1p(spectrum.contrast) - 1.0  # noise gives 0.6, so empty teeth count against a comb
    total, best = np.zeros(len(fine)), np.zeros(len(fine))
    for tooth in range(1, _COMB_TEETH + 1):
        reach = len(fine) // tooth
        total[:reach] += np.interp(fine[:reach] * tooth, np.arange(len(excess)), excess)
        np.maximum(best[:reach], total[:reach], out=best[:reach])
    return peaks(fine * spectrum.frequencies[1], best, low_hz, high_hz, count)


def echoes(spectrum: Spectrum, low_hz: float, high_hz: float, count: int) -> list[float]:
    """Frequencies of the lags at which the whitened curve best matches itself, which suits a few sharp glints."""
    size = 8 * len(spectrum.contrast)
    match = fft.irfft(spectrum.contrast - spectrum.contrast.mean(), size)[: size // 2]
    lags = np.arange(len(match)) / (size * spectrum.frequencies[1])
    shortest = max(1 / high_hz, 4 / spectrum.frequencies[-1])  # clear of the peak at no lag
    return [1 / lag for lag in peaks(lags, match, shortest, 1 / low_hz, count)]


def chirped_phase(x: Floats, values: Floats, cycles: float) -> Floats:
    """Legendre coefficients of the phase of a line near `cycles` in the span, which may drift by up to 6%.

    `x` is time scaled to [-1, 1]. A drift is kept only if it doubles the line's power.
    """
    bins = 256
    turned = values * np.exp(-1j * np.pi * cycles * x)
    index = np.minimum(((x + 1) * bins / 2).astype(np.int64), bins - 1)
    slow = np.bincount(index, turned.real, bins) + 1j * np.bincount(index, turned.imag, bins)
    bend = 1.5 * np.linspace(-1, 1, bins) ** 2 - 0.5
    reach = min(round(0.005 * cycles / 0.05), 100)
    drifts = 0.05 * np.arange(-reach, reach + 1)
    power = np.abs(fft.fft(slow * np.exp(-2j * np.pi * np.outer(drifts, bend)), 8 * bins)) ** 2
    offsets = fft.fftfreq(8 * bins, 1 / bins)
    power[:, np.abs(offsets) > 0.5 + 0.03 * cycles] = 0
    row, column = np.unravel_index(np.argmax(power), power.shape)
    if power[row, column] < 2 * power[reach].max():
        return np.array([0.0, cycles / 2, 0.0])
    return np.array([0.0, (cycles + offsets[column]) / 2, drifts[row]])
