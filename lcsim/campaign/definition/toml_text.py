"""A definition, or one value of it, as TOML again."""

import json
import re
from typing import Any

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else toml_value(key)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {toml_value(value)}" for key, value in table.items() if value is not None]


def as_toml(definition: dict[str, Any], path: str = "") -> str:
    """Each top-level table, and each set of cases, gets a heading. What lies deeper is inline."""
    headed = {
        key: value for key, value in definition.items() if isinstance(value, dict) and path in ("", "cases")
    }
    pairs = _pairs({key: value for key, value in definition.items() if key not in headed})
    heading = [f"[{path}]"] if path and (pairs or not headed) else []
    tables = [as_toml(table, f"{path}.{_key(key)}" if path else _key(key)) for key, table in headed.items()]
    return "\n\n".join(filter(None, ["\n".join(heading + pairs), *tables]))
