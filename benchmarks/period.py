"""How often the period finder is right, on made-up curves of nine kinds."""

from collections import Counter

import numpy as np
import pandas as pd

import lcsim
from benchmarks.harness import Row
from benchmarks.period_curves import KINDS, Curve

CURVES, SEED = 100, 3
_WITHIN = 0.03
_VERDICTS = ("right", "harmonic", "wrong", "none")


def verdict(curve: Curve) -> str:
    """A harmonic is 2 to 4 times the period, or that fraction of it. No period is right for a curve without one."""
    table = pd.DataFrame({"time_s": curve.seconds, "mag": curve.mag})
    try:
        found = lcsim.period(table if curve.camera is None else table.assign(camera=curve.camera))["period_s"]
    except lcsim.InputError:  # as when unnamed cameras share their times
        return "none"
    if found is None or curve.period_s is None:
        return "wrong" if found else "none" if curve.period_s else "right"
    ratio = max(found / curve.period_s, curve.period_s / found)
    if ratio > 4.5 or abs(ratio / round(ratio) - 1) > _WITHIN:
        return "wrong"
    return "right" if round(ratio) == 1 else "harmonic"


def run() -> list[Row]:
    rows, wrong = [], 0
    for number, (name, make) in enumerate(KINDS.items()):
        counts = Counter(verdict(make(np.random.default_rng([SEED, number, each]))) for each in range(CURVES))
        wrong += counts["wrong"]
        rows += [
            Row(f"Period, {name}: {each}", counts[each], "curves", f"all {CURVES}", counts[each] / CURVES)
            for each in _VERDICTS
        ]
    total = CURVES * len(KINDS)
    return [*rows, Row("Period: wrong", wrong, "curves", f"all {total}", wrong / total)]
