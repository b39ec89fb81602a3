"""The report's charts of errors: their distributions, and where on the sky the spin axis was missed."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lcsim.arrays import Floats
from lcsim.campaign.definition.document import is_number, leaves
from lcsim.measures import ATTITUDE_ERROR, RATE_ERROR, SPIN_AXIS_ERROR, TIME_TO_CONVERGE, Measure
from lcsim.results import wording
from lcsim.results.report.charts import Chart, distribution_chart, sky_chart
from lcsim.results.report.colours import LEVELS
from lcsim.results.statistics.groups import Groups
from lcsim.results.statistics.quantiles import measured, quantile_interval
from lcsim.results.statistics.rates import share
from lcsim.trials.columns import components
from lcsim.trials.plan import Scoring
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.rotation import matrix_of

_QUATERNION, _RATE = list(components("true_quaternion_{}", "xyzw")), list(components("true_rate_{}_rad_s"))
SKY_COLUMNS = (*_QUATERNION, *_RATE)
_MOST_ON_THE_SKY = 1000
_TOLERANCES = {
    ATTITUDE_ERROR: "attitude_tolerance_deg",
    SPIN_AXIS_ERROR: "attitude_tolerance_deg",
    RATE_ERROR: "rate_tolerance_rel",
}


class ErrorCharts:
    """All are split by one grid key, so that a colour stands for one value. It is the key that most moves `leading`."""

    def __init__(
        self, trials: pd.DataFrame, definition: dict[str, Any], axes: list[str], leading: list[Measure]
    ) -> None:
        self._trials, self._definition, self._leading = trials, definition, leading
        self._axes = [key for key in axes if len(trials[key].cat.categories) <= len(LEVELS)]

    def values(self, measure: Measure) -> Floats:
        return measure.scale * measured(self._trials, measure.column)

    def _series(self, measure: Measure, key: str) -> dict[str, Floats]:
        if not key:
            return {"all trials": self.values(measure)}
        groups = Groups.of(self._trials, [key])
        parts = zip(map(wording.level, groups.keys[key]), groups.split(self.values(measure)), strict=True)
        return {name: own for name, own in parts if not np.isnan(own).all()}

    @cached_property
    def _split(self) -> str:
        def spread(key: str) -> float:
            middles = ([*map(np.nanmedian, self._series(each, key).values())] for each in self._leading)
            return sum(np.ptp(np.log(np.clip(own, 1e-30, 1e30))) for own in middles if own)

        return max(["", *self._axes], key=spread)

    def _tolerance(self, measure: Measure) -> float | None:
        """None if the measure has none, or if it is not the same in every trial."""
        name = _TOLERANCES.get(measure)
        given = [(key, value) for key, value in leaves(self._definition) if name and name in key]
        if name is None or any(key != f"scoring.{name}" or not is_number(value) for key, value in given):
            return None
        return measure.scale * (given[0][1] if given else getattr(Scoring(), name))

    def distribution(self, measure: Measure) -> Chart:
        values, key, bound = self.values(measure), self._split, None
        if measure.bound and measure.bound.is_in(self._trials):
            bound = measure.bound.name, self._series(measure.bound, key)
        lost = share(np.isinf(values).sum(), (~np.isnan(values)).sum())
        reason = "never converged" if measure is TIME_TO_CONVERGE else "gave no answer"
        median = quantile_interval(np.sort(values[~np.isnan(values)]), 0.5)[0] / measure.scale
        caption = f"Over all cells, the median {measure.name} is {wording.amount(median, measure)}."
        if lost:
            caption += (
                f" {wording.percent(float(lost))} of trials {reason}, so a curve may stop short of 100%."
            )
        names = map(wording.level, self._trials[key].cat.categories) if key else ()
        return distribution_chart(
            self._series(measure, key),
            measure.label,
            caption,
            title=key,
            colours=dict(zip(names, LEVELS, strict=False)),
            bound=bound,
            tolerance=self._tolerance(measure),
        )

    def sky_map(self) -> Chart | None:
        """Of the lowest replicates, which are a fair sample of every cell."""
        trials = self._trials
        if not SPIN_AXIS_ERROR.is_in(trials):
            return None
        errors = self.values(SPIN_AXIS_ERROR)
        usable = np.flatnonzero(~np.isnan(errors) & (trials["true_rate_rad_s"].to_numpy() > 0))
        rows = usable[np.argsort(trials["replicate"].to_numpy()[usable], kind="stable")[:_MOST_ON_THE_SKY]]
        if not len(rows):
            return None
        attitudes, rates = (trials.iloc[rows][names].to_numpy(float) for names in (_QUATERNION, _RATE))
        ra, dec = np.degrees(longitude_latitude(np.einsum("nij,nj->ni", matrix_of(attitudes), rates)))
        some = f" {len(rows):,} of {len(usable):,} trials are drawn." * (len(rows) < len(usable))
        caption = f"Each trial stands where its angular velocity pointed at the start. A cross gave no answer.{some}"
        return sky_chart(ra, dec, errors[rows], caption)
