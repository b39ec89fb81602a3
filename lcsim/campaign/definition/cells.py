"""The cells of a campaign: every combination of its grid values and cases."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lcsim.campaign.definition import distributions
from lcsim.campaign.definition.distributions import Distribution
from lcsim.campaign.definition.document import (
    Document,
    assigned,
    fingerprint,
    is_number,
    label_of,
    unlabelled,
)
from lcsim.campaign.definition.draws import Draws
from lcsim.campaign.definition.header import Header
from lcsim.campaign.definition.sampling import unit_point
from lcsim.errors import suggestion
from lcsim.scenario.random_streams import DESIGNED, Streams
from lcsim.scenario.schema import KeyedError, validated
from lcsim.trials.plan import ANALYSIS_TABLES, HEADER_KEYS, Plan
from lcsim.words import plural

MAX_CELLS = 20_000
_RANGES = {"linear": np.linspace, "logarithmic": np.geomspace}
_SET_BY_A_CELL = ("seed", "trials")


class Level(NamedTuple):
    """One value of one axis: what its column shows, and the dotted keys that it sets."""

    shown: Any
    settings: dict[str, Any]


class Draw(NamedTuple):
    """One trial's inputs: the tables with their distributions drawn, those draws by key, and its streams."""

    tables: Document
    drawn: dict[str, Any]
    streams: Streams


