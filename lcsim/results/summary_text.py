"""The summary as a newcomer reads it in a terminal: short tables, each with its legend."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from lcsim.results import card_text, threshold_text, wording
from lcsim.results.reader import Reader
from lcsim.results.statistics.groups import BINS, Bins, Groups
from lcsim.results.statistics.score_card import graded_trials, score_card
from lcsim.results.statistics.summary import extent, summarise, summary_columns, summary_measures, troubles
from lcsim.results.statistics.threshold import Thresholds
from lcsim.results.wording import TextTable
from lcsim.trials.columns import OUTCOMES
from lcsim.words import plural

Cells: TypeAlias = dict[str, list[str]]
"""Columns of text, under their headers."""

WIDTH = 100
_CAUSES_SHOWN = 3


def _wrapped(text: str, first: str = "", rest: str = "") -> str:
    whole_words: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    text = wording.one_line(text)
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=rest, **whole_words)


def _width(header: str, cells: list[str]) -> int:
    return 2 + max(map(len, [*header.split("\n"), *cells]))


def _table(names: Cells, figures: Cells) -> TextTable:
    rows = zip(*names.values(), *figures.values(), strict=True)
    return TextTable([*names, *figures], [list(row) for row in rows], len(names))


def _tables(names: Cells, figures: Cells) -> Iterator[str | TextTable]:
    """As few tables as keep to the width, each with the groups' names. Very long names get one wide table."""
    room = WIDTH + 2 - sum(_width(*column) for column in names.items())
    parts: list[Cells] = [{}]
    for header, cells in figures.items():
        taken = sum(_width(*column) for column in parts[-1].items())
        if taken + _width(header, cells) > room > WIDTH / 3:
            parts.append({})
        parts[-1][header] = cells
    for part in parts:
        yield ""
        yield _table(names, part)


def _legend(meanings: Mapping[str, str]) -> str:
    width = max(map(len, meanings)) + 1
    indent = " " * (width + 3)
    return "\n".join(_wrapped(meaning, f"  {name:<{width}} ", indent) for name, meaning in meanings.items())


def _rates(rows: list[dict[Any, Any]], rate: str, decimals: int) -> list[str]:
    """The intervals are padded, so that the percentages line up."""
    parts = [wording.rate_with_interval(row, rate, decimals).partition(" ") for row in rows]
    width = max(len(span) for _, _, span in parts)
    return [f"{value} {span:>{width}}" for value, _, span in parts]


def _troubles(reader: Reader) -> Iterator[str]:
    found = troubles(reader)
    for status, meaning in wording.STATUS_MEANINGS.items():
        if causes := [trouble for trouble in found if trouble.status == status]:
            lines = [f"{plural(sum(cause.trials for cause in causes), 'trial')} {meaning}:"]
            for cause in causes[:_CAUSES_SHOWN]:
                lines.append(
                    _wrapped(f"{cause.trials:,} like {cause.trial_id}: {cause.message}", "  ", "    ")
                )
            if others := causes[_CAUSES_SHOWN:]:
                lines.append(f"  {sum(cause.trials for cause in others):,} for other reasons: see `message`.")
            yield "\n".join(["", *lines])


def _title(reader: Reader) -> Iterator[str]:
    reached = extent(reader)
    size = f"{plural(reached.done, 'trial')} in {plural(len(reader.cells), 'cell')}"
    yield _wrapped(f"{reader.name}: {size}. {reader.manifest['definition'].get('description', '')}")
    if not reached.complete:
        yield _wrapped(wording.progress_sentence(reached))


def _caveats(reader: Reader) -> Iterator[str]:
    for sentence in (*reader.conditions, *(f"Warning: {warning}" for warning in reader.warnings)):
        yield _wrapped(sentence, rest="  ")


def _group_names(trials: pd.DataFrame, by: Sequence[str], bins: Bins, rows: int) -> Cells:
    """A row beyond the groups is that of them all."""
    groups = Groups.of(trials, by, bins).keys
    return {
        name: [*map(wording.level, groups[key]), "" if place else "all"][:rows]
        for place, (key, name) in enumerate(wording.short_names(by).items())
    }


