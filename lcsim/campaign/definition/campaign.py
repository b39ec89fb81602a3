"""A validated campaign, complete with its input files, and the rows that each of its trials gives."""

import contextlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lcsim.campaign.definition import distributions, document
from lcsim.campaign.definition.cells import Cell, expand
from lcsim.campaign.definition.document import Document, input_path, is_number, label_of
from lcsim.campaign.definition.draws import draws_in
from lcsim.campaign.definition.functions import Functions
from lcsim.campaign.definition.header import Header
from lcsim.campaign.definition.inputs import file_names, read_inputs, source_of_draws
from lcsim.campaign.definition.population import with_objects_listed
from lcsim.errors import InputError, collected_warnings, suggestion, warn
from lcsim.formats.source import Source, refuse_overwriting
from lcsim.measures import Columns
from lcsim.scenario.schema import KeyedError, validated
from lcsim.trials.columns import SOLUTION_COLUMNS
from lcsim.trials.plan import HEADER_KEYS, Plan, Scoring

if TYPE_CHECKING:
    from lcsim.trials.record import Record
    from lcsim.trials.trial import Trial

Definition: TypeAlias = str | Path | Mapping[str, Any]
"""A TOML file, the name of a bundled campaign, or the same tables as a dict."""

_IDENTITY: Columns = {"trial_id": str, "cell": str, "replicate": int}


def _without_axis(resolved: Document, key: str) -> Document:
    if not (isinstance(grid := resolved.get("grid"), dict) and key in grid):
        return resolved
    resolved = resolved | {"grid": {axis: values for axis, values in grid.items() if axis != key}}
    if isinstance(paired := resolved.get("paired"), list):
        resolved["paired"] = [axis for axis in paired if axis != key]
    return resolved


