"""What a run directory says about itself, and whether a definition may continue it."""

import platform
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any, TypeAlias

import pyarrow as pa

from lcsim._version import __version__
from lcsim.campaign.batches import type_name, type_names, wider_type
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.document import fingerprint, leaves
from lcsim.campaign.store.shards import TABLES
from lcsim.words import plural

Manifest: TypeAlias = dict[str, Any]

FORMAT_VERSION = 2
"""It adds the table of curves. A run without them is still written as format 1, which older releases can read."""
KEYS = ("format_version", "definition", "axes", "cells", "columns", "solution_columns", "inputs", "versions")
_LIBRARIES = ("numba", "numpy", "scipy", "pyarrow", "ray", "sgp4", "pyerfa", "trimesh", "pymsis")
_FREE_TO_CHANGE = ("name", "description", "trials", "grid", "cases", "stop")


def _installed(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None


def manifest_of(campaign: Campaign) -> Manifest:
    draws = campaign.draws
    return {
        "format_version": FORMAT_VERSION if campaign.curve_columns else 1,
        "created_utc": datetime.now(UTC).isoformat(timespec="seconds"),
        "definition": campaign.document,
        "axes": list(campaign.axes),
        "drawn": list(campaign.drawn_columns),
        "draws": None if draws is None else {"rows": len(draws), "digest": draws.digest(len(draws))},
        "seeks_a_count": campaign.seeks_a_count,
        "own_columns": [],
        "cells": [{"id": cell.id, "values": cell.values, "trials": cell.trials} for cell in campaign.cells],
        "columns": type_names(campaign.columns),
        "solution_columns": type_names(campaign.solution_columns),
        "curve_columns": type_names(campaign.curve_columns),
        "code": campaign.code,
        "inputs": {name: source.sha256 for name, source in campaign.files.items()},
        "warnings": list(dict.fromkeys(campaign.warnings)),
        "conditions": campaign.conditions,
        "versions": {"lcsim": __version__, "python": platform.python_version()}
        | {name: _installed(name) for name in _LIBRARIES},
    }


def _settings(manifest: Manifest, without: tuple[str, ...]) -> dict[str, Any]:
    return dict(leaves({key: value for key, value in manifest["definition"].items() if key not in without}))


def _tables(manifest: Manifest) -> set[str]:
    tables = {key: value for key, value in manifest["definition"].items() if key not in _FREE_TO_CHANGE}
    inner = {f"{key}.{name}" for key, value in tables.items() if isinstance(value, dict) for name in value}
    return tables.keys() | inner


def _draws_file(manifest: Manifest) -> str | None:
    return (manifest["definition"].get("draws") or {}).get("file")


def conflict(old: Manifest, new: Manifest, campaign: Campaign) -> str | None:
    """Why a campaign, with the manifest `new`, cannot continue a run of `old`. More trials and more grid values can."""
    from lcsim.campaign.definition.meaning import means_the_same  # slow to import

    before, after = _settings(old, _FREE_TO_CHANGE), _settings(new, _FREE_TO_CHANGE)
    changed = [key for key in before | after if fingerprint(before.get(key)) != fingerprint(after.get(key))]
    # An empty table, such as [dynamics], has no leaves and yet may mean something.
    if not changed and (tables := _tables(old) ^ _tables(new)):
        before, after, changed = (
            dict.fromkeys(_tables(old), "set"),
            dict.fromkeys(_tables(new), "set"),
            list(tables),
        )
    if changed and not means_the_same(old["definition"], campaign):
        changed.sort(key=lambda key: (key not in before or key not in after, key))
        return ", and ".join(
            f"{key} was {before.get(key, 'not set')} and is now {after.get(key, 'not set')}"
            for key in changed[:3]
        )
    values = {cell["id"]: cell["values"] for cell in new["cells"]}
    for cell in old["cells"]:
        if values.get(cell["id"]) != cell["values"]:
            shown = ", ".join(f"{key} = {value}" for key, value in cell["values"].items())
            return f"it has the cell {shown}, which this one lacks or changes" if shown else "it has no grid"
    for kind, digest in old.get("code", {}).items():
        if new["code"].get(kind) != digest:
            return f"the code of {kind} has changed"
    if bool(earlier := old.get("draws")) != bool(campaign.draws):
        return "one has [draws] and the other does not"
    if earlier and campaign.draws and campaign.draws.digest(earlier["rows"]) != earlier["digest"]:
        return f"the first {plural(earlier['rows'], 'row')} of its draws have changed, and rows can only be appended"
    if bool(old.get("curve_columns")) != bool(new["curve_columns"]):
        return "one keeps curves and the other does not"
    for name, digest in old["inputs"].items():
        # A function's pickle also holds where it was written, so its code has been compared instead.
        if new["inputs"].get(name) != digest and not name.endswith(".pickle") and name != _draws_file(old):
            return f"the file {name} has changed"
    for table in TABLES.values():
        for name, kind in old.get(table, {}).items():
            if new[table].get(name, kind) != kind:
                return f"the column {name} holds {kind} and would now hold {new[table][name]}"
    return None


def continued(old: Manifest, new: Manifest) -> Manifest | None:
    """The manifest that covers both, or None if `old` does. Asking for fewer trials takes none away."""
    planned = {cell["id"]: cell["trials"] for cell in old["cells"]}
    cells = [cell | {"trials": max(cell["trials"], planned.get(cell["id"], 0))} for cell in new["cells"]]
    both = new | {"cells": cells} | {key: old.get(key, {}) | new[key] for key in TABLES.values()}
    both |= {key: old[key] for key in old.keys() & {"older_trials", "own_columns"}}
    both["warnings"] = list(dict.fromkeys([*old.get("warnings", []), *new["warnings"]]))
    unchanged = (
        all(both[key] == old.get(key, {}) for key in ("cells", "inputs", *TABLES.values()))
        and _settings(old, ("trials",)) == _settings(new, ("trials",))
        and old["versions"]["lcsim"] == __version__
    )
    return None if unchanged else both


def with_own_columns(manifest: Manifest, schema: pa.Schema) -> Manifest | None:
    """The manifest that also has the columns that metrics gave some trials, or None if this one does."""
    columns, own = dict(manifest["columns"]), set(manifest.get("own_columns", ()))
    for field in (field for field in schema if field.name in own or field.name not in columns):
        columns[field.name] = wider_type(columns.get(field.name, "bool"), type_name(field))
        own.add(field.name)
    if columns == manifest["columns"]:
        return None
    ordered = {name: columns[name] for name in (*(name for name in columns if name not in own), *sorted(own))}
    return manifest | {"columns": ordered, "own_columns": sorted(own)}


def mixed_versions(manifest: Manifest) -> str | None:
    """A sentence, if some cell has trials from an older version and is to have more from this one."""
    older = manifest.get("older_trials", {})
    mixed = [cell for cell in manifest["cells"] if 0 < older.get(cell["id"], 0) < cell["trials"]]
    if not mixed:
        return None
    example = ", ".join(f"{key} = {value}" for key, value in mixed[0]["values"].items())
    which = (
        f"{len(mixed):,} of this run's {len(manifest['cells']):,} cells, such as {example},"
        if example
        else "This run's cell"
    )
    return (
        f"{which} {'mix' if len(mixed) > 1 else 'mixes'} trials from different versions of lcsim. A result that the "
        "later one corrects is there right in only some of them; docs/run-format.md lists the corrections."
    )
