"""The facts about a curve and its best fit from which the fit's real error is foretold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from lcsim.arrays import Floats
from lcsim.estimators.confidence import Prediction
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.world.sphere import separation

_FULL_COVERAGE_RAD = np.radians(120)
"""The length of track that is enough."""
_LONGEST_HOP_RAD = np.radians(10)
"""The most that a hop between tracks adds to it."""
AMPLE_PER_TURN = 8.0
"""Samples. A turn with more is found by folding, and leaves no alias to fear."""
REGION_RAD = np.radians(25)
"""Axes that are nearer to each other are one region."""


class Clue(NamedTuple):
    worse: int
    """-1 if a lower value makes an answer less sure, and +1 if a higher one does."""
    complaint: str
    """A clause for a bad value."""


CLUES = {
    "coverage": Clue(-1, "the view changes little"),
    "views": Clue(-1, "there are few passes"),
    "turns": Clue(-1, "the body turns few times in a pass"),
    "samples_per_turn": Clue(-1, "a turn has few samples, so the period may be an alias"),
    "precession": Clue(+1, "the axis may precess many times round between the passes"),
    "contrast": Clue(-1, "the flicker is faint beside the noise"),
    "unexplained": Clue(+1, "the fit leaves much of the flicker"),
    "unpredicted": Clue(+1, "the passes predict each other poorly"),
    "axis_shift": Clue(+1, "the axis moves when one pass is left out"),
    "lead": Clue(-1, "a far axis fits nearly as well"),
    "period_lead": Clue(-1, "another period fits nearly as well"),
    "spin_lead": Clue(-1, "a body that does not spin fits nearly as well"),
    "formal_axis": Clue(+1, "the fit hardly changes with the axis"),
    "formal_speed": Clue(+1, "the fit hardly changes with the period"),
}
"""Each is a logarithm. A kind of fit may add clues that are 0 or 1, which say what model it is."""


def coverage(passes: Passes, *, linked: bool) -> float:
    """How much the view changes, as a share of what is enough: the length of the bisector's tracks on the sky.

    A hop between tracks counts for little. Unless the turns are counted across them, so do tracks that hardly move,
    since it is a moving view that shifts the apparent period.
    """
    points = np.concatenate([np.linspace(r.start, r.stop - 1, 12).astype(int) for r in passes.rows.values()])
    lines = passes.bisector[points[:: -(-len(points) // 1000)]]
    length = np.minimum(
        minimum_spanning_tree(separation(lines[:, None], lines) + 1e-9).data, _LONGEST_HOP_RAD
    ).sum()
    covered = (length if linked else np.sqrt(length * passes.sweeps.sum())) / _FULL_COVERAGE_RAD
    return float(np.clip(covered, 1e-3, 1))


def _log(value: float, least: float) -> float:
    """Softened below `least`, where differences mean little."""
    return float(np.log(max(np.nan_to_num(value, nan=1.0), 0) + least))


def clues_of_curve(passes: Passes, speed: float, *, linked: bool = False) -> dict[str, float]:
    """For a body that turns at that `speed`. `passes` must have every sample."""
    period = 2 * np.pi / max(speed, 1e-9)
    tide = passes.surroundings.tide(passes.anchor_s) if passes.under_torque and passes.surroundings else 0.0
    return {
        "coverage": _log(coverage(passes, linked=linked), 0.01),
        "views": _log(1 if passes.has_one_view and not linked else len(passes.rows), 0),
        "turns": _log(float(np.median(passes.durations)) / period, 0.1),
        "samples_per_turn": _log(min(period / (passes.cadence or 1e-9), AMPLE_PER_TURN), 0.1),
        "precession": _log(tide * period * np.ptp(passes.seconds) / (2 * np.pi), 1),
        "contrast": _log(min(float(np.std(passes.flicker)) / (passes.noise or 1e-9), 20), 0.1),
    }


def clues_of_fit(
    unexplained: float, formal: dict[str, float], predictions: Sequence[Prediction]
) -> dict[str, float]:
    """Passes that were not tested count as if they predicted nothing of each other."""
    missed, shift = 1.0, 0.5
    if predictions:
        missed = min(float(np.median([each.unexplained for each in predictions])), missed)
        shift = min(float(np.sqrt(np.sum([each.axis_shift**2 for each in predictions]))), shift)
    return {
        "unexplained": _log(min(unexplained, 1), 0.01),
        "unpredicted": _log(missed, 0.02),
        "axis_shift": _log(shift, 0.01),
        "formal_axis": _log(min(formal["axis"], 1), 1e-5),
        "formal_speed": _log(min(formal["speed"], 1), 1e-9),
    }


def clues_of_rivals(costs: Floats, axes: Floats, speeds: Floats, steered_ratio: float) -> dict[str, float]:
    """How far the least of the `costs` leads, as a share of itself. A rival with twice the cost is as good as none.

    A steered body leaves `steered_ratio` times the variance that the best fit does.
    """
    best = int(costs.argmin())
    behind = np.log(costs / costs[best])
    is_far, has_other_period = (
        separation(axes, axes[best]) > REGION_RAD,
        np.abs(speeds / speeds[best] - 1) > 0.03,
    )
    return {
        "lead": _log(behind[is_far].min(initial=np.log(2)), 0.03),
        "spin_lead": _log(min(steered_ratio, 10), 0.1),
        "period_lead": _log(behind[has_other_period].min(initial=np.log(2)), 0.03),
    }
