"""Running whatever trials of a campaign a run directory still lacks."""

import contextlib
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from lcsim.arrays import Ints
from lcsim.campaign.batches import Batch, Results, run_batch
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.review import telling_cells
from lcsim.campaign.execution.interrupts import Interrupts
from lcsim.campaign.execution.nodes import Trouble
from lcsim.campaign.execution.pools import Flight, InProcess, Loss, OnRay, Pool
from lcsim.campaign.execution.ray_session import check_address, cluster_address, is_connected, ray_session
from lcsim.campaign.execution.schedule import Schedule
from lcsim.campaign.failures import RunError, reason_of
from lcsim.campaign.progress import Progress, Speedometer
from lcsim.campaign.store.lease import Lease
from lcsim.campaign.store.ledger import FAILURE, NO_PASS, SUCCESS, Ledger
from lcsim.campaign.store.recovery import recover
from lcsim.campaign.store.store import Store
from lcsim.campaign.store.writer import Writer
from lcsim.errors import InputError
from lcsim.threads import on_every_core
from lcsim.trials.columns import conditions_of
from lcsim.trials.preflight import prepare_tables
from lcsim.words import plural

DEFAULT_TRIAL_TIMEOUT_S = 600.0
OVERDUE_AFTER_S, OVERDUE_FACTOR = 15.0, 10.0
"""A batch is sent out again once it is this late, and this many times as long as expected."""
_HOPELESS_ERRORS = (20, 500)
"""A run stops after two errors for each cell, within these limits, if it has had nothing but errors."""
_MOST_WITHOUT_RATE = 20
"""A run stops if so many trials end well before any has the column of its rule's rate."""
_MOST_TABLES_SENT = 8
"""Of shadows. The driver makes so many."""


@dataclass(frozen=True)
class Options:
    """How to run. None of these changes what a trial gives."""

    workers: int | None = None
    address: str | None = None
    in_process: bool = False
    retry_errors: bool = False
    trial_timeout_s: float = DEFAULT_TRIAL_TIMEOUT_S

    def __post_init__(self) -> None:
        if self.in_process and self.address:
            raise InputError("--in-process runs without Ray, so it cannot go with --address. Remove one.")
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise InputError(f"--workers should be a whole number from 1 up, not {self.workers}.")
        if not 0 < self.trial_timeout_s <= 1e7:
            raise InputError(
                f"--trial-timeout-s should be above 0 and at most 1e7, not {self.trial_timeout_s}."
            )


@on_every_core()
def _prepared_tables(campaign: Campaign) -> Mapping[str, Ints]:
    tables: Mapping[str, Ints] = {}
    for cell in telling_cells(campaign.cells):
        if len(tables) < _MOST_TABLES_SENT:  # the workers make any others, side by side
            tables = prepare_tables(cell.distinct_plans, campaign.files)
    return tables


@contextlib.contextmanager
def _pool(campaign: Campaign, options: Options, interrupts: Interrupts) -> Iterator[Pool]:
    if options.in_process:
        yield InProcess(campaign, interrupts)
        return
    with interrupts.at_once():
        tables = _prepared_tables(campaign)
    address = cluster_address(options.address)
    may_grow = bool(address) or is_connected()
    with contextlib.ExitStack() as stack:
        try:
            # Ray's own processes would be left behind if starting them were cut short.
            with interrupts.at_once() if address else contextlib.nullcontext():
                ray = stack.enter_context(ray_session(address, options.workers))
        except SystemExit:  # how Ray's handler reports SIGTERM
            interrupts.note(signal.SIGTERM)
        interrupts.install()
        interrupts.check()
        pool = OnRay(ray, campaign, tables, options.workers, options.trial_timeout_s, may_grow=may_grow)
        stack.callback(pool.cancel)
        yield pool


