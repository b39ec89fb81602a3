"""The Levenberg-Marquardt loop of every fit that is not inside a kernel."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from lcsim.arrays import Floats


class _Costed(Protocol):
    @property
    def cost(self) -> float: ...


Fit = TypeVar("Fit", bound=_Costed)


class Damping(NamedTuple):
    """How the damping moves. Each fit scales its equations in its own way, so each has its own values."""

    first: float
    after_gain: float
    """The factor after a step that lowered the cost."""
    after_loss: float
    least_after_loss: float
    least: float = 0.0

    def next(self, damping: float, has_gained: bool) -> float:
        if has_gained:
            return max(self.after_gain * damping, self.least)
        return max(self.after_loss * damping, self.least_after_loss)


def descend(
    starts: Sequence[Fit],
    stepped: Callable[[list[Fit], Floats, int], Sequence[Fit | None]],
    damping: Damping,
    most_steps: int,
    has_converged: Callable[[list[float]], bool] = lambda _: False,
) -> list[Fit]:
    """Take each start downhill. They step together, so that a kernel can fill its lanes with them.

    `stepped` is given the fits that still move, their dampings and the number of the step. It returns a trial for
    each, or None to end that fit. A fit also ends once `has_converged` holds for its costs after each step so far.
    """
    fits, dampings = list(starts), np.full(len(starts), damping.first)
    costs = [[fit.cost] for fit in fits]
    moving = [index for index, fit in enumerate(fits) if np.isfinite(fit.cost)]
    for number in range(most_steps):
        if not moving:
            break
        trials = stepped([fits[index] for index in moving], dampings[moving], number)
        tried = {index: trial for index, trial in zip(moving, trials, strict=True) if trial is not None}
        for index, trial in tried.items():
            has_gained = trial.cost < fits[index].cost
            fits[index] = trial if has_gained else fits[index]
            dampings[index] = damping.next(float(dampings[index]), has_gained)
            costs[index].append(fits[index].cost)
        moving = [index for index in tried if not has_converged(costs[index])]
    return fits
