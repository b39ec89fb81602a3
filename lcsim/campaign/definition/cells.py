"""The cells of a campaign: every combination of its grid values and cases."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lcsim.campaign.definition import distributions
from lcsim.campaign.definition.document import (
    Document,
    assigned,
    fingerprint,
    is_number,
    label_of,
    unlabelled,
)
from lcsim.campaign.definition.header import Header
from lcsim.campaign.definition.sampling import unit_point
from lcsim.errors import suggestion
from lcsim.scenario.random_streams import DESIGNED, Streams
from lcsim.scenario.schema import KeyedError, validated
from lcsim.trials.plan import ANALYSIS_TABLES, Plan

MAX_CELLS = 20_000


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

    @cached_property
    def distributions(self) -> list[tuple[str, str, list[Any]]]:
        return list(distributions.find(self.tables))

    @cached_property
    def _dimensions(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The keys that shape the data, and those that do not: each group has a design of its own."""
        keys = sorted({key for key, _, _ in self.distributions})
        analysis = tuple(key for key in keys if _is_analysis(key))
        designed = [
            f"{name}/{i}" for name, size in DESIGNED.items() for i in range(size) if self.sampling != "random"
        ]
        return (*designed, *(key for key in keys if key not in analysis)), analysis

    def trial_id(self, replicate: int) -> str:
        return f"{self.id}-{replicate}"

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
        tables = self.tables
        if point:
            tables = distributions.draw(tables, lambda key, _: point[key], self.whole, drawn)
        return Draw(tables, drawn, Streams(f"{self.stream}/{replicate}", design))

    @cached_property
    def plans(self) -> list[Plan]:
        """Validated plans: at the distributions' medians first, then at their ends and at every choice."""
        options = max((len(given) for _, kind, given in self.distributions if kind == "choice"), default=0)
        quantiles = [0.5, 0.0, 1.0, *((index + 0.5) / options for index in range(options))]
        return [self._plan_at(quantile) for quantile in (quantiles if self.distributions else [0.5])]

    @property
    def distinct_plans(self) -> list[Plan]:
        """The median one, and one for each choice: those that may differ in their files and bodies."""
        return [self.plans[0], *self.plans[3:]]

    def tail_problem(self) -> str | None:
        """What is wrong, if anything, when the normal distributions are drawn three sigmas out."""
        for quantile in (
            (0.00135, 0.99865) if any(kind == "normal" for _, kind, _ in self.distributions) else ()
        ):
            try:
                self._plan_at(0.5, quantile)
            except KeyedError as error:
                return str(error)
        return None

    def _plan_at(self, quantile: float, of_normal: float = 0.5000001) -> Plan:
        # Just off the quantile, a draw is a fraction, which shows up the keys that want whole numbers.
        inside = min(max(quantile + 1e-7, 1e-9), 1 - 1e-9)
        drawn: dict[str, Any] = {}
        tables = distributions.draw(
            self.tables, lambda _, kind: of_normal if kind == "normal" else inside, self.whole, drawn
        )
        try:
            return Plan.parse(tables)
        except KeyedError as error:
            if not error.wants_integer or error.key not in drawn or error.key in self.whole:
                raise
            self.whole.add(error.key)
            return self._plan_at(quantile, of_normal)


def _is_analysis(key: str) -> bool:
    return key.partition(".")[0] in ANALYSIS_TABLES


def _dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Grid keys typed without quotes arrive as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict) and value and not value.keys() & distributions.FORMS:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _grid_levels(key: str, values: Any) -> list[Level]:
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
    for name in set(header.paired) - axes.keys():
        raise KeyedError("paired", f"{name!r} is not a key of [grid] or [cases]. {suggestion(name, axes)}")
    if (count := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise KeyedError(
            "grid", f"has {count:,} cells and the limit is {MAX_CELLS:,}. Draw some keys from distributions."
        )
    return axes


def expand(header: Header, tables: Document) -> list[Cell]:
    axes, cells = axes_of(header), []
    for levels in itertools.product(*axes.values()):
        chosen = dict(zip(axes, levels, strict=True))
        settings = [setting for level in levels for setting in level.settings.items()]
        own = {**tables, "seed": header.seed, "trials": header.trials}
        for key, value in sorted(settings, key=lambda setting: setting[0].count(".")):
            own = assigned(own, key, value)
        counts = validated(Header, {key: own.pop(key) for key in ("seed", "trials")})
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
            )
        )
    return cells
