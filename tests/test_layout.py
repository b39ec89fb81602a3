"""The shape of the package. import-linter checks its layers."""

import graphlib
import pkgutil
from collections import Counter
from pathlib import Path

import grimp

import lcsim

ROOT = Path(__file__).parents[1]


def test_no_module_is_in_an_import_cycle():
    """Imports for types and inside functions count, and so does a module's import of its own package."""
    graph = grimp.build_graph("lcsim", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(graph.modules) > 200


def test_no_folder_has_more_than_fifteen_modules():
    counts = Counter(path.parent for top in ("lcsim", "tests") for path in (ROOT / top).rglob("*.py"))
    assert {folder: count for folder, count in counts.items() if count > 15} == {}


def test_no_subpackage_can_hide_a_public_function():
    """Importing `lcsim.period` as a package would replace the function of that name."""
    assert not {module.name for module in pkgutil.iter_modules(lcsim.__path__)} & set(lcsim.__all__)