@dataclass(frozen=True, eq=False)
class Cell:
    id: str
    values: dict[str, Any]
    """What each axis's column shows."""
    tables: Document
    trials: int
    sampling: str
    stream: str
    """Names the cell's random numbers. Cells that differ only in analysis tables or paired axes share it."""
    whole: set[str] = field(default_factory=set)
    """The drawn keys that take whole numbers, as found by `plans`."""
    draws: Draws | None = None
    case_settings: dict[str, Any] = field(default_factory=dict)
    """The dotted keys that its cases set."""
    placed: dict[str, float] = field(default_factory=dict)
    """The value of a threshold's key, for one trial. Without it, the key is drawn from its range."""

    @cached_property
    def distributions(self) -> list[Distribution]:
        return list(distributions.find(self.tables))

    @cached_property
    def _dimensions(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The keys that shape the data, and those that do not: each group has a design of its own."""
        keys = sorted({each.key for each in self.distributions})
        analysis = tuple(key for key in keys if _is_analysis(key))
        designed = [
            f"{name}/{i}" for name, size in DESIGNED.items() for i in range(size) if self.sampling != "random"
        ]
        return (*designed, *(key for key in keys if key not in analysis)), analysis

    def trial_id(self, replicate: int) -> str:
        return f"{self.id}-{replicate}"

    def tables_of(self, row: int) -> Document:
        """With that row of any draws."""
        return self.draws.applied(self.tables, row) if self.draws else self.tables

    def at(self, key: str, value: float) -> "Cell":
        """With a threshold's key at that value."""
        return replace(self, placed={key: round(value) if key in self.whole else value})

    def draw(self, replicate: int) -> Draw:
        data, analysis = self._dimensions
        point = unit_point(self.sampling, self.stream, data, replicate)
        # A second Sobol sequence would move in step with the first, so these get a Latin hypercube.
        method = "random" if self.sampling == "random" else "latin-hypercube"
        point |= unit_point(method, f"{self.stream}/analysis", analysis, replicate)
        design = {}
        if self.sampling != "random":
            design = {
                name: np.array([point[f"{name}/{i}"] for i in range(size)]) for name, size in DESIGNED.items()
            }
        drawn: dict[str, Any] = {}
        tables = self.tables_of(replicate)
        for key, value in self.placed.items():
            tables = assigned(tables, key, value)
        if point:
            tables = distributions.draw(tables, lambda each: point[each.key], self.whole, drawn)
        drawn |= (self.draws.row(replicate) if self.draws else {}) | self.placed
        return Draw(tables, drawn, Streams(f"{self.stream}/{replicate}", design))

    @cached_property
    def distinct_plans(self) -> list[Plan]:
        """Those that may differ in their files and bodies: the median, then one for each choice and kind of row."""
        options = max((len(each.given) for each in self.distributions if each.kind == "choice"), default=0)
        quantiles, rows = (
            [(index + 0.5) / options for index in range(options)],
            self.draws.kinds if self.draws else [],
        )
        return [*map(self._plan_at, [0.5, *quantiles]), *map(self.plan_of_row, rows[1:])]

    @cached_property
    def plans(self) -> list[Plan]:
        """Validated plans: the distinct ones, and those at the distributions' ends."""
        first, *others = self.distinct_plans
        return [first, *map(self._plan_at, (0.0, 1.0) if self.distributions else ()), *others]

    def plan_of_row(self, row: int) -> Plan:
        return self._plan_at(0.5, row=row)

    def tail_problem(self) -> str | None:
        """What is wrong, if anything, when the normal distributions are drawn three sigmas out."""
        for quantile in (0.00135, 0.99865) if any(each.has_tails for each in self.distributions) else ():
            try:
                self._plan_at(0.5, quantile)
            except KeyedError as error:
                return str(error)
        return None

    def _plan_at(self, quantile: float, in_tails: float = 0.5000001, row: int = 0) -> Plan:
        # Just off the quantile, a draw is a fraction, which shows up the keys that want whole numbers.
        inside = min(max(quantile + 1e-7, 1e-9), 1 - 1e-9)
        drawn: dict[str, Any] = {}
        tables = self.tables_of(row)
        if self.distributions:
            tables = distributions.draw(
                tables, lambda each: in_tails if each.has_tails else inside, self.whole, drawn, weighted=False
            )
        try:
            return Plan.parse(tables)
        except KeyedError as error:
            if error.wants_integer and error.key in drawn and error.key not in self.whole:
                self.whole.add(error.key)
                return self._plan_at(quantile, in_tails, row)
            if self.draws and (row or self.draws.touches(error.key)):
                raise KeyedError(self.draws.where(row), str(error)) from None
            raise


def _is_analysis(key: str) -> bool:
    return key.partition(".")[0] in ANALYSIS_TABLES


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Grid keys typed without quotes arrive as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict) and value and not value.keys() & {*distributions.FORMS, *_RANGES}:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _spaced(key: str, table: dict[str, Any]) -> list[float]:
    """A range of a grid's values. They are rounded, so that 0.3 is the 0.3 that a list would give."""
    (kind, given), *others = table.items()
    valid = not others and isinstance(given, list) and len(given) == 3 and all(map(is_number, given))
    valid = (
        valid and isinstance(given[2], int) and 2 <= given[2] <= MAX_CELLS and all(map(math.isfinite, given))
    )
    if not valid or (kind == "logarithmic" and min(given) <= 0):
        raise KeyedError(
            f"grid.{key}",
            "a range is { linear = [first, last, count] } or the same with logarithmic, whose ends are above zero. "
            f"The count is from 2 to {MAX_CELLS:,}.",
        )
    values = [float(f"{value:.12g}") for value in _RANGES[kind](*given)]  # type: ignore[operator]
    return [int(value) if value.is_integer() else value for value in values]


def _grid_levels(key: str, values: Any) -> list[Level]:
    if isinstance(values, dict) and values.keys() & _RANGES:
        values = _spaced(key, values)
    if not isinstance(values, list) or not values:
        raise KeyedError(f"grid.{key}", f'should be an array of values, as in "{key}" = [one, another].')
    plain = all(map(is_number, values)) or all(isinstance(value, bool) for value in values)
    levels = [Level(value if plain else label_of(value), {key: unlabelled(value)}) for value in values]
    if len({level.shown for level in levels}) < len(levels):
        raise KeyedError(f"grid.{key}", "lists a value or a label twice. Remove one.")
    return levels


