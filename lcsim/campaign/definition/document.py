"""A definition as plain nested data: finding it, reading its TOML, and setting dotted keys."""

import json
import tomllib
from collections.abc import Callable, Iterator, Mapping
from datetime import date, time
from pathlib import Path
from typing import Any, TypeAlias

from lcsim.errors import InputError, suggestion, warn
from lcsim.formats.source import Source

Document: TypeAlias = dict[str, Any]

MAX_DEFINITION_BYTES = 1_000_000
_PACKAGE = Path(__file__).parents[2]
_BUNDLED = _PACKAGE / "_campaigns" if (_PACKAGE / "_campaigns").is_dir() else _PACKAGE.parent / "campaigns"


def bundled() -> dict[str, Path]:
    """The campaigns that ship with lcsim: inside the package in a wheel, beside it in a checkout."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def locate(name: str | Path) -> Path:
    if Path(name).is_file():
        return Path(name)
    if str(name) in bundled():
        return bundled()[str(name)]
    if Path(name).suffix or Path(name).parent != Path():
        raise InputError(f"There is no file {name}. Check the path, or start one with `lcsim init`.")
    raise InputError(f"{name} is neither a file nor a bundled campaign. {suggestion(str(name), bundled())}")


def input_path(name: str, folder: Path) -> Path:
    """Where the file is that a definition in `folder` names. One set on a bundled campaign is the user's."""
    return Path(name) if folder == _BUNDLED and not (folder / name).is_file() else folder / name


def parse(source: Source) -> Document:
    if len(source.data) > MAX_DEFINITION_BYTES:
        raise InputError(
            f"{source.name} is over the limit of {MAX_DEFINITION_BYTES // 10**6} MB for a definition."
        )
    text = source.text().replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    if not source.is_unicode():
        message = f"{source.name} is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8."
        warn(message)
    try:
        return plain(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        curly = any(quote in text for quote in "“”‘’")
        mend = (
            "Use straight quotes." if curly else 'Each line is [table] or key = value, with text in "quotes".'
        )
        raise InputError(f"{source.name} is not valid TOML: {error}. {mend}") from None


def plain(value: Any, name_of: Callable[[Any], str] = str) -> Any:
    """A deep copy that JSON can hold, as the manifest must: times become ISO text and arrays lists.

    Functions and DataFrames are replaced by what `name_of` gives.
    """

    def simpler(item: Any) -> Any:
        if isinstance(item, date | time):
            return item.isoformat()
        if callable(item) or hasattr(item, "columns"):
            return name_of(item)
        if hasattr(item, "tolist"):
            return item.tolist()
        return dict(item) if isinstance(item, Mapping) else str(item)

    return json.loads(json.dumps(value, default=simpler))


def parse_setting(text: str) -> tuple[str, Any]:
    """`key=value` from the command line. The value is TOML, or else taken as text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write it as key=value, such as observation.noise_mag=0.1.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def assigned(tree: Any, key: str, value: Any) -> Any:
    """A copy of `tree` with a dotted key set. A number as a step is an index into an array.

    What the key does not name is kept: it is set in each of several materials or sites, and beside a short form.
    """
    step, _, rest = key.partition(".")
    if isinstance(tree, list) and step.isdigit():
        if int(step) >= len(tree):
            raise InputError(f"Index {step} is past the end of an array of {len(tree)}. Indices start at 0.")
        return [
            (assigned(old, rest, value) if rest else value) if i == int(step) else old
            for i, old in enumerate(tree)
        ]
    table = tree if isinstance(tree, dict) else {}
    if not rest:
        return {**table, step: value}
    if step == "grid":  # its keys have dots of their own
        return {**table, step: {**table.get(step, {}), rest.strip("\"'"): value}}
    below = table.get(step)
    if step in ("shape", "estimator") and isinstance(below, str):
        below = {"kind": below}
    elif step == "telescope" and isinstance(below, str):
        below = {"preset": below}
    elif step in ("rate_rad_s", "rate_deg_s") and is_number(below):
        below = {"magnitude": below}
    elif step in ("material", "site") and isinstance(below, list) and not rest.partition(".")[0].isdigit():
        return {**table, step: [assigned(each, rest, value) for each in below]}
    return {**table, step: assigned(below, rest, value)}


def value_at(tree: Any, key: str) -> Any:
    """That of a dotted key, or None."""
    for step in key.split("."):
        is_index = isinstance(tree, list) and step.isdigit() and int(step) < len(tree)
        tree = tree[int(step)] if is_index else tree.get(step) if isinstance(tree, dict) else None
    return tree


def leaves(tree: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is neither a table nor an array, with its dotted key."""
    if isinstance(tree, dict | list):
        for step, below in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(below, f"{key}.{step}" if key else str(step))
    else:
        yield key, tree


def label_of(value: Any) -> str:
    """A value as a table cell: its own `label` if it has one, else much as it was typed."""
    if isinstance(value, dict):
        if "label" in value:
            return str(value["label"])
        if len(value) == 1 and (only := next(iter(value))) in ("kind", "preset", "file"):
            return label_of(value[only])
        return "{" + ", ".join(f"{key} = {label_of(below)}" for key, below in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(label_of, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def unlabelled(value: Any) -> Any:
    return (
        {key: below for key, below in value.items() if key != "label"} if isinstance(value, dict) else value
    )


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def fingerprint(value: Any) -> str:
    """Text that is the same for equal definitions, whatever their key order and whether 1 is spelt 1.0."""
    whole = json.loads(
        json.dumps(value), parse_float=lambda text: int(x) if (x := float(text)).is_integer() else x
    )
    return json.dumps(whole, sort_keys=True)