def score_card_text(reader: Reader, by: Sequence[str], bins: Bins = BINS) -> Iterator[str | TextTable]:
    """What `lcsim score-card` prints."""
    trials = graded_trials(reader, by)
    yield from (*_title(reader), *_caveats(reader))
    card = score_card(trials, by, bins)
    card = pd.concat([card, score_card(trials)]) if len(card) > 1 else card
    figures = card_text.card_figures(card)
    folded = {textwrap.fill(name, 8): cells for name, cells in figures.items()}
    yield from ("", _table(_group_names(trials, by, bins, len(card)), folded))
    yield "\n" + _legend({name: meaning for name, meaning in card_text.MEANINGS.items() if name in figures})
    yield from _troubles(reader)


def _trials_once(counts: Cells) -> Cells:
    """Their column, unless an earlier table has taken it."""
    return {"trials": counts.pop("trials")} if "trials" in counts else {}


def _threshold(reader: Reader, trials: pd.DataFrame) -> Iterator[str | TextTable]:
    found = Thresholds(reader)
    yield "\n" + _wrapped(threshold_text.title(found))
    yield from _tables(
        _group_names(trials, reader.axes, BINS, len(found.cells)), threshold_text.figures(found)
    )
    yield "\n" + _wrapped(threshold_text.CAVEAT)


def summary_text(reader: Reader, by: Sequence[str], bins: Bins = BINS) -> Iterator[str | TextTable]:
    """Paragraphs and tables, in the order in which to print them."""
    trials = reader.read([*by, *summary_columns(reader)])
    own = reader.own_rates, reader.own_measures
    yield from _title(reader)
    if len(trials) and (
        alarm := card_text.alarm((whole := summarise(trials, (), bins, *own)).to_dict("records")[0])
    ):
        yield _wrapped(f"{alarm} `lcsim score-card` shows where.")
    yield from _caveats(reader)
    if not len(trials):
        return
    if "threshold" in reader.manifest["definition"]:
        yield from _threshold(reader, trials)
    table = summarise(trials, by, bins, *own)
    rows = pd.concat([table, whole] if len(table) > 1 else [table]).to_dict("records")
    names = _group_names(trials, by, bins, len(rows))
    counted = [
        "trials",
        *(status for status in wording.STATUS_MEANINGS if status in table and table[status].any()),
    ]
    counts = {name: [f"{row[name]:,}" for row in rows] for name in counted}
    if "recovered" in table:
        decimals = wording.decimals_for(table["trials"])
        yield "\nHow often it worked, with 95% intervals"
        shown = {wording.RATE_NAMES.get(rate, rate): rate for rate in wording.RATE_MEANINGS if rate in table}
        figures = {name: _rates(rows, rate, decimals) for name, rate in shown.items()}
        yield from _tables(names, {"trials": counts.pop("trials")} | figures)
        yield "\n" + _legend({name: wording.RATE_MEANINGS[rate] for name, rate in shown.items()})
        if rows[-1]["false_convergence"] > 0:
            misled = wording.rate_with_interval(rows[-1], "false_convergence", decimals)
            yield f"  In all, {misled} of trials converged without being recovered."
        if rows[-1].get("within_tolerance", 0) > rows[-1]["recovered"]:
            near = wording.rate_with_interval(rows[-1], "within_tolerance", decimals)
            yield f"  In all, {near} of trials came within tolerance of the motion, fitting or not."
        if reader.paired_axes:
            yield _wrapped(wording.sharing_sentence(reader.paired_axes), "  ", "  ")
        yield "\nWhat it found\n"
        shares = {name: [wording.percent(row[name], decimals) for row in rows] for name in OUTCOMES}
        yield _table(names, shares)
        yield "\n" + _legend(wording.OUTCOME_MEANINGS)
    if reader.own_rates:
        yield "\nYour own rates, with 95% intervals"
        decimals = wording.decimals_for(table["trials"])
        figures = {
            wording.one_line(flag): _rates(rows, name, decimals) for flag, name in table.attrs["own"].items()
        }
        yield from _tables(names, _trials_once(counts) | figures)
    medians = {
        textwrap.fill(wording.one_line(m.label), 11, break_long_words=False): [
            wording.figure(m.scale * row[f"median_{m.column}"]) for row in rows
        ]
        for m in summary_measures(reader)
        if f"median_{m.column}" in table
    }
    if medians:
        yield "\nMedians, in which a trial with no answer is an infinite error"
        yield from _tables(names, _trials_once(counts) | medians)
    if counts:
        yield "" if list(counts) == ["trials"] else "\nTrials that did not end normally\n"
        yield _table(names, counts)
    yield from _troubles(reader)
