"""One object's periods over time. A symmetric body may show its period in one pass, and half of it in the next."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lcsim.arrays import Bools, Floats, Ints
from lcsim.formats.timestamps import parse_instant
from lcsim.studies.archive.tracks import Track
from lcsim.world.earth.time import DAY_S, iso

_ODDS_OF_MULTIPLES = {
    1: 1,
    2: 0.5,
    1 / 2: 0.5,
    3: 0.05,
    1 / 3: 0.05,
    4: 0.1,
    1 / 4: 0.1,
    2 / 3: 0.01,
    3 / 2: 0.01,
}
_MULTIPLES, _ODDS = np.array(list(_ODDS_OF_MULTIPLES.items())).T
_SYNODIC_TURNS = 0.1
"""The usual gain or loss in one track, from the moving view."""
_LEAST_SCATTER = 0.01
"""Of a logarithm of the period about its trend, when tracks are matched."""
_SLOPE_PER_DAY, _BEND_PER_DAY2 = 0.01, 5e-5
"""Before the data: the usual first and second derivatives of that logarithm."""
_NEIGHBOURS = 6
_MOST_SIGMAS = 4.0
_LEAST_LEAD = 5.0
"""A multiple is sure if it is so many times as likely as any other."""
_LEAST_SHARE = 0.2
"""Of the tracks: so many must show a longer period for it to be the object's."""


class _Matched(NamedTuple):
    multiples: Floats
    """NaN for a track that fits no multiple of its neighbours' period."""
    is_sure: Bools


def _predicted(days: Floats, logs: Floats, errors: Floats) -> tuple[float, float]:
    """The logarithm at day zero, and its variance, from a line through its neighbours. Distant ones count for less."""
    weights = 1 / (errors**2 + (_BEND_PER_DAY2 * days**2) ** 2)
    design = np.column_stack([np.ones(len(days)), days])
    covariance = np.linalg.inv(design.T * weights @ design + np.diag([0, _SLOPE_PER_DAY**-2]))
    return float((covariance @ design.T @ (weights * logs))[0]), float(covariance[0, 0])


def _best_agreed(days: Floats, logs: Floats, errors: Floats) -> int:
    """The track whose period its neighbours in time bear out best."""
    support = np.zeros(len(days))
    for apart in range(1, _NEIGHBOURS + 1):
        variance = (
            errors[apart:] ** 2
            + errors[:-apart] ** 2
            + (_SLOPE_PER_DAY * (days[apart:] - days[:-apart])) ** 2
        )
        misses = (logs[apart:] - logs[:-apart])[:, None] + np.log(_MULTIPLES)
        agreement = np.exp(-(misses**2) / (2 * variance[:, None])) @ _ODDS / np.sqrt(variance)
        support[apart:] += agreement
        support[:-apart] += agreement
    return int(support.argmax())


def _matched(days: Floats, logs: Floats, errors: Floats) -> _Matched:
    """Outwards in time from one sure track, each takes the multiple that its matched neighbours predict."""
    first = _best_agreed(days, logs, errors)
    multiples, is_sure = np.full(len(days), np.nan), np.ones(len(days), bool)
    multiples[first] = 1
    for row in np.argsort(np.abs(days - days[first]), kind="stable"):
        if row == first:
            continue
        known: Ints = np.flatnonzero(np.isfinite(multiples))
        near = known[np.argsort(np.abs(days[known] - days[row]))[:_NEIGHBOURS]]
        mean, variance = _predicted(
            days[near] - days[row], logs[near] + np.log(multiples[near]), errors[near]
        )
        squares = (logs[row] + np.log(_MULTIPLES) - mean) ** 2 / (variance + errors[row] ** 2)
        chances = _ODDS * np.exp(-squares / 2) * (squares < _MOST_SIGMAS**2)
        if chances.any():
            multiples[row] = _MULTIPLES[chances.argmax()]
            is_sure[row] = chances.max() > _LEAST_LEAD * np.sort(chances)[-2]
    # The body's turn is a multiple of every apparent period, so the longest that several tracks show is nearest to it.
    least = _LEAST_SHARE * np.isfinite(multiples).sum()
    common = (each for each in _ODDS_OF_MULTIPLES if np.sum(multiples == each) >= least)
    return _Matched(multiples / min(common, default=1), is_sure)


