"""Reading a definition's cells before any trial: their errors, what is doubtful, and what the estimator is told."""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

from lcsim.campaign.definition.cells import Cell
from lcsim.campaign.definition.document import is_number, label_of, leaves
from lcsim.campaign.definition.header import Header
from lcsim.errors import suggestion
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files
from lcsim.trials.columns import DERIVED_RATES, conditions_of
from lcsim.trials.preflight import check_inputs
from lcsim.trials.remarks import advice
from lcsim.trials.remarks.idle_keys import idle_keys
from lcsim.trials.remarks.told import told
from lcsim.words import listed, without_numbers

_MOST_REVIEWED = 600
_MOST_SIMULATED = 32
"""So many cells, spread over the grid, get the checks that need a curve."""
_MOST_ROWS_CHECKED = 20_000
_MOST_NAMED, _MOST_VARIANTS = 4, 3

Context = Callable[[Cell], AbstractContextManager[Any]]


def telling_cells(cells: Sequence[Cell]) -> Sequence[Cell]:
    """All, unless there are very many: then a sample, with each label of each axis and the ends of its numbers."""
    if len(cells) <= _MOST_REVIEWED:
        return cells
    chosen = set(random.Random(0).sample(cells, _MOST_REVIEWED // 2))
    for key, first in cells[0].values.items():
        by_value = {cell.values[key]: cell for cell in cells}
        chosen.update(
            map(by_value.__getitem__, (min(by_value), max(by_value)) if is_number(first) else by_value)
        )
    return [cell for cell in cells if cell in chosen or cell is cells[0]]


def _where(some: Sequence[Cell], cells: Sequence[Cell]) -> str:
    """Words for those cells, if they are not all."""
    if len(some) == len(cells):
        return ""
    for key in cells[0].values:
        values = list(dict.fromkeys(cell.values[key] for cell in some))
        if len(values) <= _MOST_NAMED and sum(cell.values[key] in values for cell in cells) == len(some):
            return f"Where {key} is {listed([label_of(value) for value in values], 'or')}: "
    return f"In {len(some):,} of {len(cells):,} cells checked: "


def _gathered(cells: Sequence[Cell], say: Callable[[Cell], Iterator[str]], context: Context) -> list[str]:
    """Each sentence once, with the cells that it is said of. Many that differ only in figures give one example."""
    kinds: dict[str, dict[str, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        with context(cell):
            for kind, sentence in {without_numbers(each): each for each in say(cell)}.items():
                kinds[kind][sentence].append(cell)
    gathered = []
    for variants in kinds.values():
        if len(variants) > _MOST_VARIANTS:
            some = [cell for own in variants.values() for cell in own]
            variants = {f"{next(iter(variants))} (The figures are those of one cell.)": some}
        gathered += [_where(some, cells) + sentence for sentence, some in variants.items()]
    return gathered


def _stated(tables: dict[str, Any]) -> set[str]:
    """Each dotted key that the tables give, at every depth. The options of a choice count as given."""
    paths = (re.sub(r"\.choice\.\d+", "", key).split(".") for key, _ in leaves(tables))
    return {".".join(path[:depth]) for path in paths for depth in range(1, len(path) + 1)}


def _idle(cells: Sequence[Cell], files: Files, analysed: bool) -> Iterator[str]:
    """A key that matters in any cell is no slip, since one definition serves them all."""
    reasons: dict[str, str] = {}
    effective: set[str] = set()
    for cell in cells:
        stated = _stated(cell.tables_of(0))
        for plan in cell.plans:
            idle = {
                key: why for key, why in idle_keys(plan, files, analysed=analysed).items() if key in stated
            }
            reasons = idle | reasons
            effective |= stated - idle.keys()
    for key in sorted(reasons.keys() - effective):
        if analysed or not key.startswith("estimator"):
            yield f"{key} changes nothing: {reasons[key]}."


def check_rows(cells: Sequence[Cell], context: Context) -> None:
    """Raise for the first bad row of any draws. Of very many, the telling ones and an even sample are checked."""
    for cell in cells:
        if draws := cell.draws:
            sample = range(0, cell.trials, -(-cell.trials * len(cells) // _MOST_ROWS_CHECKED))
            with context(cell):
                for row in sorted({*sample, *(row for row in draws.telling if row < cell.trials)}):
                    cell.plan_of_row(row)


def check_rate(cells: Sequence[Cell], header: Header) -> None:
    """That of a stopping rule or a threshold. Which columns a metric gives is known only once it has run."""
    table, rate = "stop" if header.stop else "threshold", header.rule and header.rule.rate
    for plan in (cell.plans[0] for cell in cells) if rate else ():
        columns, conditions = plan.columns(), conditions_of(str(rate))
        if all(columns.get(name) is type(value) for name, value in conditions.items()):
            continue
        if plan.estimator is None and "status" in conditions:
            raise KeyedError(
                table, f"there is no {rate} rate without an [estimator]. Add one, or remove {table}."
            )
        if rate in columns or not plan.scoring.metrics:
            known = [*(name for name, kind in columns.items() if kind is bool), *DERIVED_RATES]
            raise KeyedError(
                f"{table}.rate", f"{rate!r} is not a true-or-false column. {suggestion(str(rate), known)}"
            )


def doubts(cells: Sequence[Cell], files: Files, context: Context, *, analysed: bool = True) -> list[str]:
    """Raises whatever error the files or shapes would give in every trial of a cell, within its `context`."""
    simulated = set(cells[:: -(-len(cells) // _MOST_SIMULATED)])

    def of_cell(cell: Cell) -> Iterator[str]:
        for plan in cell.distinct_plans:
            yield from check_inputs(plan, files, simulate=cell in simulated)
        for plan in cell.plans:
            yield from advice.about_the_motion(plan.scenario, files)
            yield from advice.about_the_estimator(plan, files) if analysed else ()
        if analysed and (problem := cell.tail_problem()):
            yield f"Some normal draws will end as errors, since {problem} Narrow it, or use uniform."

    return [*_gathered(cells, of_cell, context), *_idle(cells, files, analysed)]


def conditions(cells: Sequence[Cell], files: Files, context: Context) -> list[str]:
    """What the estimators are told, and any leniency in judging them."""

    def of_cell(cell: Cell) -> Iterator[str]:
        drawn = [each.key for each in cell.distributions] + (cell.draws.keys if cell.draws else [])
        for plan in cell.plans:
            yield from told(plan, files, drawn)

    return _gathered(cells, of_cell, context)