def axes_of(header: Header) -> dict[str, list[Level]]:
    """Cases come first, so that a grid key can refine a table that a case sets."""
    axes = {name: [Level(*case) for case in cases.items()] for name, cases in header.cases.items()}
    for name in (name for name, levels in axes.items() if not levels):
        raise KeyedError(
            f"cases.{name}", 'is empty. Add lines such as calm = { "observation.noise_mag" = 0.01 }.'
        )
    axes |= {key: _grid_levels(key, values) for key, values in _dotted(header.grid)}
    for name, key in (
        (name, key) for name, levels in axes.items() for level in levels for key in level.settings
    ):
        if key.partition(".")[0] in set(HEADER_KEYS) - set(_SET_BY_A_CELL):
            place = f"cases.{name}" if name in header.cases else f"grid.{name}"
            problem = "belongs to the campaign as a whole, so it cannot be a grid key or be set by a case"
            raise KeyedError(place, f"{key} {problem}. Make a run for each value, with --set {key}=VALUE.")
    for name in set(header.paired) - axes.keys():
        raise KeyedError("paired", f"{name!r} is not a key of [grid] or [cases]. {suggestion(name, axes)}")
    if (count := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise KeyedError(
            "grid", f"has {count:,} cells and the limit is {MAX_CELLS:,}. Draw some keys from distributions."
        )
    return axes


def _refuse_double_sources(header: Header, axes: dict[str, list[Level]], draws: Draws | None) -> None:
    """A key may vary with the cell, with the row or with a threshold, but with only one of them."""
    set_keys = (key for levels in axes.values() for level in levels for key in level.settings)
    sources = dict.fromkeys([*axes, *set_keys], "[grid] or [cases]")
    claims = [("draws.file", key) for key in draws.keys] if draws else []
    for place, key in claims + ([("threshold.key", header.threshold.key)] if header.threshold else []):
        if key in sources:
            raise KeyedError(place, f"{key} is set by {sources[key]} too. Remove one of the two.")
        sources[key] = "[draws]"


def expand(header: Header, tables: Document, draws: Draws | None = None) -> list[Cell]:
    axes, cells = axes_of(header), []
    _refuse_double_sources(header, axes, draws)
    trials = len(draws) if draws and "trials" not in header.model_fields_set else header.trials
    for levels in itertools.product(*axes.values()):
        chosen = dict(zip(axes, levels, strict=True))
        settings = [setting for level in levels for setting in level.settings.items()]
        own = {**tables, "seed": header.seed, "trials": trials}
        for key, value in sorted(settings, key=lambda setting: setting[0].count(".")):
            own = assigned(own, key, value)
        if sought := header.threshold:
            own = assigned(
                own, sought.key, {"loguniform" if sought.logarithmic else "uniform": list(sought.range)}
            )
        counts = validated(Header, {key: own.pop(key) for key in _SET_BY_A_CELL})
        if draws and counts.trials > len(draws):
            problem = f"is {counts.trials:,}, but {draws.name} has only {plural(len(draws), 'row')}"
            raise KeyedError("trials", f"{problem}. Leave it out to run them all.")
        unpaired = [level.settings for name, level in chosen.items() if name not in header.paired]
        data = {key: value for each in unpaired for key, value in each.items() if not _is_analysis(key)}
        identity = fingerprint(
            {name: [level.settings, name in header.cases and level.shown] for name, level in chosen.items()}
        )
        cells.append(
            Cell(
                id=hashlib.sha256(identity.encode()).hexdigest()[:10],
                values={name: level.shown for name, level in chosen.items()},
                tables=own,
                trials=counts.trials,
                sampling=header.sampling,
                stream=f"{counts.seed}/{fingerprint(data)}",
                draws=draws,
                case_settings={
                    key: value for name in header.cases for key, value in chosen[name].settings.items()
                },
            )
        )
    return cells
