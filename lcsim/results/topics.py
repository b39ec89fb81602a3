"""The questions beyond attitude that a campaign may ask, gathered from the estimators and studies."""

from collections.abc import Collection

from lcsim.estimators.registry import ESTIMATORS
from lcsim.measures import (
    ATTITUDE_ERROR,
    RATE_ERROR,
    RESIDUAL_RMS,
    SPIN_AXIS_ERROR,
    TIME_TO_CONVERGE,
    Measure,
    Topic,
)
from lcsim.scenario.schema import registered
from lcsim.trials.plan import STUDIES

TOPICS: list[Topic] = [
    topic
    for registry in (ESTIMATORS, STUDIES)
    for name in registry
    for topic in registered(registry, name, "").topics
]
RIVALS = [measure for topic in TOPICS for measure in topic.rivals]
MEASURES = {
    measure.column: measure
    for measure in (
        ATTITUDE_ERROR,
        RATE_ERROR,
        SPIN_AXIS_ERROR,
        RESIDUAL_RMS,
        TIME_TO_CONVERGE,
        *(measure for topic in TOPICS for measure in (*topic.measures, *topic.details)),
    )
}


def headline_measures(columns: Collection[str]) -> list[Measure]:
    return [m for topic in TOPICS if topic.sign in columns for m in topic.measures if m.column in columns]
