"""Elementary functions for packs. A call to the C library would run one lane at a time."""

import math

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.pack import (
    Real,
    binary_exponent,
    is_single,
    like,
    nearest_integer,
    power_of_two,
    where,
)

LN_2 = math.log(2)
TINY = 1e-30
"""Safe to divide by and to take the logarithm of, in single precision too."""

# Series are stored highest power first. The short ones reach single precision, the long ones 1e-14.
_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(9)))
_EXP = tuple(1 / math.factorial(k) for k in reversed(range(12)))
_ATANH_SHORT, _EXP_SHORT = _ATANH[-4:], _EXP[-7:]


@inlined
def larger(a: Real, b: Real) -> Real:
    return where(a > b, a, b)


@inlined
def smaller(a: Real, b: Real) -> Real:
    return where(a < b, a, b)


@inlined
def clamp(value: Real, low: float, high: float) -> Real:
    """`value` held within limits. NaN stays NaN."""
    return where(value < low, low, where(value > high, high, value))


@inlined
def polynomial(x: Real, coefficients: tuple[float, ...]) -> Real:
    total = like(coefficients[0], x)
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@inlined
def log(x: Real) -> Real:
    """Natural logarithm of a positive, normal number."""
    octave = binary_exponent(x * math.sqrt(2))
    pivot = power_of_two(octave)
    ratio = (x - pivot) / (x + pivot)
    square = ratio * ratio
    series = polynomial(square, _ATANH_SHORT) if is_single(x) else polynomial(square, _ATANH)
    return octave * LN_2 + ratio * series


@inlined
def exp(x: Real) -> Real:
    """e to the `x`. It stops falling at e**-40 for singles and e**-300 for doubles: subnormals are slow."""
    x = larger(x, -40.0 if is_single(x) else -300.0)
    octave = nearest_integer(x * (1 / LN_2))
    rest = x - octave * LN_2
    return power_of_two(octave) * (polynomial(rest, _EXP_SHORT) if is_single(x) else polynomial(rest, _EXP))


@inlined
def power(base: Real, exponent: float) -> Real:
    """`base` in (0, 1] to a non-negative `exponent`; small whole exponents go by repeated squaring."""
    remaining = int(exponent)
    if remaining != exponent or remaining > (15 if is_single(base) else 63):
        return exp(exponent * log(base))
    result = base if remaining & 1 else like(1.0, base)
    while remaining > 1:
        remaining >>= 1
        base = base * base
        if remaining & 1:
            result = result * base
    return result
