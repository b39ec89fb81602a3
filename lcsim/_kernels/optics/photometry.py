"""From brightness to what the sensor reports, for the estimators."""

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.elementary import larger, log, smaller
from lcsim._kernels.simd.pack import Real, like, where
from lcsim.arrays import Floats

# Columns of the sample table. SUN and OBSERVER are inertial unit vectors and WEIGHT is 1/σ.
# In counts, the value is SCALE · B. In magnitudes it is SCALE - 2.5 log10(B), with B held above FLOOR.
# Where CENSORED is 1 nothing was detected and VALUE is the limit: any fainter prediction agrees with it.
SUN, OBSERVER = 0, 3
SECONDS, VALUE, WEIGHT, SCALE, FLOOR, CENSORED, SAMPLE_COLUMNS = range(6, 13)


@inlined
def predict(samples: Floats, sample: int, in_counts: bool, brightness: Real) -> tuple[Real, Real]:
    """A sample's expected value (Rush's eqs. 10 and 11, corrected), and its derivative by the brightness."""
    scale, censored = samples[sample, SCALE], samples[sample, CENSORED] != 0.0
    if in_counts:
        counts = scale * brightness
        if censored:
            return larger(counts, samples[sample, VALUE]), where(counts > samples[sample, VALUE], scale, 0.0)
        return counts, like(scale, brightness)
    floor = samples[sample, FLOOR]
    held = where(brightness < floor, floor, brightness)
    magnitude = scale - MAGNITUDES_PER_E_FOLD * log(held) + 0.0 * held  # the last term passes NaN on
    slope = where(brightness < floor, 0.0, -MAGNITUDES_PER_E_FOLD / held)
    if censored:
        limit = samples[sample, VALUE]
        return smaller(magnitude, limit), where(magnitude < limit, slope, 0.0)
    return magnitude, slope
