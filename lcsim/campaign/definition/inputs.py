"""The files that a definition names, and those that stand for what it holds when it comes from Python."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from lcsim.campaign.definition.cells import Cell
from lcsim.campaign.definition.document import input_path, leaves, plain
from lcsim.campaign.definition.toml_text import toml_value
from lcsim.estimators.own.loading import imported_neighbours
from lcsim.formats.source import Source

_DRAWS_FILE = "draws.parquet"
_FILE_KEY = re.compile(r"\.file($|\.choice\.)")


def read_inputs(folder: Path, names: Iterable[str]) -> dict[str, Source]:
    """With the files beside a Python one that it imports."""
    files, wanted = dict[str, Source](), list(names)
    for name in wanted:
        if name not in files:
            files[name] = Source.read(input_path(name, folder), name)
            beside = imported_neighbours(files[name]) if name.lower().endswith(".py") else ()
            wanted += [each for each in beside if input_path(each, folder).is_file()]
    return files


def file_names(cells: Sequence[Cell]) -> list[str]:
    """Whatever a key called `file` names is an input, and so is the file of a user's estimator or metric."""
    draws = cells[0].draws
    values = [
        leaf
        for cell in cells
        for row in (draws.kinds if draws else [0])
        for leaf in leaves(cell.tables_of(row))
    ]
    values += [(key, text) for key in draws.keys for text in draws.texts(key)] if draws else []
    named = {
        name for key, name in values if _FILE_KEY.search(key) and not key.startswith("estimator.options")
    }
    for plan in (plan for cell in cells for plan in cell.plans):
        named.update(plan.estimator.input_files if plan.estimator else ())
        named.update(each.file for each in plan.scoring.references.values() if each.file)
    return sorted(named)


def _as_cell(value: Any) -> Any:
    """An array or a table, as TOML spells it."""
    return (
        toml_value(plain(value))
        if isinstance(value, list | tuple | dict) or getattr(value, "ndim", 0) > 0
        else value
    )


def source_of_draws(frame: Any) -> Source:
    """From a DataFrame. Its index is no part of the draws."""
    from lcsim.formats.curves.tables.files.frames import source_of_frame  # pandas is slow to import

    cells = frame.reset_index(drop=True).apply(lambda own: own.map(_as_cell) if own.dtype == object else own)
    return source_of_frame(cells, _DRAWS_FILE)