def _trend(days: Floats, periods: Floats, sigmas: Floats) -> dict[str, float | None]:
    """A straight line. Its errors grow with the scatter about it, if that is more than the tracks' own."""
    weights = sigmas**-2
    middle, mean = (float(np.average(each, weights=weights)) for each in (days, periods))
    spread = float(weights @ (days - middle) ** 2)
    has_slope = np.ptp(days) > 0.5
    slope = float(weights @ ((days - middle) * (periods - mean))) / spread if has_slope else 0.0
    chi2 = weights @ (periods - mean - slope * (days - middle)) ** 2
    scale = max(float(chi2) / max(len(days) - 1 - int(has_slope), 1), 1.0) ** 0.5
    return {
        "day": middle,
        "period_s": mean,
        "uncertainty_s": scale / float(weights.sum()) ** 0.5,
        "trend_s_per_day": slope if has_slope else None,
        "trend_sigma_s_per_day": scale / spread**0.5 if has_slope else None,
    }


def day_of(track: Track) -> float:
    """Since 1970."""
    return parse_instant(track["epoch_utc"])[0] / DAY_S


def _summary(name: str, tracks: Sequence[Track]) -> dict[str, Any]:
    """Of one object. Its tracks gain their multiples."""
    timed = sorted((each for each in tracks if each["period_s"] and each["epoch_utc"]), key=day_of)
    summary: dict[str, Any] = {
        "object": name,
        "norad_id": tracks[0]["norad_id"],
        "tracks": len(tracks),
        "matched": 0,
    }
    summary |= dict.fromkeys(
        ("epoch_utc", "period_s", "uncertainty_s", "trend_s_per_day", "trend_sigma_s_per_day")
    )
    if not timed:
        return summary | {"is_sure": None}
    days = np.array(list(map(day_of, timed)))
    periods, sigmas, lengths = (
        np.array([each[key] for each in timed]) for key in ("period_s", "uncertainty_s", "duration_s")
    )
    errors = np.hypot(sigmas / periods, _SYNODIC_TURNS * periods / lengths)
    multiples, is_sure = _matched(days, np.log(periods), np.hypot(errors, _LEAST_SCATTER))
    kept, periods = np.isfinite(multiples), periods * multiples
    for row in np.flatnonzero(kept):
        timed[row] |= {"multiple": float(multiples[row]), "matched_period_s": float(periods[row])}
    trend = _trend(days[kept], periods[kept], (errors * periods)[kept])
    epoch = iso(DAY_S * (trend.pop("day") or 0))
    return summary | trend | {"matched": int(kept.sum()), "epoch_utc": epoch, "is_sure": bool(is_sure.all())}


def objects_of(tracks: Sequence[Track]) -> list[dict[str, Any]]:
    """A summary of each object. Its tracks are given its name, and their `multiple` and `matched_period_s`.

    A number identifies an object, or else a name in any letter case. Tracks with neither are of their folder's object.
    """
    numbers = {
        each["object"].casefold(): each["norad_id"] for each in tracks if each["object"] and each["norad_id"]
    }
    groups: dict[object, list[Track]] = {}
    for track in tracks:
        track |= {"multiple": None, "matched_period_s": None}
        if track["samples"]:
            name = (track["object"] or "").casefold()
            track["norad_id"] = track["norad_id"] or numbers.get(name)
            groups.setdefault(track["norad_id"] or name or Path(track["file"]).absolute().parent, []).append(
                track
            )
    summaries, taken = [], set()
    for key, own in groups.items():
        name = next(
            filter(None, (each["object"] for each in own)), key.name if isinstance(key, Path) else str(key)
        )
        taken.add(name := f"{name} ({key})" if name in taken else name)
        for track in own:
            track["object"] = name
        summaries.append(_summary(name, own))
    return summaries
