"""A user's own metrics: functions of a finished trial, whose results become columns."""

import inspect
import math
import re
from collections.abc import Collection, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.estimators.own import loading
from lcsim.measures import Row
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files
from lcsim.trials.plan import Scoring

if TYPE_CHECKING:
    import pandas as pd

    from lcsim.trials.trial import Trial

KEY = "scoring.metrics"
MOST_COLUMNS = 200
_MOST_CHARACTERS = 100_000
_NAME = re.compile(r"[^\x00-\x1f]{1,100}")
_ESTIMATED = ("mag_fit", "residual_sigma", "estimated_", "attitude_error_", "attitude_sigma_")


class TrueMotion(NamedTuple):
    """The truth of a trial. Quaternions are scalar-last, and take the body's axes to GCRS."""

    seconds: Floats
    """(n,) from the first sample."""
    quaternions: Floats
    """(n, 4)"""
    rates_rad_s: Floats
    """(n, 3), in the body's frame."""
    momenta: Floats
    """(n, 3) angular momenta in GCRS, in the units of `inertia` times rad/s."""
    inertia: Floats
    """(3, 3)"""


class FinishedTrial:
    """What a metric is given. Nothing that it does to this changes the trial's results.

    Attributes
    ----------
    row : mapping
        The trial's columns so far: its id, its grid and drawn values, its results, and those of earlier metrics.
    curve, solutions : DataFrame
        Its samples, and its rows of the table of solutions.
    truth : TrueMotion
        The true motion at each sample.
    stages : object
        The trial as lcsim holds it. It is not public, and may change in any release.

    Examples
    --------
    >>> def measure(trial: lcsim.FinishedTrial):
    ...     return {"amplitude_mag": np.ptp(trial.curve["mag_true"]), "is_bright": trial.row["mean_mag"] < 8}
    >>> trials = lcsim.run("quickstart", "runs/own-metric", trials=1, metrics=measure, in_process=True)
    >>> trials["is_bright"].dtype.name
    'bool'
    """

    def __init__(self, stages: "Trial", row: Row, solutions: list[Row]) -> None:
        self.stages, self._solutions = stages, solutions
        self.row: Mapping[str, Any] = MappingProxyType(row)

    @cached_property
    def curve(self) -> "pd.DataFrame":
        """A row for each sample: the columns of `simulate`, and of any best estimate, such as `mag_fit`."""
        from lcsim.trials.curves import curve_table
        from lcsim.trials.history import TrialHistory

        table, history = curve_table(self.stages, {}), TrialHistory(self.stages).history()
        estimated = history[[name for name in history if str(name).startswith(_ESTIMATED)]]
        return table.assign(**{"mag_fit": np.nan, "residual_sigma": np.nan} | dict(estimated.items()))

    @cached_property
    def solutions(self) -> "pd.DataFrame":
        """The trial's rows of the table of solutions, best first."""
        import pandas as pd

        return pd.DataFrame(self._solutions)

    @cached_property
    def truth(self) -> TrueMotion:
        """The true `seconds`, `quaternions`, `rates_rad_s` and `momenta` at each sample, and the `inertia`."""
        truth = self.stages.truth
        seconds, motion = truth.geometry.track.seconds, truth.trajectory
        return TrueMotion(
            *map(np.array, (seconds, motion.quaternions, motion.rates, truth.momenta, truth.inertia))
        )


def digests_of(scoring: Scoring, files: Files) -> dict[str, str]:
    """Load each metric and check its signature. Gives a digest of the code of any that is installed."""
    digests = {}
    for kind, reference in scoring.references.items():
        function = loading.load(reference, files, KEY)
        try:
            inspect.signature(function).bind(None)
        except TypeError as error:
            raise KeyedError(KEY, f"{reference.name}(trial) cannot be called: {error}. Mend it.") from None
        except ValueError:  # compiled code may have no signature
            pass
        digests[kind] = loading.installed_digest(reference)
    return digests


def _value(name: str, value: Any) -> bool | float | str | None:
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if isinstance(value, bool | None):
        return value
    if isinstance(value, int | float):
        return None if math.isnan(value) else float(value)
    if not isinstance(value, str) or len(value) > _MOST_CHARACTERS:
        limit = f"up to {_MOST_CHARACTERS:,} characters of text"
        raise InputError(f"{name} is a {type(value).__name__}. Give a number, true or false, or {limit}.")
    return value.encode(errors="replace").decode()


def columns_of(returned: Any, taken: Collection[str]) -> Row:
    """What a metric returned, checked. Whole numbers become floats, and NaN becomes null."""
    if returned is None:
        return {}
    if not hasattr(returned, "items") or len(returned) > MOST_COLUMNS:
        kind = type(returned).__name__
        raise InputError(
            f'It returned a {kind}. Return a dict of up to {MOST_COLUMNS} columns, as {{"name": 1.5}}.'
        )
    for name in returned.keys():  # noqa: SIM118 (a Series would give its values)
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(f"{name!r} cannot name a column. Give text of 1 to 100 characters, on one line.")
        if name in taken:
            raise InputError(f"The trials have a column {name} already. Choose another name.")
    return {name: _value(name, value) for name, value in returned.items()}