class Campaign:
    """A scenario is a campaign of one cell, of which only replicate 0 is used."""

    def __init__(self, resolved: Document, files: dict[str, Source], origin: str) -> None:
        """`origin` is what messages call the definition."""
        self.document, self.files, self.origin = resolved, files, origin
        self.paths: list[Path] = []
        """Of the definition and its input files, if they were read from this machine."""
        self.warnings: list[str] = []
        self.conditions: list[str] = []
        self.code: dict[str, str] = {}
        """By kind, a digest of each estimator of the user's whose code is not simply an input file."""
        with self.error_context():
            self.header = validated(Header, {key: resolved[key] for key in HEADER_KEYS if key in resolved})
            self.draws = draws_in(files[self.header.draws.file]) if self.header.draws else None
            self.cells = expand(
                self.header, {key: resolved[key] for key in resolved if key not in HEADER_KEYS}, self.draws
            )
        for cell in self.cells:
            with self.error_context(cell):
                _ = cell.plans

    @classmethod
    def load(
        cls,
        definition: Definition,
        *,
        trials: int | None = None,
        overrides: Mapping[str, Any] | None = None,
        estimator: str | None = None,
    ) -> "Campaign":
        """Read and validate. An override of a grid key, or of its `kind`, takes that axis out of the grid.

        `estimator` is the kind to assume if the definition names none.
        """
        said: list[str] = []
        paths, functions = [], Functions()

        def name_of(item: Any) -> str:
            """A function or a DataFrame becomes an input file."""
            if callable(item):
                return functions.kind_of(item)
            source = source_of_draws(item)
            functions.files[source.name] = source
            return source.name

        if isinstance(definition, Mapping):
            resolved, folder, origin = document.plain(definition, name_of), Path(), "the definition"
        else:
            path = document.locate(definition)
            with collected_warnings(said):
                resolved = {"name": path.stem, **document.parse(Source.read(path))}
            folder, origin, paths = path.parent, str(definition), [path]
        if {"draws", "draws.file"} & (
            overrides or {}
        ).keys():  # the definition's count was not meant for them
            resolved.pop("trials", None)
        for key, value in {**(overrides or {}), **({} if trials is None else {"trials": trials})}.items():
            resolved = document.assigned(resolved, key, document.plain(value, name_of))
            # A kind stands for its whole table, which a grid of such tables would otherwise replace.
            for axis in dict.fromkeys([key, key.removesuffix(".kind")]):
                resolved = _without_axis(resolved, axis)
        if estimator and isinstance(table := resolved.get("estimator", {}), dict):
            resolved["estimator"] = {"kind": estimator, **table}
        if isinstance(draws := resolved.get("draws"), str):
            draws = resolved["draws"] = {"file": draws}
        name = draws.get("file") if isinstance(draws, dict) else None
        read = read_inputs(folder, [name] if isinstance(name, str) and name not in functions.files else [])
        campaign = cls(with_objects_listed(resolved, folder), read | functions.files, origin)
        with campaign.error_context():
            read |= read_inputs(
                folder, [name for name in file_names(campaign.cells) if name not in campaign.files]
            )
        campaign.files.update(read)
        campaign.warnings, campaign.paths = said, [*paths, *(input_path(name, folder) for name in read)]
        campaign.code = functions.code
        return campaign

    def __reduce__(self) -> tuple[Any, ...]:
        return Campaign, (self.document, self.files, self.origin)

    @contextlib.contextmanager
    def error_context(self, cell: Cell | None = None, *, keys_only: bool = False) -> Iterator[None]:
        """Put the definition's name, and the cell's values, on any error about the input, or only about a key."""
        try:
            yield
        except InputError as error:
            if keys_only and not isinstance(error, KeyedError):
                raise
            where = ", ".join(f"{key} = {value}" for key, value in cell.values.items()) if cell else ""
            raise InputError(
                f"{self.origin}: {error}" + (f" (In the cell {where}.)" if where else "")
            ) from None

    def _scorings(self) -> set[Scoring]:
        """Those that have metrics."""
        return {plan.scoring for cell in self.cells for plan in cell.plans if plan.scoring.metrics}

    def _estimators(self) -> Iterator[Any]:
        return (plan.estimator for cell in self.cells for plan in cell.plans if plan.estimator)

    def check_inputs(self) -> None:
        """Raise now whatever error would come in every trial of a cell, warn of likely slips, and note `conditions`."""
        from lcsim.campaign.definition import review
        from lcsim.trials import metrics

        for cell in (cell for cell in self.cells if not (cell.plans[0].analyses or cell.plans[0].needs_pass)):
            with self.error_context(cell):
                raise KeyedError(
                    "estimator",
                    'is missing. Add [estimator] with, for example, kind = "search"; or [output] with curves = true.',
                )
        review.check_rows(self.cells, self.error_context)
        with self.error_context():
            review.check_rate(self.cells, self.header)
        reviewed = review.telling_cells(self.cells)
        with collected_warnings(self.warnings):
            for sentence in review.doubts(reviewed, self.files, self.error_context):
                warn(sentence)
        self.conditions = review.conditions(reviewed, self.files, self.error_context)
        digests = {each.kind: each.code_digest(self.files) for each in self._estimators() if each.is_users}
        with self.error_context():
            for scoring in self._scorings():
                digests |= metrics.digests_of(scoring, self.files)
        self.code |= {kind: digest for kind, digest in digests.items() if digest}

    @property
    def seeks_a_count(self) -> bool:
        """Whether a threshold's key takes whole numbers."""
        return self.header.threshold is not None and self.header.threshold.key in self.cells[0].whole

    def check_scenario(self) -> None:
        """The same for a command that only simulates the first cell."""
        from lcsim.campaign.definition import review

        for sentence in review.doubts(
            self.cells[:1], self.files, lambda _: contextlib.nullcontext(), analysed=False
        ):
            warn(sentence)

    @property
    def name(self) -> str:
        return self.header.name

    @property
    def total_trials(self) -> int:
        return sum(cell.trials for cell in self.cells)

    @cached_property
    def axes(self) -> Columns:
        """The columns of the grid keys and cases. Numbers are all floats, so that a grid can grow."""
        return {
            key: float if is_number(shown) else type(shown) for key, shown in self.cells[0].values.items()
        }

    @cached_property
    def drawn_columns(self) -> Columns:
        columns: Columns = {}
        found = [
            (self._drawn_name(each.key), each.kind != "choice" or all(map(is_number, each.given)))
            for cell in self.cells
            for each in cell.distributions
        ]
        found += [(key, self.draws.is_numeric(key)) for key in self.draws.keys] if self.draws else []
        for name, is_numeric in found:
            columns[name] = float if is_numeric and columns.get(name) is not str else str
        return columns

    @cached_property
    def case_columns(self) -> Columns:
        """Those of the keys that cases set, unless they are grid keys. One that is also drawn has that column."""
        columns: Columns = {}
        for key, value in (setting for cell in self.cells for setting in cell.case_settings.items()):
            if key not in (*self.axes, *HEADER_KEYS) and not any(distributions.find(value)):
                kind = float if is_number(value) and columns.get(key) is not str else str
                columns[key] = self.drawn_columns.get(key, kind)
        return columns

    def _set_by_cases(self, cell: Cell) -> dict[str, Any]:
        """A cell whose own cases leave such a key alone shows what the definition says of it, if anything."""
        shown = {}
        for key, kind in self.case_columns.items():
            if (value := document.value_at(cell.tables, key)) is not None and not any(
                distributions.find(value)
            ):
                shown[key] = label_of(value) if kind is str else value if is_number(value) else None
        return shown

    def _drawn_name(self, key: str) -> str:
        return f"{key}.drawn" if key in self.axes else key

    @cached_property
    def columns(self) -> Columns:
        """Those of the trials table, the same for every cell."""
        results: Columns = {}
        for plan in (plan for cell in self.cells for plan in cell.plans):
            results |= plan.columns()
        for name in self.axes.keys() & (results | _IDENTITY):
            raise InputError(f"{self.origin}: cases.{name}: a result column has that name. Choose another.")
        return _IDENTITY | self.axes | self.drawn_columns | self.case_columns | results

    @property
    def solution_columns(self) -> Columns:
        return (
            _IDENTITY
            | SOLUTION_COLUMNS
            | {k: v for each in self._estimators() for k, v in each.solution_columns().items()}
        )

    @cached_property
    def curve_columns(self) -> Columns:
        """Empty unless curves are kept."""
        columns: Columns = {}
        for plan in (plan for cell in self.cells for plan in cell.plans):
            columns |= plan.output.curve_columns(plan.scenario)
        return columns and {"trial_id": str} | columns

    def find(self, trial_id: str) -> tuple[Cell, int]:
        """The cell and replicate number behind a `trial_id`."""
        cell_id, _, replicate = trial_id.rpartition("-")
        for cell in self.cells:
            if cell.id == cell_id and replicate.isdecimal() and int(replicate) < cell.trials:
                return cell, int(replicate)
        examples = [cell.trial_id(0) for cell in self.cells[:3]]
        raise InputError(f"{self.name} has no trial {trial_id}. {suggestion(trial_id, examples)}")

    def as_placed(self, cell: Cell, stored: Any) -> Cell:
        """With the value that a threshold gave its key in the trial whose row is `stored`."""
        if (sought := self.header.threshold) is None:
            return cell
        if stored is None:
            raise InputError(f"That trial has not been run yet, so its {sought.key} has not been chosen.")
        return cell.at(sought.key, float(stored[sought.key]))

    def trial(self, cell: Cell, replicate: int) -> "Trial":
        """One trial with all its stages open to inspection."""
        from lcsim.trials.trial import Trial

        tables, _, streams = cell.draw(replicate)
        return Trial(Plan.parse(tables), self.files, streams)

    def drawn(self, cell: Cell, replicate: int) -> dict[str, Any]:
        """A trial's draws from the distributions, as their columns show them."""
        return self._shown(cell.draw(replicate).drawn)

    def _shown(self, drawn: dict[str, Any]) -> dict[str, Any]:
        named = {self._drawn_name(key): value for key, value in drawn.items()}
        return {
            key: label_of(value) if self.drawn_columns[key] is str else value for key, value in named.items()
        }

    def scenario(self) -> "Trial":
        if len(self.cells) > 1:
            warn(f"{self.origin} has a grid; its first cell is used.")
        return self.trial(self.cells[0], 0)

    def inputs(self, cell: Cell, replicate: int, drawn: dict[str, Any]) -> dict[str, Any]:
        """The columns that name a trial, and that show its cell and what it has `drawn`."""
        identity = {"trial_id": cell.trial_id(replicate), "cell": cell.id, "replicate": replicate}
        return identity | cell.values | self._set_by_cases(cell) | self._shown(drawn)

    def record(self, cell: Cell, replicate: int, failure: str | None = None) -> "Record":
        """Run one trial and give its rows; or, with `failure`, give the row of one that could not be run."""
        from lcsim.trials.record import failed_record, run_trial
        from lcsim.trials.trial import Trial

        tables, drawn, streams = cell.draw(replicate)
        inputs = self.inputs(cell, replicate, drawn)
        result = (
            failed_record(failure)
            if failure
            else run_trial(lambda: Trial(Plan.parse(tables), self.files, streams), inputs, self.columns)[1]
        )
        identity = {name: inputs[name] for name in _IDENTITY}
        return result._replace(
            trial=inputs | result.trial, solutions=[identity | row for row in result.solutions]
        )

    def refuse_overwriting(self, *outputs: str | Path | None) -> None:
        refuse_overwriting(self.paths, *outputs)
