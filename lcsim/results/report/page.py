"""A run as one HTML page that needs nothing else: no script, no network and no other file."""

import math
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np
import pandas as pd
from scipy.special import chdtr

from lcsim._version import __version__
from lcsim.campaign.definition.toml_text import as_toml
from lcsim.errors import InputError
from lcsim.measures import (
    ATTITUDE_ERROR,
    RATE_ERROR,
    RESIDUAL_RMS,
    SPIN_AXIS_ERROR,
    TIME_TO_CONVERGE,
    Measure,
    Topic,
)
from lcsim.results import card_text, threshold_text, wording
from lcsim.results.key_words import named
from lcsim.results.plots.score_card import panels_of
from lcsim.results.reader import Reader
from lcsim.results.report import grids, own
from lcsim.results.report.charts import (
    Chart,
    confidence_chart,
    coverage_chart,
    distribution_chart,
    success_chart,
)
from lcsim.results.report.colours import OUTCOME_COLOURS
from lcsim.results.report.errors import SKY_COLUMNS, ErrorCharts
from lcsim.results.report.examples import example_curves
from lcsim.results.report.findings import finding
from lcsim.results.report.worst import Worst, worst_trials
from lcsim.results.statistics.consistency import consistency, nees_columns
from lcsim.results.statistics.drivers import CIRCUMSTANCES, coarse, drivers
from lcsim.results.statistics.groups import Groups
from lcsim.results.statistics.paired import PAIRED_COLUMNS, compare_levels
from lcsim.results.statistics.quantiles import QUANTILE_COLUMNS, quantiles
from lcsim.results.statistics.rates import RATE_COLUMNS, RATES, SIDE_RATES, achieved, counted, rates, share
from lcsim.results.statistics.score_card import CARD_COLUMNS, graded, score_card
from lcsim.results.statistics.summary import extent, troubles
from lcsim.results.statistics.threshold import Thresholds
from lcsim.results.topics import MEASURES, RIVALS, TOPICS
from lcsim.results.wording import TextTable
from lcsim.words import plural

_MOST_GROUPS = 120
"""A grid with more cells is pooled over the keys that matter least."""
_MOST_INPUT_CHARTS = 6
_MOST_SAID = 3
"""Of the cells of a threshold, in the headline."""
_ERRORS = ATTITUDE_ERROR, RATE_ERROR, SPIN_AXIS_ERROR, RESIDUAL_RMS, TIME_TO_CONVERGE


def _points_for(trials: int) -> int:
    """On a chart of success against a number: enough to show a bend, with ever more trials in each."""
    return int(np.clip(round(trials**0.5 / 2), 4, 10))


class Section(NamedTuple):
    title: str
    explanation: str
    charts: list[Chart]
    table: TextTable
    is_headline: bool = False


