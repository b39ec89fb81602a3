"""Whether an object tumbles. A spin that fits badly is no proof of that: it takes two periods."""

from lcsim.estimators.period.folding import despiked
from lcsim.estimators.period.tumble import PASSES_TRIED, clearest_told, two_periods
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.solvers.convex.fit import ConvexFit

_SPIN_LEAVES = 2.0
"""A spin must leave this many times as much of a pass as the two periods do."""


def tumble_periods_of(passes: Passes, spin: ConvexFit | None) -> tuple[float, float] | None:
    """The clearest pair, if the passes need two periods. `spin` is the best steady one, if there is any."""
    pairs = []
    for rows in passes.clearest_first[:PASSES_TRIED]:
        own = spin.passes.rows.get(int(passes.number[rows.start])) if spin else None
        left_by_spin = spin.unexplained(own) if spin and own else 1.0
        if pair := two_periods(passes.seconds[rows], despiked(passes.log_flux[rows])):
            is_spin = left_by_spin <= _SPIN_LEAVES * pair.left
            pairs.append(pair._replace(left_by_one=pair.left) if is_spin else pair)
    return clearest_told(pairs)
