"""Choosing orbits from a file of many objects or epochs."""

import re
from collections.abc import Callable
from fnmatch import translate
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5

from lcsim.errors import InputError
from lcsim.world.orbit.orbits import Orbit

_SHOWN = 5


class Listing(NamedTuple):
    """An orbit in a file. Only the chosen one is built, so a fault in another does no harm."""

    norad_id: int | None
    cospar_id: str
    name: str
    epoch: float
    build: Callable[[], Orbit]

    @property
    def identifier(self) -> int | str:
        """The surest `id` for it."""
        return self.norad_id or self.cospar_id or self.name

    @property
    def label(self) -> str:
        identifier = str(self.norad_id or self.cospar_id)
        return f"{identifier} ({self.name})" if identifier and self.name else identifier or self.name


def norad_number(text: str) -> int | None:
    """A catalogue number written in digits or in Alpha-5."""
    text = text.strip().upper()
    if re.fullmatch(r"[0-9]{1,9}", text):
        return int(text)
    return int(from_alpha5(text)) if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", text) else None


def _cospar_key(text: str) -> str | None:
    """The same for 1998-067A, 1998-067-A and 98067A."""
    match = re.fullmatch(r"(?:\d\d)?(\d\d)-?(\d{3})-?([A-Z]{1,3})", text.strip().upper())
    return "".join(match.groups()) if match else None


def _matching(listings: list[Listing], wanted: str) -> list[Listing]:
    number, cospar, name = norad_number(wanted), _cospar_key(wanted), wanted.casefold().split()
    return (
        [each for each in listings if number is not None and each.norad_id == number]
        or [each for each in listings if cospar and _cospar_key(each.cospar_id) == cospar]
        or [each for each in listings if name in (each.name.casefold().split(), [each.cospar_id.casefold()])]
        or _fitting(listings, wanted)
    )


def is_pattern(wanted: object) -> bool:
    return isinstance(wanted, str) and ("*" in wanted or "?" in wanted)


def _fitting(listings: list[Listing], pattern: str) -> list[Listing]:
    """Those whose name or id the pattern covers, in any letter case. Brackets, which names have, are plain text."""
    if not is_pattern(pattern):
        return []
    fits = re.compile(translate(" ".join(pattern.split()).replace("[", "[[]")), re.IGNORECASE).match
    return [
        each
        for each in listings
        if any(map(fits, (" ".join(each.name.split()), each.cospar_id, str(each.norad_id or ""))))
    ]


def _objects(listings: list[Listing]) -> list[str]:
    return list({each.identifier: each.label for each in listings}.values())


def _some(labels: list[str]) -> str:
    more = f" and {len(labels) - _SHOWN:,} more" if len(labels) > _SHOWN else ""
    return ", ".join(labels[:_SHOWN]) + more


def matching(listings: list[Listing], name: str, object_id: int | str | None) -> list[Listing]:
    """Those that an `id` names, of which there must be some."""
    if object_id is None:
        return listings
    wanted = str(object_id).strip()
    if not (matches := _matching(listings, wanted)):
        alike = [each for each in listings if wanted.strip("*").casefold() in each.name.casefold()]
        raise InputError(
            f"{name} has no object '{wanted}'. It holds {_some(_objects(alike + listings))}. "
            "Set `id` in [orbit] to one of them, or use another file."
        )
    return matches


def choose(listings: list[Listing], name: str, object_id: int | str | None, near: float | None) -> Orbit:
    """The orbit of one object whose epoch is nearest `near`, or else latest. Of equals, the last."""
    listings = matching(listings, name, object_id)
    objects = _objects(listings)
    if len(objects) > 1:
        called = "" if object_id is None else f" called '{object_id}'"
        raise InputError(
            f"{name} holds {len(objects):,} objects{called}: {_some(objects)}. "
            "Set `id` in [orbit] to the NORAD number, COSPAR id or name of one."
        )
    return min(
        reversed(listings), key=lambda each: -each.epoch if near is None else abs(each.epoch - near)
    ).build()
