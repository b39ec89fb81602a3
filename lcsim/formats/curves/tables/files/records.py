"""Tables in JSON: a list of records, perhaps inside a wrapper or one to a line; or columns, as pandas writes them."""

import json
import re
from typing import Any

from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions
from lcsim.formats.curves.header import Header
from lcsim.formats.curves.tables.cells import CellTable, table_of

_MOST_KEYS, _DEEPEST = 1000, 4
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_FILLER = re.compile(r"(?:[\s,]+|(?:#|//|```).*)*+")
"""What may stand before, between and after documents."""


def is_json(text: str) -> bool:
    return bool(re.match(r'\[\s*[\[\]{]|\{\s*["}]', text[_past_filler(text, 0) :]))


def _past_filler(text: str, place: int) -> int:
    match = _FILLER.match(text, place)
    return match.end() if match else place


def _documents(text: str, name: str) -> list[Any]:
    found, place = [], 0
    try:
        while (place := _past_filler(text, place)) < len(text):
            document, place = _DECODER.raw_decode(text, place)
            found.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the JSON is broken ({error.msg}). Mend that line, or export the file again."
        ) from None
    except RecursionError:
        raise InputError(f"{name} is JSON that is nested too deeply. Give a list of flat records.") from None
    return found


def _named_by(key: str, inner: dict[str, str]) -> dict[str, str]:
    """Units may come as {"units": {"range": "mi"}}, or as {"range": {"value": 750, "unit": "mi"}}."""
    if key.lower() in ("unit", "units"):
        return {f"{name}_unit": unit for name, unit in inner.items()}
    if "value" in inner and (unit := inner.get("unit", inner.get("units"))) is not None:
        return {key: inner["value"], f"{key}_unit": unit}
    return inner


def _flat(record: dict[str, Any], depth: int = 0) -> dict[str, str]:
    """The keys of an inner object count as the record's own, unless it has them already."""
    cells = {
        key: "" if value is None else str(value).strip()
        for key, value in record.items()
        if not isinstance(value, dict | list)
    }
    for key, inner in record.items():
        if isinstance(inner, dict) and depth < _DEEPEST:
            cells = cells | _named_by(key, _flat(inner, depth + 1)) | cells
    return cells


def _of_columns(node: dict[str, Any]) -> list[dict[str, Any]]:
    lists = {key: value for key, value in node.items() if isinstance(value, list)}
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return _records([node["columns"], *node["data"]], 0)[0]
    length = max(map(len, lists.values()), default=0)
    if len(columns := {key: value for key, value in lists.items() if len(value) == length}) > 1:
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    first, *others = list(node.values()) or [None]
    if others and all(isinstance(each, dict) and each.keys() == first.keys() for each in (first, *others)):
        if all(key.isdecimal() for key in node):
            return list(node.values())
        return [{key: column[row] for key, column in node.items()} for row in first]
    return []


def _records(node: Any, depth: int) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """The longest run of records that it holds, and what the wrappers about them say."""
    if isinstance(node, list) and all(isinstance(each, dict) for each in node):
        return node, {}
    if isinstance(node, list) and all(isinstance(each, list) for each in node):
        return [dict(zip(map(str, node[0]), row, strict=False)) for row in node[1:]], {}
    if not isinstance(node, dict) or depth > _DEEPEST:
        return [], {}
    found = [(_of_columns(node), {}), *(_records(inner, depth + 1) for inner in node.values())]
    records, about = max(reversed(found), key=lambda each: len(each[0]) * bool(each[0] and _flat(each[0][0])))
    return records, _flat(node) | about


def read_json_table(text: str, name: str, options: CurveOptions) -> CellTable:
    documents = _documents(text, name)
    records, about = _records(documents if len(documents) > 1 else documents[0], 0)
    rows = list(map(_flat, records))
    names = list(dict.fromkeys(key for row in rows for key in row))
    if not 0 < len(names) <= _MOST_KEYS:
        raise InputError(
            f"{name} is JSON, but not a light curve. Give a list of records such as "
            f'{{"time": "2025-03-14T21:05:30Z", "mag": 7.5}}, with at most {_MOST_KEYS:,} keys.'
        )
    header = Header.parse([(0, f"{key} = {value}") for key, value in about.items()], name)
    cells = ([row.get(key, "") for key in names] for row in rows)
    return table_of(header, "JSON", names, enumerate(cells, 1), options, [])