class _Driver:
    """Keeps a pool fed from a schedule, and passes each trial's rows to a writer once."""

    def __init__(self, campaign: Campaign, ledger: Ledger, publish: Callable[[Progress], None]) -> None:
        self._campaign, self._publish = campaign, publish
        self.schedule = Schedule(ledger)
        self._speedometer = Speedometer(self.schedule.done)
        self.only_errors = not ledger.count(NO_PASS, FAILURE, SUCCESS)
        self._trials_without_rate: int | None = None if ledger.count(SUCCESS) else 0
        fewest, most = _HOPELESS_ERRORS
        self._errors_left = min(max(fewest, 2 * len(campaign.cells)), most)

    def report(self, workers: int | None = None, trouble: Trouble | None = None) -> None:
        done, total, errors = self.schedule.done, self.schedule.total, self.schedule.errors
        self._publish(Progress(done, total, errors, workers, self._speedometer.rate(done), *trouble or ()))

    def drive(self, pool: Pool, writer: Writer, interrupts: Interrupts) -> None:
        while not self.schedule.finished and not (self.only_errors and self._errors_left <= 0):
            interrupts.check()
            self._feed(pool)
            for batch, outcome in pool.collect():
                if results := self._settle(batch, outcome):
                    writer.add(results)
                    self._check_rate(results.trials)
            writer.write_if_due()
            self.report(pool.workers(), pool.trouble())

    def _check_rate(self, trials: pa.Table) -> None:
        """A rule's rate may be a metric's column, and a slip in its name would pass for a rate of zero."""
        if (rule := self._campaign.header.rule) is None or self._trials_without_rate is None:
            return
        if all(name in trials.schema.names for name in conditions_of(rule.rate)):
            self._trials_without_rate = None
            if rule.rate not in trials.schema.names or trials[rule.rate].type == pa.bool_():
                return
        else:
            self._trials_without_rate += pc.sum(pc.equal(trials["status"], "ok"), min_count=0).as_py()
            if self._trials_without_rate < _MOST_WITHOUT_RATE:
                return
        raise RunError(
            f"No metric has given a true-or-false column called {rule.rate}, so that rate cannot be judged. "
            "`lcsim summary` shows the columns, and any metric's error. Mend it, and choose a new --out."
        )

    def _feed(self, pool: Pool) -> None:
        while pool.has_room(self.schedule.usable_workers):
            if batch := self.schedule.next_batch(max(pool.workers(), 1)):
                pool.submit(batch)
            elif not self._double_overdue(pool):
                return

    def _double_overdue(self, pool: Pool) -> bool:
        """Give idle workers the trials of a batch that is stuck behind a hung trial or on a frozen or lost node."""
        for flight in pool.flights.values() if pool.busy() < pool.workers() else ():
            if not flight.doubled and (flight.stranded or self._is_overdue(flight)):
                flight.doubled = True
                if flight.stranded:
                    self.schedule.send_again(flight.batch)
                else:
                    self.schedule.double(flight.batch)
                return True
        return False

    def _is_overdue(self, flight: Flight) -> bool:
        late_s = time.monotonic() - flight.sent - OVERDUE_AFTER_S
        return late_s > 0 and late_s > OVERDUE_FACTOR * self.schedule.expected_s(flight.batch)

    def _settle(self, batch: Batch, outcome: Results | Loss) -> Results | None:
        if isinstance(outcome, Loss):
            if not self.schedule.lose(batch, outcome.blame):
                return None
            outcome = run_batch(self._campaign, batch, outcome.message)._replace(seconds=())
        errors = self.schedule.errors
        results = self.schedule.accept(batch, outcome)
        self._errors_left -= len(results.trials)
        self.only_errors &= self.schedule.errors - errors == len(results.trials)
        return results


def _nothing_but_errors(store: Store, finished: bool) -> RunError:
    messages = Counter(
        store.read("trials", ["message"], pc.field("status") == "error")["message"].to_pylist()
    )
    (message, count), total = messages.most_common(1)[0], messages.total()
    return RunError(
        f"{'The' if total == 1 else 'All'} {plural(total, 'trial')}{'' if finished else ' so far'} ended in an error"
        f"{'' if finished else ', so the run has stopped early'}. {'All' if count == total else f'{count:,}'} "
        f"of them say: {message.rstrip('.')}. Mend the definition and choose a new --out; or, if the cause lay "
        "elsewhere, add --retry-errors."
    )


def _run(campaign: Campaign, store: Store, options: Options, progress: Callable[[Progress], None]) -> None:
    with Interrupts() as interrupts, contextlib.ExitStack() as stack:
        cells = campaign.cells
        ledger = Ledger(
            [cell.id for cell in cells],
            [cell.trials for cell in cells],
            campaign.header.rule,
            campaign.seeks_a_count,
        )
        with interrupts.at_once():
            lease = stack.enter_context(Lease(store.folder))
            store.begin(campaign)
            recover(store, ledger, retry_errors=options.retry_errors)

        def publish(now: Progress) -> None:
            # A note has a fixed size.
            lease.progress = now._replace(
                silent_nodes=now.silent_nodes[:5], lost_nodes=now.lost_nodes[-5:]
            )._asdict()
            progress(now)

        driver = _Driver(campaign, ledger, publish)
        driver.report()
        if not driver.schedule.finished:
            # The writer closes first, so that results are safe however long Ray takes to stop.
            with (
                _pool(campaign, options, interrupts) as pool,
                contextlib.closing(Writer(store, lease)) as writer,
            ):
                driver.drive(pool, writer, interrupts)
        if driver.only_errors:
            raise _nothing_but_errors(store, driver.schedule.finished)


def run_campaign(
    campaign: Campaign, store: Store, options: Options, progress: Callable[[Progress], None] = lambda _: None
) -> None:
    """Raises `InputError` before anything is written, and `RunError` or `Interrupted` with the results saved."""
    campaign.check_inputs()
    store.admit(campaign)
    if options.address:
        check_address(options.address)
    try:
        _run(campaign, store, options, progress)
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        problem = f"Cannot write to {store.location}: {reason_of(error)}"
        if not store.is_started():
            raise InputError(f"{problem}. Check the path, its permissions and the free space.") from None
        raise RunError(f"{problem}. The trials saved so far are intact. Mend that, and resume.") from error
