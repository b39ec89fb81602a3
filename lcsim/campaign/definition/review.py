"""Reading a definition's cells before any trial: their errors, what is doubtful, and what the estimator is told."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

from lcsim.campaign.definition.cells import Cell
from lcsim.campaign.definition.document import label_of, leaves
from lcsim.scenario.shapes import Files
from lcsim.trials import advice
from lcsim.trials.idle_keys import idle_keys
from lcsim.trials.preflight import check_inputs
from lcsim.trials.told import told
from lcsim.words import listed, without_numbers

_MOST_SIMULATED = 32
"""So many cells, spread over the grid, get the checks that need a curve."""
_MOST_NAMED, _MOST_VARIANTS = 4, 3

Context = Callable[[Cell], AbstractContextManager[Any]]


def _where(some: Sequence[Cell], cells: Sequence[Cell]) -> str:
    """Words for those cells, if they are not all."""
    if len(some) == len(cells):
        return ""
    for key in cells[0].values:
        values = list(dict.fromkeys(cell.values[key] for cell in some))
        if len(values) <= _MOST_NAMED and sum(cell.values[key] in values for cell in cells) == len(some):
            return f"Where {key} is {listed([label_of(value) for value in values], 'or')}: "
    return f"In {len(some):,} of {len(cells):,} cells: "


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
        stated = _stated(cell.tables)
        for plan in cell.plans:
            idle = {
                key: why for key, why in idle_keys(plan, files, analysed=analysed).items() if key in stated
            }
            reasons = idle | reasons
            effective |= stated - idle.keys()
    for key in sorted(reasons.keys() - effective):
        if analysed or not key.startswith("estimator"):
            yield f"{key} changes nothing: {reasons[key]}."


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
        drawn = [key for key, _, _ in cell.distributions]
        for plan in cell.plans:
            yield from told(plan, files, drawn)

    return _gathered(cells, of_cell, context)
