"""Each pass as a few segments of a turn or more, and each segment as the harmonics of its curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lcsim.arrays import Floats, Ints
from lcsim.estimators.pipeline.curves.passes import Passes

Complexes = NDArray[np.complex128]

HARMONICS = np.arange(1, 13)
_MOST_IN_A_PASS = 8
"""Segments."""
_MOST = 40
"""Segments in all, roughly. The scan's time grows with their cube."""
_LEAST_TURNS = 1.2
"""In a segment, for its harmonics to be told apart."""
_LEAST_SAMPLES = 40
"""The same."""


@dataclass(frozen=True, eq=False)
class Segments:
    middles: Passes
    """A sample from the middle of each."""
    speeds: Floats
    """For each segment, the apparent speed at which its pass was folded."""
    amplitudes: Complexes
    """(harmonics, segments), with the phase counted from the middle of the arc."""
    noise: Floats
    """The usual variance of each harmonic's amplitude."""

    @classmethod
    def of(cls, passes: Passes, speeds: dict[int, float]) -> "Segments":
        """`speeds` has the apparent one of each pass."""
        most, parts = int(np.clip(_MOST / len(passes.rows), 3, _MOST_IN_A_PASS)), []
        for (number, rows), duration in zip(passes.rows.items(), passes.durations, strict=True):
            turns, own = duration * speeds[number] / (2 * np.pi), np.r_[rows]
            parts += np.array_split(
                own, int(np.clip(min(turns / _LEAST_TURNS, len(own) / _LEAST_SAMPLES), 1, most))
            )
        middles = passes[np.array([part[len(part) // 2] for part in parts])]
        folded = np.array([speeds[number] for number in middles.number])
        fits = [_harmonics(passes, part, speed) for part, speed in zip(parts, folded, strict=True)]
        amplitudes, variances = (np.array(each).T for each in zip(*fits, strict=True))
        return cls(middles, folded, amplitudes, np.median(variances, axis=1) + 1e-12)

    @property
    def power(self) -> Floats:
        """Of each harmonic, less its noise."""
        return np.maximum(np.mean(np.abs(self.amplitudes) ** 2, axis=1) - self.noise, 0.1 * self.noise)

    def slips(self, amplitudes: Complexes, trials: Floats) -> dict[int, tuple[Floats, Floats]]:
        """For each pass of several segments: which of the `trials`, added to its speed, best brings each segment into
        step with the next, and how sharply. `amplitudes` may have a leading dimension, and the results then have too.
        """
        found, step = {}, trials[1] - trials[0]
        for number, rows in self.middles.rows.items():
            if rows.stop - rows.start > 1:
                own, gaps = amplitudes[..., rows], np.diff(self.middles.seconds[rows])
                products = own[..., 1:] * own[..., :-1].conj() / (self.power + 4 * self.noise)[:, None]
                turns = np.exp(-1j * np.outer(np.outer(HARMONICS, gaps), trials))
                match = (products.reshape(*own.shape[:-2], -1) @ turns).real
                peak = np.clip(match.argmax(axis=-1), 1, len(trials) - 2)[..., None]
                low, middle, high = (
                    np.take_along_axis(match, peak + each, -1)[..., 0] for each in (-1, 0, 1)
                )
                bend = np.maximum(2 * middle - low - high, 1e-12)
                found[number] = trials[peak[..., 0]] + step * np.clip((high - low) / (2 * bend), -1, 1), bend
        return found


def _harmonics(passes: Passes, rows: Ints, speed: float) -> tuple[Complexes, Floats]:
    """Amplitudes and their variances. A weak prior steadies those that the samples miss."""
    elapsed, weights, count = passes.elapsed[rows], passes.weights[rows], len(HARMONICS)
    angles, trend = np.outer(speed * elapsed, HARMONICS), (elapsed - elapsed.mean()) / (np.ptp(elapsed) or 1)
    design = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(rows)), trend]) * weights[:, None]
    covariance = np.linalg.inv(
        design.T @ design + np.diag(0.03 * np.r_[HARMONICS, HARMONICS, 0, 0] ** 2 + 1e-9)
    )
    values = passes.log_flux[rows] * weights
    fitted = covariance @ (design.T @ values)
    variances = (
        covariance.diagonal() * np.sum((values - design @ fitted) ** 2) / max(len(rows) - len(fitted), 5)
    )
    return fitted[:count] - 1j * fitted[count:-2], variances[:count] + variances[count:-2]


def folded(passes: Passes, speeds: dict[int, float], spread: float) -> Segments:
    """With each pass at its own apparent speed, which is sought within `spread` of the one in `speeds`."""
    rough = Segments.of(passes, speeds)
    slips = rough.slips(rough.amplitudes, np.linspace(-spread, spread, 201))
    return Segments.of(
        passes, speeds | {number: speeds[number] + float(slip) for number, (slip, _) in slips.items()}
    )
