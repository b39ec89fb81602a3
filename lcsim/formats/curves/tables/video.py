"""The columns of video photometry, from Tangra and PyMovie: a set for each of several objects."""

import re
from collections.abc import Sequence
from itertools import pairwise

from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions, option

_TANGRA = re.compile(
    r"(signalminusbackground|binned ?measure?ment|signal|background|magnitude) ?\((\d+)\)", re.IGNORECASE
)
_PYMOVIE = re.compile(r"(signal)-(.+)", re.IGNORECASE)
"""Its signal is already less the background."""
_MARKED = re.compile(r"\s*(\d+)\W+OccultedStar")


def marked_object(preamble: Sequence[str]) -> str | None:
    """Tangra lists its objects, and calls the one that is studied the occulted star."""
    return next((match[1] for match in map(_MARKED.match, preamble) if match), None)


def settings_of(preamble: Sequence[str]) -> dict[str, str]:
    """Tangra gives its settings as a line of names above a line of values."""
    for names, values in pairwise(preamble):
        if "zero magnitude" in names.lower():
            separator = next((mark for mark in ";\t" if mark in names), ",")
            return dict(
                zip(*(line.replace('"', "").split(separator) for line in (names, values)), strict=False)
            )
    return {}


def video_objects(names: Sequence[str]) -> dict[str, dict[str, int]]:
    """For each object with a brightness, the positions of its columns."""
    is_pymovie = any(name.casefold() in ("timeinfo", "framenum") for name in names)
    found: dict[str, dict[str, int]] = {}
    for position, name in enumerate(names):
        if match := _TANGRA.fullmatch(name) or (is_pymovie and _PYMOVIE.fullmatch(name)):
            kind = match[1].lower()
            found.setdefault(match[2], {})["signalminusbackground" if kind[0:3] == "bin" else kind] = position
    return {name: own for name, own in found.items() if own.keys() - {"background"}}


def _target(objects: list[str], options: CurveOptions, where: str, notes: list[str]) -> str:
    if options.track is not None:
        if not (named := [each for each in objects if each.casefold() == str(options.track).casefold()]):
            raise InputError(
                f"{where} has no object '{options.track}'. Set {option('track', 'NAME')} to one of: "
                f"{', '.join(objects)}."
            )
        return named[0]
    likely = (each for each in objects if each == options.marked_object or re.search("(?i)target|sat", each))
    target = next(likely, objects[0])
    if len(objects) > 1:
        notes.append(
            f"Of objects {', '.join(objects)}, only {target} was read; choose with {option('track', 'NAME')}."
        )
    return target


def with_video_columns(
    chosen: dict[str, int], names: Sequence[str], options: CurveOptions, where: str, notes: list[str]
) -> dict[str, int]:
    """The positions that the user chose for roles, with those of one object's brightness and background."""
    objects = video_objects(names)
    if not objects or "mag" in chosen:
        return chosen
    if "flux" in chosen:
        own = next((each for each in objects.values() if each.get("signal") == chosen["flux"]), {})
    else:
        own = objects[_target(list(objects), options, where, notes)]
    if "signal" in own and ("flux" in chosen or "signalminusbackground" not in own):
        return {"flux": own["signal"]} | {role: own[role] for role in own.keys() & {"background"}} | chosen
    if "signalminusbackground" in own:
        return {"flux": own["signalminusbackground"]} | chosen
    return ({"mag": own["magnitude"]} if own else {}) | chosen
