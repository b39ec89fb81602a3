"""A threshold in words, as the summary and the report say it."""

import math
from collections.abc import Mapping
from typing import Any

from lcsim.results import wording
from lcsim.results.key_words import named
from lcsim.results.statistics.threshold import Thresholds

_WITHOUT_A_VALUE = {
    "stays above": "stays above {level} over the whole range",
    "stays below": "stays below {level} over the whole range",
    "not monotonic": "is not monotonic, so it has no one threshold",
    "no trials": "is not known, since no trial has counted",
}
CAVEAT = "Most trials lie near the crossing, so the other rates are not those of any real population."


def _rate(found: Thresholds) -> str:
    return f"the “{found.settings.rate.replace('_', ' ')}” rate"


def title(found: Thresholds) -> str:
    key = named(found.settings.key)
    return f"Where {_rate(found)} crosses {100 * found.settings.level:g}%, by {key.label}, with 95% intervals"


def _ends(row: Mapping[Any, Any], found: Thresholds) -> str:
    first, last = map(wording.figure, found.settings.range)
    low, high = row["value_low"], row["value_high"]
    return (
        f"{wording.figure(low) if math.isfinite(low) else f'under {first}'} to "
        f"{wording.figure(high) if math.isfinite(high) else f'over {last}'}"
    )


def figures(found: Thresholds) -> dict[str, list[str]]:
    """Columns of text, with a row for each cell."""
    rows = found.table().to_dict("records")
    return {
        "trials": [f"{row['trials']:,}" for row in rows],
        "the rate": [row["verdict"] for row in rows],
        "threshold": [
            "-" if math.isnan(row["value"]) else f"{wording.figure(row['value'])} ({_ends(row, found)})"
            for row in rows
        ],
    }


def sentence(row: Mapping[Any, Any], found: Thresholds) -> str:
    """For one row of the table."""
    level, key = f"{100 * found.settings.level:g}%", named(found.settings.key)
    where = wording.in_words({axis: row[axis] for axis in found.axes})
    start = f"With {where}, {_rate(found)}" if where else f"T{_rate(found)[1:]}"
    if row["verdict"] in _WITHOUT_A_VALUE:
        return f"{start} {_WITHOUT_A_VALUE[row['verdict']].format(level=level)}."
    value, rises = key.amount(wording.figure(row["value"])), row["verdict"] == "rises"
    if found.is_count:
        crossing = f"reaches {level} with {'at least' if rises else 'at most'} {value} as the {key.words}"
    else:
        crossing = f"{row['verdict']} through {level} where the {key.words} is {value}"
    return f"{start} {crossing} (95% interval {key.amount(_ends(row, found))})."
