"""What every TOML table shares: strict validation, and errors that name the key and the mend."""

import importlib
from collections.abc import Mapping
from datetime import date, datetime
from functools import cache
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from lcsim.errors import InputError, suggestion


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _instant(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return datetime.fromisoformat(value.strip().upper().removesuffix("UTC").strip())
        except ValueError:
            pass
    if not isinstance(value, date):
        raise ValueError(f"should be a UTC time such as 2024-07-30T21:22:40Z, not {value!r}")
    return value


Number = Annotated[float, BeforeValidator(_not_a_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Elevation = Annotated[Number, Field(ge=-90, le=90)]
Whole = Annotated[int, BeforeValidator(_not_a_boolean)]
Count = Annotated[Whole, Field(ge=1)]
Instant = Annotated[datetime, BeforeValidator(_instant)]
Triple = tuple[Number, Number, Number]
Quaternion = tuple[Number, Number, Number, Number]


class KeyedError(InputError):
    """Bad input at one dotted key."""

    def __init__(self, key: str, problem: str, *, wants_integer: bool = False) -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.key, self.problem, self.wants_integer = key, problem, wants_integer

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (str(self),)


def folded(name: Any) -> Any:
    return name.strip().lower() if isinstance(name, str) else name


def _named_choices(annotation: Any) -> list[str]:
    if isinstance(annotation, str):
        return [annotation]
    return [choice for inner in get_args(annotation) for choice in _named_choices(inner)]


@cache
def _choices_by_key(table: type[BaseModel]) -> dict[str, list[str]]:
    return {key: _named_choices(field.annotation) for key, field in table.model_fields.items()}


class Table(BaseModel):
    """A TOML table. An unknown key is an error, and a name from a fixed list may be in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @property
    def stated(self) -> dict[str, Any]:
        """The keys that were given, with their values."""
        return {key: value for key, value in self.__dict__.items() if key in self.model_fields_set}

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields, tidied = _choices_by_key(cls), dict(given)
        for key, value in given.items():
            if key not in fields:
                raise KeyedError(key, f"unknown key. {suggestion(key, fields)}")
            if isinstance(value, str) and folded(value) in fields[key]:
                tidied[key] = folded(value)
        return tidied


AnyTable = TypeVar("AnyTable", bound=Table)


def validated(table: type[AnyTable], given: Any, key: str = "") -> AnyTable:
    """`given` as a `table`, or one `KeyedError` about the most specific thing wrong with it."""
    try:
        return table.model_validate(given)
    except ValidationError as failure:
        problems = [_describe(error, given, key) for error in failure.errors()]
    vague, worst = min(problems, key=lambda problem: (problem[0], -problem[1].key.count(".")))
    if not vague:
        raise worst
    forms = dict.fromkeys(p.problem.removeprefix("should be ") for _, p in problems if p.key == worst.key)
    raise KeyedError(worst.key, f"should be {', or '.join(forms)}.")


_KINDS_OF_VALUE = {
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text in quotes",
    "model_type": "a table",
    "dict_type": "a table",
    "tuple_type": "an array",
    "float_type": "a number",
}


def _describe(error: Any, given: Any, prefix: str) -> tuple[bool, KeyedError]:
    """One of pydantic's errors in our words, and whether it only says that a union's branch does not apply."""
    path = [prefix] if prefix else []
    for step in error["loc"]:  # a union adds steps that are not keys
        is_index = isinstance(given, list | tuple) and isinstance(step, int) and step < len(given)
        if is_index or (isinstance(given, dict) and step in given):
            path.append(str(step))
            given = given[step]
    cause, kind = error.get("ctx", {}).get("error"), error["type"]
    if isinstance(cause, KeyedError):
        key = ".".join(filter(None, [*path, cause.key]))
        return False, KeyedError(key, cause.problem, wants_integer=cause.wants_integer)
    key, problem = ".".join(path), str(cause or error["msg"].replace("Input should", "should"))
    if kind == "missing" and isinstance(given, dict):
        return False, KeyedError(".".join([*path, error["loc"][-1]]), "is missing. Add it.")
    if kind in ("missing", "too_long") and isinstance(given, list | tuple):
        return False, KeyedError(
            key, f"has the wrong length, {len(given)}. See docs/campaigns.md for its form."
        )
    if (
        kind.endswith("_type")
        or kind == "literal_error"
        or (kind.endswith("_parsing") and len(error["loc"]) > 1)
    ):
        wanted = _KINDS_OF_VALUE.get(kind, problem.split(", unable")[0].replace("a valid", "a"))
        return True, KeyedError(key, wanted)
    problem = problem if cause else f"{problem}, not {given!r}"
    return False, KeyedError(key, problem.rstrip(".") + ".", wants_integer=kind == "int_from_float")


def registered(registry: Mapping[str, str], name: Any, key: str) -> Any:
    """The class that `registry` lists as "module:Class" for `name`, imported only now."""
    if not isinstance(name, str) or name not in registry:
        raise KeyedError(key, f"{name!r} is not known. {suggestion(str(name), registry)}")
    module, _, attribute = registry[name].partition(":")
    return getattr(importlib.import_module(module), attribute)


def module_beside(table: Table, name: str) -> Any:
    """The module `name` in the package that defines the table's class, imported only now."""
    return importlib.import_module(f"{type(table).__module__.rpartition('.')[0]}.{name}")