class Report:
    """The parts of the page. The template asks for each, and leaves out those that are empty."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.definition = reader, reader.manifest["definition"]
        blocks = [name for name in reader.columns if name.startswith(("nees", "within_3_sigma"))]
        wanted = [*RATE_COLUMNS, *QUANTILE_COLUMNS, *PAIRED_COLUMNS, *CIRCUMSTANCES, *MEASURES, *blocks]
        words = [topic.words for topic in TOPICS]
        self.trials = reader.read(
            [
                *wanted,
                *CARD_COLUMNS,
                *SKY_COLUMNS,
                *reader.drawn,
                *words,
                *reader.own_columns,
                "as_good_as_truth",
                "estimator_cpu_s",
                "truth_in_95_set",
            ]
        )
        self.extent, self.troubles = extent(reader), troubles(reader)
        self.scored = "outcome" in self.trials and bool(counted(self.trials).any())
        self.ranked = drivers(self.trials, reader.axes, reader.drawn) if self.scored else None
        self.overall = rates(self.trials).to_dict("records")[0]

    def _has(self, measure: Measure | None) -> bool:
        return measure is not None and measure.is_in(self.trials)

    @cached_property
    def _inputs(self) -> list[str]:
        """Those that vary, the most telling first."""
        ranked = [] if self.ranked is None else list(self.ranked["input"])
        return list(
            dict.fromkeys([*ranked, *(key for key, levels in self.reader.levels.items() if len(levels) > 1)])
        )

    @cached_property
    def axes(self) -> list[str]:
        """The grid keys that the page splits by."""
        levels, chosen = self.reader.levels, list[str]()
        for key in (key for key in self._inputs if key in levels):
            if math.prod(len(levels[each]) for each in [*chosen, key]) <= _MOST_GROUPS:
                chosen.append(key)
        return [key for key in levels if key in chosen]

    @property
    def pooled(self) -> list[str]:
        return [key for key, levels in self.reader.levels.items() if len(levels) > 1 and key not in self.axes]

    @cached_property
    def _keys(self) -> pd.DataFrame:
        return Groups.of(self.trials, self.axes).keys

    @cached_property
    def _headline(self) -> Measure | None:
        """What the campaign is about, if not recovery: the first of its headline figures."""
        leading = (measure for topic in TOPICS if topic.sign in self.trials for measure in topic.measures)
        return next(filter(self._has, leading), None)

    @cached_property
    def _thresholds(self) -> Thresholds | None:
        return Thresholds(self.reader) if "threshold" in self.definition and len(self.trials) else None

    @cached_property
    def threshold(self) -> Section | None:
        if (found := self._thresholds) is None:
            return None
        table = grids.table_of(found.table(), found.axes, threshold_text.figures(found))
        return Section(threshold_text.title(found), threshold_text.CAVEAT, own.threshold_charts(found), table)

    @cached_property
    def own_columns(self) -> Section | None:
        """Those of the user's metrics, and any that were added."""
        reader, trials = self.reader, self.trials
        if not (reader.own_columns and len(trials)):
            return None
        table = rates(trials, self.axes, own=reader.own_rates)
        rows, decimals = table.to_dict("records"), wording.decimals_for(table["trials"])
        figures = {
            flag: [wording.rate_with_interval(row, name, decimals) for row in rows]
            for flag, name in table.attrs.get("own", {}).items()
        }
        flags = reader.own_rates[: own.MOST_CHARTS]
        drawn = (own.driver_chart(trials, flag, reader.axes, reader.drawn) for flag in flags)
        measures = list(filter(self._has, reader.own_measures))[: own.MOST_CHARTS]
        errors = ErrorCharts(trials, self.definition, self.axes, measures)
        charts = [*filter(None, drawn), *map(errors.distribution, measures)]
        medians = grids.table_of(self._keys, self.axes, figures | self._medians(reader.own_measures))
        return Section("Your own columns", "Rates and medians, with 95% intervals.", charts, medians)

    def finding(self) -> str:
        if (found := self._thresholds) and (self.trials["status"] == "ok").any():
            rows = found.table().to_dict("records")
            more = [f"The table has {plural(len(rows) - _MOST_SAID, 'more cell')}."] * (
                len(rows) > _MOST_SAID
            )
            return " ".join([*(threshold_text.sentence(row, found) for row in rows[:_MOST_SAID]), *more])
        return finding(self.trials, self.axes, self._headline, self.ranked, self.troubles)

    def heat_map(self) -> grids.HeatMap:
        """With fewer than two grid keys, drawn values make up the map."""
        has_enough = self.overall["trials"] >= 16 * len(self._keys)
        drawn = [key for key in self._inputs if key in self.reader.drawn and has_enough]
        return grids.heat_map(self.trials, [*self.axes, *drawn][: max(2, len(self.axes))])

    def outcome_bars(self) -> list[grids.Bar]:
        return grids.outcome_bars(self.trials, self.axes)

    def rate_table(self) -> TextTable:
        table = rates(self.trials, self.axes)
        rows, decimals = table.to_dict("records"), wording.decimals_for(table["trials"])
        figures = {"trials": [f"{row['trials']:,}" for row in rows]}
        for rate in (rate for rate in (*RATES, *SIDE_RATES, "false_convergence") if rate in table):
            figures[rate.replace("_", " ")] = [
                wording.rate_with_interval(row, rate, decimals) for row in rows
            ]
        for status in (
            status for status in wording.STATUS_MEANINGS if status in table and table[status].any()
        ):
            figures[status] = [f"{row[status]:,}" for row in rows]
        return grids.table_of(self._keys, self.axes, figures)

    @cached_property
    def card(self) -> Section | None:
        if "grade" not in self.trials or not graded(self.trials).any():
            return None
        figures = card_text.card_figures(score_card(self.trials, self.axes))
        explanation = " ".join(
            f"{name[0].upper()}{name[1:]}: {card_text.MEANINGS[name]}." for name in list(figures)[1:]
        )
        stating = self.trials[[*self.axes, *CARD_COLUMNS]]
        panels = panels_of(stating, self.axes) if stating["region_level"].notna().any() else []
        return Section(
            "Score card",
            explanation,
            list(map(confidence_chart, panels)),
            grids.table_of(self._keys, self.axes, figures),
        )

    def ambiguity_table(self) -> TextTable | None:
        """For estimators that return several solutions, or whose fit was set against one from the truth."""
        trials, groups = self.trials, Groups.of(self.trials, self.axes)
        judged = trials["as_good_as_truth"].notna().to_numpy()
        if not (judged.any() or self.overall.get("ambiguous", 0) > 0):
            return None
        flags = {
            "several solutions": trials["solutions"] > 1,
            "truth among them": achieved(trials, "truth_among_solutions"),
            "truth in the 95% set": achieved(trials, "truth_in_95_set"),
        }
        total = groups.count(counted(trials))
        shares = {name: share(groups.count(flag), total) for name, flag in flags.items()}
        if judged.any():
            missed = counted(trials) & judged & ~achieved(trials, "recovered")
            fits = achieved(trials, "fits")
            as_good, total = achieved(trials, "as_good_as_truth"), total * (groups.count(judged) > 0)
            shares["failed: data cannot tell"] = share(groups.count(missed & as_good & fits), total)
            shares["failed: model cannot fit"] = share(groups.count(missed & as_good & ~fits), total)
            shares["failed: better fit missed"] = share(groups.count(missed & ~as_good), total)
        figures = {name: list(map(wording.percent, values)) for name, values in shares.items()}
        return grids.table_of(self._keys, self.axes, figures)

    def input_charts(self) -> list[Chart]:
        assert self.ranked is not None
        charts = []
        for row in self.ranked[self.ranked["matters"]].head(_MOST_INPUT_CHARTS).to_dict("records"):
            key, explained = row["input"], wording.percent(row["explained"])
            trials = self.trials.assign(**{key: coarse(self.trials[key])})
            table = rates(trials, [key], _points_for(self.overall["trials"]))
            caption = f"The {named(key).words} explains {explained} of the variation in success."
            charts.append(success_chart(table, key, caption))
        return charts

    def driver_table(self) -> TextTable:
        assert self.ranked is not None
        rows = self.ranked.to_dict("records")
        figures = {
            "explains": [wording.percent(row["explained"], 1) for row in rows],
            "p-value": [wording.p_value(row["p_value"]) for row in rows],
        }
        for end in ("worst", "best"):
            figures[f"{end} value"] = [wording.level(row[end]) for row in rows]
            figures[f"recovered at {end}"] = [wording.percent(row[f"{end}_rate"]) for row in rows]
        return grids.table_of(self.ranked, ["input"], figures)

    def paired_table(self) -> TextTable | None:
        rows = []
        for key in (key for key in self.reader.paired_axes if key in self.axes):
            trials = self.trials[[*self.reader.axes, *PAIRED_COLUMNS, "recovered"]]
            table = compare_levels(trials, key, [other for other in self.reader.axes if other != key])
            for row in table[table["pairs"] > 0].to_dict("records"):
                change = (f"{100 * row[f'difference{end}']:+.1f}" for end in ("", "_low", "_high"))
                names = [key, wording.level(row["baseline"]), wording.level(row["compared"])]
                counts = [f"{row[name]:,}" for name in ("pairs", "gained", "lost")]
                rows.append(
                    [*names, "{} ({} to {})".format(*change), *counts, wording.p_value(row["p_value"])]
                )
        headers = ["key", "from", "to", "change (points)", "pairs", "gained", "lost", "p-value"]
        return TextTable(headers, rows, 3) if rows else None

    @cached_property
    def _errors(self) -> ErrorCharts:
        leading = [self._headline] if self._headline else [ATTITUDE_ERROR, RATE_ERROR, SPIN_AXIS_ERROR]
        return ErrorCharts(self.trials, self.definition, self.axes, list(filter(self._has, leading)))

    @cached_property
    def curves(self) -> list[Chart]:
        return example_curves(self.reader, self.trials)

    def _median_table(self, measures: list[Measure]) -> TextTable:
        return grids.table_of(self._keys, self.axes, self._medians(measures))

    def _medians(self, measures: list[Measure]) -> dict[str, list[str]]:
        figures = {}
        for measure in measures:
            rows = quantiles(self.trials, measure.column, self.axes, q=[0.5]).to_dict("records")
            figures[measure.label] = [
                wording.figure_with_interval(row, "median", measure.scale) for row in rows
            ]
        return figures

    def _topic(self, topic: Topic) -> Section | None:
        measures = list(filter(self._has, topic.measures))
        if not measures or (topic.sign not in self.trials and set(measures) <= set(_ERRORS)):
            return None
        shown_elsewhere = {*RIVALS, *(measure.bound for measure in measures)}
        charts = [
            self._errors.distribution(measure) for measure in measures if measure not in shown_elsewhere
        ]
        if misses := {
            measure.name: self._errors.values(measure) for measure in measures if measure in RIVALS
        }:
            caption = "Each prediction over all cells. Further left is better."
            charts.insert(0, distribution_chart(misses, "distance from the true position (km)", caption))
        table = self._median_table([*measures, *filter(self._has, topic.details)])
        if topic.words in self.trials:
            table = grids.with_commonest(table, self.trials, self.axes, topic.words)
        return Section(topic.title, topic.explanation, charts, table, topic.sign in self.trials)

    @cached_property
    def topics(self) -> list[Section]:
        return list(filter(None, map(self._topic, TOPICS)))

    def errors(self) -> Section | None:
        measures = list(filter(self._has, _ERRORS))
        explanation = (
            "Errors of the best solution, over every trial. Attitude and rate are measured against the nearest twin "
            "of the truth, and the spin axis against the truth itself."
        )
        charts = [self._errors.distribution(measure) for measure in measures]
        charts += filter(None, [self._errors.sky_map()])
        return Section("Errors", explanation, charts, self._median_table(measures)) if measures else None

    def honesty(self) -> tuple[Chart, TextTable] | None:
        """Whether the stated uncertainties hold."""
        recovered, levels = achieved(self.trials, "recovered"), {}
        trials = self.trials
        if "nees_attitude" in trials and trials["nees_attitude"].count() == trials["nees"].count():
            trials = trials.drop(columns="nees")  # the joint filter's own block says the same
        for column in nees_columns(trials):
            nees, dof = (trials[name].to_numpy(float)[recovered] for name in (column, f"{column}_dof"))
            if np.isfinite(nees).any():
                levels[column[5:].replace("_", " ") or "attitude and rate"] = chdtr(dof, nees)
        if not levels:
            return None
        table = consistency(trials)
        rows = table.to_dict("records")
        figures = {
            "verdict": list(table["verdict"]),
            "mean NEES": list(map(wording.figure, table["nees_per_dof"])),
            "expected": [f"{row['expected_low']:.2f} to {row['expected_high']:.2f}" for row in rows],
            "inside 95%": list(map(wording.percent, table["inside_95"])),
        }
        if table["within_3_sigma"].notna().any():
            figures["within 3σ"] = [wording.percent(each, 1) for each in table["within_3_sigma"]]
        caption = "Recovered trials. A curve below the diagonal means that the errors exceed what was stated."
        return coverage_chart(levels, caption), grids.table_of(table, ["block"], figures)

    def charts(self) -> list[Chart]:
        """All that the page shows."""
        if not len(self.trials):
            return []
        is_scored = "outcome" in self.trials
        others = [self.errors() if is_scored else None, self.own_columns, self.threshold]
        sections = [*self.topics, *filter(None, others)]
        honesty = self.honesty() if is_scored else None
        return [
            *(self.card.charts if self.card else ()),
            *(self.input_charts() if self.ranked is not None else ()),
            *(chart for section in sections for chart in section.charts),
            *(honesty[:1] if honesty else ()),
            *self.curves,
        ]

    def worst(self) -> list[Worst]:
        own = next(filter(self._has, RIVALS), self._headline)
        errors = [m for m in (own, ATTITUDE_ERROR, RATE_ERROR) if m is not None and self._has(m)]
        return worst_trials(self.trials, self.reader, errors)


def report_html(reader: Reader) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lcsim.results.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        report=Report(reader),
        reader=reader,
        wording=wording,
        plural=plural,
        colours=OUTCOME_COLOURS,
        heat_scale=[grids.heat_colour(step / 8) for step in range(9)],
        definition=as_toml(reader.manifest["definition"]),
        version=__version__,
    )


def write_report(reader: Reader, out: str | Path | None) -> str:
    """Into the run directory, unless `out` is given. Says where it went."""
    if out is not None and Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so {out} will not do. Give a path ending in .html.")
    reader.store.refuse_overwriting(out)
    page = report_html(reader).encode(errors="replace")
    if out is None:
        return reader.store.write_file("report.html", page)
    Path(out).parent.mkdir(parents=True, exist_ok=True)
    Path(out).write_bytes(page)
    return str(out)
