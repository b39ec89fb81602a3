"""The classical fourth-order Runge-Kutta step, which the attitude, the orbit and the two together all take."""

from collections.abc import Callable
from typing import Any

from lcsim._kernels.jit import inlined

_NEXT_STAGE_AT = (0.5, 0.5, 1.0, 1.0)


def runge_kutta(slope: Callable[..., Any], moved: Callable[..., Any]) -> Callable[..., Any]:
    """A function from (model, state, seconds) to the state a step later, and the first and last stages' slopes.

    `slope(model, state, through)` is the state's rate of change a fraction `through` of the way through the step,
    and `moved(state, slope, seconds)` is state + slope · seconds.
    """

    @inlined
    def step(model: Any, state: Any, seconds: float) -> tuple[Any, Any, Any]:
        first = second = third = fourth = probe = state
        through = 0.0
        for onward in _NEXT_STAGE_AT:  # a loop, so that a costly `slope` is compiled once
            first, second, third, fourth = second, third, fourth, slope(model, probe, through)
            probe, through = moved(state, fourth, onward * seconds), onward
        total = moved(moved(first, fourth, 1.0), moved(second, third, 1.0), 2.0)
        return moved(state, total, seconds / 6.0), first, fourth

    return step
