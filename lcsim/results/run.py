"""A run directory, read with pandas."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lcsim.campaign.store.store import Store
from lcsim.errors import InputError, suggestion
from lcsim.results.reader import Reader
from lcsim.results.statistics.consistency import consistency
from lcsim.results.statistics.drivers import CIRCUMSTANCES, drivers
from lcsim.results.statistics.groups import BINS, Bins
from lcsim.results.statistics.paired import PAIRED_COLUMNS, compare, compare_levels
from lcsim.results.statistics.quantiles import QUANTILE_COLUMNS, quantiles
from lcsim.results.statistics.rates import read_rate
from lcsim.results.statistics.score_card import graded_trials, score_card
from lcsim.results.statistics.summary import summarise, summary_columns
from lcsim.results.statistics.threshold import Thresholds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

By: TypeAlias = str | Sequence[str] | None
"""The columns to group by. None is the grid's cells, and [] the whole run."""


class Run:
    """The results of a campaign, finished or not. Every interval is a 95% one.

    It shows itself as `lcsim summary` prints it. docs/analysis.md lists the columns of each statistic.

    Parameters
    ----------
    directory : str or Path
        The `out` of a run: a folder, or a URI such as `s3://bucket/first`.

    Attributes
    ----------
    manifest : dict
        The definition, cells, columns and versions that the run recorded.
    location : str
        Its directory.

    Examples
    --------
    >>> run = lcsim.Run("runs/first")
    >>> run.name, len(run.trials)
    ('quickstart', 80)
    """

    def __init__(self, directory: str | Path) -> None:
        self._stored = Reader(Store(directory))
        self.manifest: dict[str, Any] = self._stored.manifest
        self.location: str = self._stored.store.location

    @property
    def _reader(self) -> Reader:
        """With any columns that have been added to `trials`."""
        trials, stored = vars(self).get("trials", pd.DataFrame()), set(self._stored.columns)
        if not (added := [name for name in trials if isinstance(name, str) and name not in stored]):
            return self._stored
        if "trial_id" not in (*trials, *trials.index.names):
            raise InputError(
                "Run.trials has lost its trial_id, which ties added columns to their trials. Keep it."
            )
        ids = trials["trial_id"] if "trial_id" in trials else trials.index.get_level_values("trial_id")
        own = trials[added]
        flags = [name for name in added if pd.api.types.infer_dtype(own[name]) == "boolean"]
        own = own.astype(dict.fromkeys(flags, "boolean"))  # with gaps, pandas holds them as objects
        return Reader(self._stored.store, own.assign(trial_id=ids.to_numpy()))

    @property
    def name(self) -> str:
        """The campaign's."""
        return self._stored.name

    @property
    def warnings(self) -> list[str]:
        """Those that were given when the campaign was run."""
        return self._stored.warnings

    @property
    def conditions(self) -> list[str]:
        """What the estimator was told of the truth, and any leniency in judging it. Quote them with its rates."""
        return self._stored.conditions

    @cached_property
    def trials(self) -> pd.DataFrame:
        """One row for each trial, in the order of the grid. The statistics accept any column that is added to it."""
        return self._stored.whole("trials")

    @cached_property
    def solutions(self) -> pd.DataFrame:
        """One row for each solution of each trial, best first."""
        return self._stored.whole("solutions")

    def curves(
        self, trial_ids: str | Iterable[str] | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The light curves of a campaign that had `curves = true` in `[output]`.

        Parameters
        ----------
        trial_ids : str or iterable of str, optional
            Only these trials are read into memory. The default is all.
        columns : list of str, optional
            Only these, beside `trial_id`. docs/library.md lists them.

        Returns
        -------
        DataFrame
            A row for each sample.

        Examples
        --------
        >>> labelled = {"object": {"shape": "box"}, "orbit": {"preset": "geo"}, "output": {"curves": True}}
        >>> trials = lcsim.run(labelled, "runs/curves", trials=3, in_process=True)
        >>> lcsim.Run("runs/curves").curves(trials["trial_id"][0], columns=["mag"]).shape
        (601, 2)
        """
        store, where = self._reader.store, None
        if unknown := set(columns or ()) - set(known := store.schema("curves").names):
            raise InputError(f"The curves have no column {min(unknown)}. {suggestion(min(unknown), known)}")
        if trial_ids is not None:
            where = pc.field("trial_id").isin(
                pa.array([trial_ids] if isinstance(trial_ids, str) else list(trial_ids), pa.string())
            )
        return store.read(
            "curves", list(dict.fromkeys(["trial_id", *columns])) if columns else None, where
        ).to_pandas()

    def figures(self) -> list["Figure"]:
        """The report's charts.

        Returns
        -------
        list of matplotlib.figure.Figure
            Each has its caption as its `get_label()`.

        Examples
        --------
        >>> run = lcsim.Run("runs/first")
        >>> run.figures()[0].savefig("first-chart.png")
        """
        from lcsim.results.report.page import Report

        charts = Report(self._reader).charts()
        for caption, figure in charts:
            figure.set_label(caption)
        return [chart.figure for chart in charts]

    def report(self, out: str | Path | None = None) -> str:
        """Write the page of `lcsim.report`, with any columns that have been added to `trials`.

        Parameters
        ----------
        out : str or Path, optional
            The page to write. The default is `report.html` in the run directory.

        Returns
        -------
        str
            Where it was written.

        Examples
        --------
        >>> run = lcsim.Run("runs/first")
        >>> run.trials["precise"] = run.trials["attitude_error_deg"] < 1
        >>> run.report("precise.html")
        'precise.html'
        """
        from lcsim.results.report.page import write_report

        return write_report(self._reader, out)

    def threshold(self, *, rate: str | None = None, level: float | None = None) -> pd.DataFrame:
        """For a campaign with `[threshold]`: the value of its key at which the rate crosses the level.

        Parameters
        ----------
        rate : str, optional
            Another true-or-false column. The trials were not placed for it, so its interval may be wide.
        level : float, optional
            Another share, from 0.001 to 0.999.

        Returns
        -------
        DataFrame
            A row for each cell, with `value`, `value_low` and `value_high` in the key's own unit. The `verdict` is
            "rises" or "falls"; or, with no value, "stays above", "stays below", "not monotonic" or "no trials".

        Examples
        --------
        >>> sought = {"key": "estimator.guess.attitude_error_deg", "range": [0, 120]}
        >>> ukf = {"kind": "ukf", "model": "spin", "guess": {"rate_error_rel": 0.01}}
        >>> campaign = {"object": {"shape": "box"}, "orbit": {"preset": "geo"}, "estimator": ukf, "threshold": sought}
        >>> _ = lcsim.run(campaign, "runs/basin", trials=96, in_process=True)
        >>> lcsim.Run("runs/basin").threshold()["verdict"].tolist()
        ['falls']
        """
        table = Thresholds(self._reader, rate=rate, level=level).table()
        table.attrs.update(conditions=self.conditions, warnings=self.warnings)
        return table

    def __repr__(self) -> str:
        """What `lcsim summary` prints."""
        from lcsim.results.summary_text import summary_text

        def text(part: Any) -> str:
            if isinstance(part, str):
                return part
            return pd.DataFrame(
                part.rows, columns=[" ".join(each.split()) for each in part.headers]
            ).to_string(index=False)

        return "\n".join(map(text, summary_text(self._reader, self._reader.axes)))

    def summary(self, by: By = None, *, bins: Bins = BINS) -> pd.DataFrame:
        """Converged, fits and recovered with Wilson intervals, the share of each outcome, and headline medians.

        Parameters
        ----------
        by : str or list of str, optional
            The columns to group by. None is the grid's cells, and `[]` the whole run.
        bins : int or list of float
            For a number in `by` that takes many values: how many equally full bins, or their edges.

        Returns
        -------
        DataFrame
            A row for each group, with shares from 0 to 1. Its `attrs` hold the run's `conditions` and `warnings`.

        Examples
        --------
        >>> run = lcsim.Run("runs/first")
        >>> run.summary(by="phase_deg", bins=4)["trials"].size
        4
        """
        keys = (reader := self._reader).keys(by)
        trials = reader.read([*keys, *summary_columns(reader)])
        table = summarise(trials, keys, bins, reader.own_rates, reader.own_measures)
        table.attrs.update(conditions=self.conditions, warnings=self.warnings)
        return table

    def score_card(self, by: By = None, *, bins: Bins = BINS, plot: str | Path | None = None) -> pd.DataFrame:
        """How often the estimator was right, honestly unsure, outside its stated region, and sure yet wrong.

        Parameters
        ----------
        by : str or list of str, optional
            The columns to group by. None is the grid's cells, and `[]` the whole run.
        bins : int or list of float
            For a number in `by` that takes many values: how many equally full bins, or their edges.
        plot : str or Path, optional
            A .png, .pdf or .svg file in which to draw the grades, and stated against real confidence.

        Returns
        -------
        DataFrame
            A row for each group, with shares from 0 to 1, the region's size and the CPU time. docs/score-card.md
            lists the columns. Its `attrs` hold the run's `conditions` and `warnings`.

        Raises
        ------
        InputError
            If no trial has a grade, as in a run that has no estimator.

        Examples
        --------
        >>> card = lcsim.Run("runs/first").score_card(by=[], plot="card.png")
        >>> float(card[["right", "unsure", "outside", "sure_yet_wrong", "failed"]].sum(axis=1).round(9)[0])
        1.0
        """
        keys = self._reader.keys(by)
        table = score_card(trials := graded_trials(self._reader, keys), keys, bins)
        table.attrs.update(conditions=self.conditions, warnings=self.warnings)
        if plot is not None:
            from lcsim.results.plots.score_card import score_card_figure  # matplotlib is slow to import
            from lcsim.results.plots.style import save_figure

            save_figure(score_card_figure(trials, keys, bins), plot)
        return table

    def quantiles(
        self, column: str, by: By = None, *, q: float | Sequence[float] = (0.5, 0.9), bins: Bins = BINS
    ) -> pd.DataFrame:
        """Quantiles of a column, with bootstrap intervals. A trial that gave no estimate has an infinite error.

        Parameters
        ----------
        column : str
            Such as "attitude_error_deg". The time to converge is "converged_after_s".
        by : str or list of str, optional
            The columns to group by. None is the grid's cells, and `[]` the whole run.
        q : float or list of float
            From 0 to 1.
        bins : int or list of float
            For a number in `by` that takes many values: how many equally full bins, or their edges.

        Returns
        -------
        DataFrame
            A row for each group, with `trials`, `failed`, and `median`, `p90` and so on in the column's own unit, each
            with its `_low` and `_high`.

        Examples
        --------
        >>> run = lcsim.Run("runs/first")
        >>> list(run.quantiles("attitude_error_deg", by=[], q=0.5))
        ['trials', 'failed', 'median', 'median_low', 'median_high']
        """
        keys, column = self._reader.keys(by), self._reader.column(column)
        trials = self._reader.read([*keys, column, *QUANTILE_COLUMNS])
        return quantiles(trials, column, keys, bins, [q] if isinstance(q, int | float) else q)

    def consistency(self, by: By = None, *, bins: Bins = BINS) -> pd.DataFrame:
        """Whether the errors are as large as the estimator's covariance says.

        Parameters
        ----------
        by : str or list of str, optional
            The columns to group by. None is the grid's cells, and `[]` the whole run.
        bins : int or list of float
            For a number in `by` that takes many values: how many equally full bins, or their edges.

        Returns
        -------
        DataFrame
            A row for each group and block of the state. `nees_per_dof` is 1 for an honest covariance, and `verdict`
            says whether it is so within chance.

        Examples
        --------
        >>> run = lcsim.Run("runs/first")
        >>> run.consistency(by=[])["block"].tolist()
        ['attitude and rate']
        """
        keys = self._reader.keys(by)
        blocks = [name for name in self._reader.columns if name.startswith(("nees", "within_3_sigma"))]
        return consistency(self._scored("recovered", [*keys, *blocks, *QUANTILE_COLUMNS]), keys, bins)

    def compare(
        self, other: "str | Run", by: By = None, *, rate: str = "recovered", bins: Bins = BINS
    ) -> pd.DataFrame:
        """The change in a rate, replicate by replicate, with Newcombe's interval and McNemar's exact test.

        Parameters
        ----------
        other : str or Run
            A grid key, whose values are each set against its first; or another run, set against this one.
        by : str or list of str, optional
            The columns to group by. None is the grid's cells, and `[]` the whole run.
        rate : str
            A true-or-false column, such as "recovered", "fits" or "converged".
        bins : int or list of float
            For a number in `by` that takes many values: how many equally full bins, or their edges.

        Returns
        -------
        DataFrame
            A row for each group and comparison. `difference` is `rate` less `baseline_rate`, as a share.

        Examples
        --------
        >>> run = lcsim.Run("runs/first")
        >>> change = run.compare("estimator.guess", by=[]).iloc[0]
        >>> change["compared"], bool(change["difference"] < 0)
        ('30°, 15%', True)
        """
        axes = self._reader.axes
        if isinstance(other, Run):
            shared = [key for key in axes if key in other._reader.axes]
            unshared = [key for key in [*axes, *other._reader.axes] if key not in shared]
            # A key that only one run has must be grouped by, or the other's trials would count several times.
            keys = list(dict.fromkeys([*self._reader.keys(by), *unshared]))
            ours, theirs = (run._scored(rate, [*keys, *PAIRED_COLUMNS]) for run in (self, other))
            table = compare(ours, theirs, shared, keys, bins, rate)
            if not table["pairs"].any():
                raise InputError(
                    "The two runs have no cell and replicate in common. Give them the same grid."
                )
            return table
        varied = [key for key in axes if len(self._reader.levels[key]) > 1]
        if other not in varied:
            mend = suggestion(str(other), varied) if varied else "This run has none: give another lcsim.Run."
            raise InputError(f"{other} is not a grid key with two or more values. {mend}")
        keys = [key for key in self._reader.keys(by) if key != other]
        trials = self._scored(rate, [*keys, *PAIRED_COLUMNS])
        return compare_levels(trials, other, [key for key in axes if key != other], keys, bins, rate)

    def drivers(self, rate: str = "recovered") -> pd.DataFrame:
        """Grid keys, drawn values and circumstances of the pass, ranked by how much of a rate each explains.

        Parameters
        ----------
        rate : str
            A true-or-false column, such as "recovered", "fits" or "converged".

        Returns
        -------
        DataFrame
            A row for each `input`, with the share of the variance that it `explained` and whether it `matters`.

        Examples
        --------
        >>> run = lcsim.Run("runs/first")
        >>> run.drivers()["input"][0]
        'estimator.guess'
        """
        drawn = self._reader.drawn
        return drivers(self._scored(rate, [*drawn, *CIRCUMSTANCES]), self._reader.axes, drawn, rate)

    def _scored(self, rate: str, columns: Iterable[str]) -> pd.DataFrame:
        return read_rate(self._reader, rate, columns)
